"""The rows of the catalogs, from the registries and from what users added."""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from permdb.maths.classes import CLASSES, STORED_PATTERNS, avoidance_column_name
from permdb.maths.maps.operators import OPERATORS, TWO_PASS_WORDS
from permdb.maths.statistics import STATISTICS
from permdb.schema.added_columns import AddedColumn

T = TypeVar("T")
Row = tuple[object, ...]


def _unshadowed(known: Mapping[str, T], saved: Sequence[AddedColumn]) -> list[T]:
    """A user's column wins over a newer built-in of its name."""
    return [each for name, each in known.items() if all(name != own.column.name for own in saved)]


def statistics(saved: Sequence[AddedColumn]) -> list[Row]:
    return [
        *((s.name, s.definition, s.findstat, s.stored) for s in _unshadowed(STATISTICS, saved)),
        *((s.column.name, s.definition, None, True) for s in saved if not s.column.is_class),
    ]


def classes(saved: Sequence[AddedColumn]) -> list[Row]:
    """The added ones first, then those of the literature, then the pattern columns."""
    known = sorted(_unshadowed(CLASSES, saved), key=lambda c: c.name.startswith("av_"))
    return [
        *((s.column.name, s.definition, "Added to this database.", True) for s in saved if s.column.is_class),
        ("all", "all", "Every permutation.", True),
        *((c.name, c.definition, c.description, c.stored) for c in known),
    ]


def operators() -> list[Row]:
    return [
        *((o.letter, o.title, o.definition) for o in OPERATORS.values()),
        *((word, "two passes", "∘".join(word)) for word in TWO_PASS_WORDS),
    ]


def patterns() -> list[Row]:
    return [(avoidance_column_name(p), str(p), p.kind, len(p.letters)) for p in STORED_PATTERNS]
