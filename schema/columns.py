"""The columns of `perms`, and how they are stored.

DuckDB's write costs the same for every cell, so classes are packed into one integer and statistics
that follow from others are not written at all. This layout is part of the file format.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from permdb.maths.classes import CLASSES
from permdb.maths.expressions import nodes as x
from permdb.maths.statistics import STATISTICS
from permdb.schema.quoting import identifier

FORMAT_VERSION = 1

_DERIVED = {
    "ascents": "n - 1 - des",
    "valley": "CASE WHEN n = 1 THEN 0 ELSE peak::BIGINT - 1 + (ldr > 1)::BIGINT + (rir > 1)::BIGINT END",
    "ddes": "des::BIGINT - peak - (ldr > 1)::BIGINT",
    "dasc": "n - 1 - des - peak - (rir > 1)::BIGINT",
    "head": "code >> (4 * (n - 1))",
    "last": "code & 15",
}

FLAG_CLASSES = tuple(name for name, known in CLASSES.items() if known.stored)
STORED_STATISTICS = tuple(name for name, statistic in STATISTICS.items() if statistic.stored)
WRITTEN_STATISTICS = tuple(name for name in STORED_STATISTICS if name not in _DERIVED)
PHYSICAL_COLUMNS = dict.fromkeys(("n", "rank", "code", "flags"), "BIGINT") | dict.fromkeys(
    WRITTEN_STATISTICS, "UTINYINT"
)
KEY_COLUMNS = {
    "n": "The size.",
    "rank": "The place in lexicographic order among the permutations of this size, from 0.",
    "perm": "The entries, as a list.",
    "word": "One-line notation; entries are spaced from size 10.",
}


@dataclass(frozen=True)
class Column:
    """A class or statistic that `perms` shows.

    `sql` reads it from `permdb_stored`. `physical` names its own storage column, if it was added.
    """

    name: str
    expression: x.Expression
    sql: str
    comment: str
    physical: str | None = None

    @property
    def is_class(self) -> bool:
        return isinstance(self.expression, x.Class)

    @property
    def sql_type(self) -> str:
        return "BOOLEAN" if self.is_class else "BIGINT"


BUILT_IN_COLUMNS = (
    *(
        Column(
            name, x.BuiltInStat(name), f"({_DERIVED.get(name, name)})::BIGINT", STATISTICS[name].definition
        )
        for name in STORED_STATISTICS
    ),
    *(
        Column(name, CLASSES[name].expression, f"(flags & {1 << bit} <> 0)", CLASSES[name].description)
        for bit, name in enumerate(FLAG_CLASSES)
    ),
)


def physical_name(name: str) -> str:
    return f"saved_{name}"


def make_column(expression: x.NamedExpression, comment: str) -> Column:
    physical = physical_name(expression.name)
    return Column(expression.name, expression, identifier(physical), comment, physical)


def to_sql(expression: x.Expression, columns: Iterable[Column]) -> str | None:
    """An expression as SQL over `permdb_stored`, or None if the columns do not determine it."""
    stored: dict[x.Expression, str] = {}
    for column in columns:
        stored[column.expression] = column.sql
        if isinstance(column.expression, x.NamedExpression):
            stored.setdefault(column.expression.body, column.sql)

    def translate(node: x.Expression) -> str:
        if node in stored:
            return stored[node]
        match node:
            case x.NamedExpression(_, body):
                return translate(body)
            case x.Everything():
                return "true"
            case x.Size():
                return "n"
            case x.Constant(value):
                return f"({value})::BIGINT"
            case x.Avoid(patterns) if len(patterns) > 1:
                return translate(x.And(tuple(x.Avoid((pattern,)) for pattern in patterns)))
            case x.Junction(members):
                return f"({(' AND ' if isinstance(node, x.And) else ' OR ').join(map(translate, members))})"
            case x.Not(source):
                return f"(NOT {translate(source)})"
            case x.Condition(left, relation, right):
                return f"({translate(left)} {relation} {translate(right)})"
            case x.Sum(first, terms) if len(terms) < 100:  # DuckDB limits the depth of an expression
                return f"({translate(first)}{''.join(f' {sign} {translate(t)}' for sign, t in terms)})"
            case x.Remainder(stat, modulus):
                return f"(({translate(stat)} % {modulus} + {modulus}) % {modulus})"
        raise LookupError(node)

    try:
        return translate(expression)
    except LookupError:
        return None
