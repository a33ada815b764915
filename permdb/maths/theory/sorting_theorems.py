"""The published theorems that describe sortable classes, such as Id(S) and Id(SrS), by avoided patterns."""

from dataclasses import dataclass
from functools import lru_cache

from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import invert_symmetry, is_symmetry, reduce_symmetry
from permdb.maths.maps.registry import Word
from permdb.maths.notation import parse_class

_BOUVEL_GUIBERT = "Theorem 1.2 of Bouvel and Guibert"
_ALBERT_ET_AL = "Albert, Atkinson, Bouvel, Claesson and Dukes"
# For each operator word, this gives the class that it sorts and the source of the theorem.
_SORTED_CLASSES = {
    "S": ("Av(231)", "Knuth"),
    "P": ("Av(231, 312)", "Avis and Newborn"),
    "B": ("Av(231, 321)", _ALBERT_ET_AL),
    "SB": ("Av(2341, 2431, 3241, 4231)", _ALBERT_ET_AL),
    **dict.fromkeys(("SS", "SicrS"), ("Av(2341, 3[5]241)", _BOUVEL_GUIBERT)),
    **dict.fromkeys(("ScS", "SirS"), ("Av(231)", _BOUVEL_GUIBERT)),
    **dict.fromkeys(("SrS", "SicS"), ("Av(1342, 31-4-2)", _BOUVEL_GUIBERT)),
    **dict.fromkeys(("SiS", "SrcS"), ("Av(3412, 3-4-21)", _BOUVEL_GUIBERT)),
}


@dataclass(frozen=True)
class SortingTheorem:
    """A theorem which says that Id(`sorting`∘`first`) is the pattern class `cls`.

    `first` is the symmetry that acts before the sorting operators. `statement` is the published theorem
    about `sorting` alone, with its source, as users see it.
    """

    cls: x.Class
    sorting: str
    first: str
    statement: str


def find_sorting_theorem(word: Word) -> SortingTheorem | None:
    """Return the theorem that describes Id(word) by patterns, or None if none is known."""
    return _look_up_theorem(word) if isinstance(word, str) else None


@lru_cache
def _look_up_theorem(word: str) -> SortingTheorem | None:
    """Reduce a word of single letters to one that the table of theorems lists, and return its theorem."""
    word = word.replace("T", "Sr")
    sorting = word.rstrip("rci")
    first = word[len(sorting) :]
    if len(sorting) > 1 and sorting[0] == sorting[-1] == "S" and is_symmetry(sorting[1:-1]):
        sorting = f"S{reduce_symmetry(sorting[1:-1])}S"
    if sorting not in _SORTED_CLASSES:
        return None
    class_text, source = _SORTED_CLASSES[sorting]
    cls = parse_class(class_text, {})
    if reduce_symmetry(first):
        cls = x.SymmetryImage(invert_symmetry(first), cls)
    return SortingTheorem(cls, sorting, first, f"Id({sorting}) = {class_text} ({source})")


def required_theorems(cls: x.Class) -> list[str]:
    """Return the statements of the known theorems about each Id(...) within a class, without repeats."""
    theorems = (find_sorting_theorem(node.word) for node in cls.walk() if isinstance(node, x.SortedBy))
    return list(dict.fromkeys(theorem.statement for theorem in theorems if theorem))
