"""The theorems that describe sortable classes by patterns."""

from dataclasses import dataclass
from functools import lru_cache

from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import invert_symmetry, is_symmetry, reduce_symmetry
from permdb.maths.maps.registry import Word
from permdb.maths.notation import parse_class

_PAPER = "Theorem 1.2 of Bouvel and Guibert"
_ALBERT = "Albert, Atkinson, Bouvel, Claesson and Dukes"
_PATTERNS = {
    "S": ("Av(231)", "Knuth"),
    "P": ("Av(231, 312)", "Avis and Newborn"),
    "B": ("Av(231, 321)", _ALBERT),
    "SB": ("Av(2341, 2431, 3241, 4231)", _ALBERT),
    **dict.fromkeys(("SS", "SicrS"), ("Av(2341, 3[5]241)", _PAPER)),
    **dict.fromkeys(("ScS", "SirS"), ("Av(231)", _PAPER)),
    **dict.fromkeys(("SrS", "SicS"), ("Av(1342, 31-4-2)", _PAPER)),
    **dict.fromkeys(("SiS", "SrcS"), ("Av(3412, 3-4-21)", _PAPER)),
}


@dataclass(frozen=True)
class Description:
    """Id(`sorting`∘`first`) is `cls`, where `first` is a symmetry."""

    cls: x.Class
    sorting: str
    first: str
    statement: str


def find_sorting_theorem(word: Word) -> Description | None:
    """The patterns that describe Id(word), if a theorem gives them."""
    return _described(word) if isinstance(word, str) else None


@lru_cache
def _described(word: str) -> Description | None:
    word = word.replace("T", "Sr")
    sorting = word.rstrip("rci")
    first = word[len(sorting) :]
    if len(sorting) > 1 and sorting[0] == sorting[-1] == "S" and is_symmetry(sorting[1:-1]):
        sorting = f"S{reduce_symmetry(sorting[1:-1])}S"
    if sorting not in _PATTERNS:
        return None
    patterns, source = _PATTERNS[sorting]
    cls = parse_class(patterns, {})
    return Description(
        x.SymmetryImage(invert_symmetry(first), cls) if reduce_symmetry(first) else cls,
        sorting,
        first,
        f"Id({sorting}) = {patterns} ({source})",
    )


def required_theorems(cls: x.Class) -> list[str]:
    """The theorems about the sortable classes within a class."""
    found = (find_sorting_theorem(node.word) for node in cls.walk() if isinstance(node, x.SortedBy))
    return list(dict.fromkeys(known.statement for known in found if known))
