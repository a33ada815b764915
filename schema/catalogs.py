"""The rows of the catalogs, which list a database's statistics, classes, operators and patterns.

They come from the registries in `permdb.maths` and from the columns that users added.
"""

from collections.abc import Mapping, Sequence
from typing import TypeVar

from permdb.maths.classes import CLASSES, STORED_PATTERNS, avoidance_column_name
from permdb.maths.maps.operators import OPERATORS, TWO_PASS_WORDS
from permdb.maths.statistics import STATISTICS
from permdb.schema.added_columns import AddedColumn

T = TypeVar("T")
Row = tuple[object, ...]


def _omit_shadowed(built_ins: Mapping[str, T], added_columns: Sequence[AddedColumn]) -> list[T]:
    """Return the built-ins whose names no added column has. A user's column wins over a newer built-in."""
    added_names = {added.column.name for added in added_columns}
    return [built_in for name, built_in in built_ins.items() if name not in added_names]


def statistics(added_columns: Sequence[AddedColumn]) -> list[Row]:
    """Return a row (name, definition, findstat, stored) for each built-in and each added statistic."""
    built_ins = _omit_shadowed(STATISTICS, added_columns)
    added_stats = [added for added in added_columns if not added.column.is_class]
    return [
        *((stat.name, stat.definition, stat.findstat, stat.stored) for stat in built_ins),
        *((added.column.name, added.definition, None, True) for added in added_stats),
    ]


def classes(added_columns: Sequence[AddedColumn]) -> list[Row]:
    """Return a row (name, definition, description, stored) for each named class.

    The added classes come first, then `all` and the classes of the literature, then the pattern columns.
    """
    built_ins = sorted(_omit_shadowed(CLASSES, added_columns), key=lambda cls: cls.name.startswith("av_"))
    added_classes = [added for added in added_columns if added.column.is_class]
    return [
        *((added.column.name, added.definition, "Added to this database.", True) for added in added_classes),
        ("all", "all", "Every permutation.", True),
        *((cls.name, cls.definition, cls.description, cls.stored) for cls in built_ins),
    ]


def operators() -> list[Row]:
    """Return a row (name, title, definition) for each operator and each operator word of two passes."""
    return [
        *((operator.letter, operator.title, operator.definition) for operator in OPERATORS.values()),
        *((word, "two passes", "∘".join(word)) for word in TWO_PASS_WORDS),
    ]


def patterns() -> list[Row]:
    """Return a row (column name, pattern, kind, size) for each pattern whose avoidance is stored."""
    return [
        (avoidance_column_name(pattern), str(pattern), pattern.kind, len(pattern.letters))
        for pattern in STORED_PATTERNS
    ]
