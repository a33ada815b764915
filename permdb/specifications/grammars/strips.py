"""Strips, which are the sets that a grammar's unknowns count, and putting one into a standard orientation."""

from typing import NamedTuple

from permdb.maths.maps.operators import SYMMETRIES, invert_symmetry
from permdb.maths.maps.sides import side_image
from permdb.specifications.grammars.gridded import Obstructions, apply_symmetry, cached, rename_cells


class Strip(NamedTuple):
    """The permutations that are cut into so many non-empty rows, and that avoid the obstructions."""

    rows: int
    obstructions: Obstructions


class Unknown(NamedTuple):
    """The generating function of a strip, in which y marks the entries of the `marked` rows."""

    strip: Strip
    marked: tuple[bool, ...]


class Factor(NamedTuple):
    """An unknown as a part of another. The `symmetry` moves its members, and row k goes to `cells[k]`."""

    unknown: Unknown
    symmetry: str
    cells: tuple[int, ...]


def _turns_upside_down(word: str) -> bool:
    return side_image(word, "largest") == "smallest"


@cached
def _standardise(strip: Strip) -> tuple[Strip, tuple[str, ...]]:
    """Return the first of a strip's symmetric images, and the symmetries that give it."""
    images = {}
    for word in SYMMETRIES if strip.rows == 1 else ("", "r", "c", "rc"):
        rows = tuple(range(strip.rows))[:: -1 if _turns_upside_down(word) else 1]
        images[word] = sorted(
            rename_cells(apply_symmetry(pattern, word), rows) for pattern in strip.obstructions
        )
    first = min(images.values())
    return Strip(strip.rows, frozenset(first)), tuple(word for word in images if images[word] == first)


def make_factor(strip: Strip, marked: tuple[bool, ...], symmetry: str, cells: tuple[int, ...]) -> Factor:
    """Return a factor whose unknown is in standard orientation, so that symmetric strips share one."""
    standard, words = _standardise(strip)
    standard_marked, word = min(
        (marked[::-1] if _turns_upside_down(word) else marked, word) for word in words
    )
    standard_cells = cells[::-1] if _turns_upside_down(word) else cells
    return Factor(Unknown(standard, standard_marked), symmetry + invert_symmetry(word), standard_cells)
