"""The four sides of a permutation's diagram, and where the symmetries carry them.

A side is named after the entry that lies on it.
"""

from permdb.maths.maps.operators import SYMMETRIES

SIDES = ("rightmost", "leftmost", "largest", "smallest")
# The sides that each basic symmetry exchanges; it fixes the others.
_EXCHANGED_SIDES = {
    "r": {"rightmost": "leftmost", "leftmost": "rightmost"},
    "c": {"largest": "smallest", "smallest": "largest"},
    "i": {"rightmost": "largest", "largest": "rightmost", "leftmost": "smallest", "smallest": "leftmost"},
}


def side_image(word: str, side: str) -> str:
    """Return the side to which a symmetry carries a side of the diagram."""
    for letter in reversed(word):
        side = _EXCHANGED_SIDES[letter].get(side, side)
    return side


def symmetry_to_rightmost(side: str) -> str:
    """Return a symmetry that carries the given side of the diagram to the rightmost side."""
    return next(word for word in SYMMETRIES if side_image(word, side) == "rightmost")
