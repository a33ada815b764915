"""The columns of the view `perms`, and the *physical* columns in which they are stored.

DuckDB's write costs the same for every cell, so the classes are packed into the bits of `flags`, and the
statistics that follow from others are not written at all. This layout is part of the file format.
"""

from collections.abc import Iterable
from dataclasses import dataclass

from permdb.maths.classes import CLASSES
from permdb.maths.expressions import nodes as x
from permdb.maths.statistics import STATISTICS
from permdb.schema.quoting import identifier

FORMAT_VERSION = 1
_MAX_SQL_TERMS = 100  # Longer sums are not translated, since DuckDB limits the depth of an expression.

# These statistics are not written. `perms` computes them from the physical columns with this SQL.
_DERIVED_SQL = {
    "ascents": "n - 1 - des",
    "valley": "CASE WHEN n = 1 THEN 0 ELSE peak::BIGINT - 1 + (ldr > 1)::BIGINT + (rir > 1)::BIGINT END",
    "ddes": "des::BIGINT - peak - (ldr > 1)::BIGINT",
    "dasc": "n - 1 - des - peak - (rir > 1)::BIGINT",
    "head": "code >> (4 * (n - 1))",
    "last": "code & 15",
}

# Bit k of `flags` tells whether a permutation lies in the k-th of these classes.
FLAG_CLASSES = tuple(name for name, cls in CLASSES.items() if cls.stored)
STORED_STATISTICS = tuple(name for name, statistic in STATISTICS.items() if statistic.stored)
WRITTEN_STATISTICS = tuple(name for name in STORED_STATISTICS if name not in _DERIVED_SQL)
# The SQL type of each built-in physical column. `code` has a hexadecimal digit for each entry.
PHYSICAL_COLUMNS = {
    **dict.fromkeys(("n", "rank", "code", "flags"), "BIGINT"),
    **dict.fromkeys(WRITTEN_STATISTICS, "UTINYINT"),
}
# The columns of `perms` that identify a permutation, with the comments that the database stores for them.
KEY_COLUMNS = {
    "n": "The size.",
    "rank": "The place in lexicographic order among the permutations of this size, from 0.",
    "perm": "The entries, as a list.",
    "word": "One-line notation; entries are spaced from size 10.",
}


@dataclass(frozen=True)
class Column:
    """A class or statistic that the view `perms` shows as a column.

    `sql` is the expression that reads it from `permdb_stored`. An added column has a physical column of its
    own, whose name is `physical`; for a built-in one that is None.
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


def _make_statistic_column(name: str) -> Column:
    sql = f"({_DERIVED_SQL.get(name, name)})::BIGINT"
    return Column(name, x.BuiltInStat(name), sql, STATISTICS[name].definition)


def _make_flag_column(name: str, bit: int) -> Column:
    return Column(name, CLASSES[name].expression, f"(flags & {1 << bit} <> 0)", CLASSES[name].description)


BUILT_IN_COLUMNS = (
    *(_make_statistic_column(name) for name in STORED_STATISTICS),
    *(_make_flag_column(name, bit) for bit, name in enumerate(FLAG_CLASSES)),
)


def physical_name(name: str) -> str:
    """Return the name of the physical column that stores the added column `name`."""
    return f"saved_{name}"


def make_column(expression: x.NamedExpression, comment: str) -> Column:
    """Return the column for a class or statistic that a user adds."""
    physical = physical_name(expression.name)
    return Column(expression.name, expression, identifier(physical), comment, physical)


def to_sql(expression: x.Expression, columns: Iterable[Column]) -> str | None:
    """Translate an expression to SQL over `permdb_stored`. Return None if the columns do not determine it."""
    stored: dict[x.Expression, str] = {}
    for column in columns:
        stored[column.expression] = column.sql
        if isinstance(column.expression, x.NamedExpression):
            stored.setdefault(column.expression.body, column.sql)

    def translate(node: x.Expression) -> str:
        """Return the SQL for a node, or raise LookupError if there is none."""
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
                connective = " AND " if isinstance(node, x.And) else " OR "
                return f"({connective.join(map(translate, members))})"
            case x.Not(source):
                return f"(NOT {translate(source)})"
            case x.Condition(left, relation, right):
                return f"({translate(left)} {relation} {translate(right)})"
            case x.Sum(first, terms) if len(terms) < _MAX_SQL_TERMS:
                rest = "".join(f" {sign} {translate(term)}" for sign, term in terms)
                return f"({translate(first)}{rest})"
            case x.Remainder(stat, modulus):
                return f"(({translate(stat)} % {modulus} + {modulus}) % {modulus})"
        raise LookupError(node)

    try:
        return translate(expression)
    except LookupError:
        return None
