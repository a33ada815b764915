"""add: making a class or a statistic a column of `perms`."""

import re
from collections.abc import Sequence
from math import factorial

from permdb.engine import estimates
from permdb.engine.context import Context
from permdb.errors import PermdbError
from permdb.loaders.added import add_column
from permdb.maths import expressions as x
from permdb.maths.blocks import block_of
from permdb.maths.classes import NAMES, listed_class
from permdb.maths.evaluation import is_defined
from permdb.maths.expressions import is_local
from permdb.maths.notation import KEYWORDS
from permdb.maths.statistics import STATISTICS
from permdb.parallel.threads import cores
from permdb.schema.columns import KEYS, added_column
from permdb.schema.saved import named

TAKEN = {*NAMES, *STATISTICS, *KEYS, *(word.lower() for word in KEYWORDS), "count", "rowid"}


def checked_name(context: Context, name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
        raise PermdbError(
            f"{name!r:.70} cannot be a name: use a letter followed by up to 59 letters, digits or underscores"
        )
    name = name.lower()
    query = "FROM duckdb_keywords() WHERE keyword_name = ? AND keyword_category <> 'unreserved'"
    if context.database.execute(query, [name]):
        raise PermdbError(f"{name!r} cannot be a name: it is an SQL keyword")
    if name.startswith("permdb_"):
        raise PermdbError(f"{name!r} cannot be a name: permdb_ marks permdb's own storage")
    return name


def _mentions(expression: x.Expression, name: str) -> bool:
    return any(isinstance(node, x.Name) and node.name == name for node in expression.walk())


def require_unused(context: Context, name: str) -> None:
    users = [
        s.column.name for s in context.saved if s.column.name != name and _mentions(s.column.expression, name)
    ]
    if users:
        raise PermdbError(f"{name} is used by {', '.join(users)}; drop that first")


def _add(
    context: Context,
    name: str,
    body: x.Expression,
    source: str,
    definition: str,
    n: int | None,
    replace: bool,
    listed: Sequence[Sequence[int]] = (),
) -> list[int]:
    name = checked_name(context, name)
    if name in TAKEN:
        raise PermdbError(f"{name} already has a meaning in permdb; choose another name")
    if name in context.names:
        if not replace:
            raise PermdbError(f"{name} already exists; drop it, or use --replace (replace=True in Python)")
        if _mentions(body, name):
            raise PermdbError(f"the new definition of {name} cannot use {name}")
        require_unused(context, name)
    if n is not None and source != "function":
        raise PermdbError("n applies to functions only; other definitions fill every size")
    if n is not None and context.sizes(n)[-1] > context.bound:
        raise PermdbError(
            f"values are stored up to the database's bound, {context.bound}; build size {n} first"
        )
    sizes = [size for size in range(1, (n or context.bound) + 1) if is_defined(body, size)]
    if sizes:
        seconds = estimates.scanning_seconds(
            lambda b: b.evaluate(body), sizes[-1], sum(map(factorial, sizes))
        )
        estimates.require_affordable(
            estimates.Cost(seconds / (1 if is_local([body]) else cores())), context.force
        )
    add_column(context.database, added_column(named(name, body), definition), source, sizes, listed)
    return sizes


def add(context: Context, name: str, body: x.Expression, n: int | None, replace: bool) -> list[int]:
    """Make a class or statistic a column of `perms`. Returns the sizes that have values."""
    if isinstance(body, x.Function):
        return _add(context, name, body, "function", f"The values of the Python function {body}.", n, replace)
    return _add(context, name, body, "notation", str(body), n, replace)


def add_listed(context: Context, name: str, perms: Sequence[Sequence[int]], replace: bool) -> list[int]:
    """Make a list of permutations a class, known up to the size of its largest member."""
    distinct = list(dict.fromkeys(map(tuple, perms)))
    if not distinct:
        raise PermdbError("the list holds no permutation")
    by_size: dict[int, list[tuple[int, ...]]] = {}
    for perm in distinct:
        by_size.setdefault(len(perm), []).append(perm)
    body = listed_class(name, lambda n: block_of(by_size.get(n, ()), n), max(by_size))
    definition = f"A list of {len(distinct):,} permutations of sizes {min(by_size)} to {max(by_size)}."
    return _add(context, name, body, "list", definition, None, replace, distinct)
