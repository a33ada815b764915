"""The four sides of a diagram, and where the symmetries carry them."""

from permdb.maths.maps.operators import SYMMETRIES

SIDES = ("rightmost", "leftmost", "largest", "smallest")
_SWAPS = {
    "r": {"rightmost": "leftmost", "leftmost": "rightmost"},
    "c": {"largest": "smallest", "smallest": "largest"},
    "i": {"rightmost": "largest", "largest": "rightmost", "leftmost": "smallest", "smallest": "leftmost"},
}


def side_image(word: str, side: str) -> str:
    """The side to which a symmetry carries a side of the diagram."""
    for letter in reversed(word):
        side = _SWAPS[letter].get(side, side)
    return side


def symmetry_to_rightmost(side: str) -> str:
    """A symmetry that carries this side to the right."""
    return next(word for word in SYMMETRIES if side_image(word, side) == "rightmost")
