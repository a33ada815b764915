"""add: making a class or a statistic a column of `perms`."""

from collections.abc import Sequence
from functools import partial
from math import factorial

import numpy as np

from permdb.commands.grow import renew_column
from permdb.commands.names import checked_name, require_unused, uses
from permdb.counting.cost import Forecast, estimate_scan_seconds, require_affordable
from permdb.counting.methods.listing import build_tables
from permdb.errors import PermdbError
from permdb.loaders.column_changes import add_column
from permdb.maths.blocks import Block, unique_perms
from permdb.maths.classes import BUILT_IN_NAMES, CLASSES, class_from_members
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import is_defined
from permdb.maths.expressions.nodes import needs_calling_thread
from permdb.maths.notation import KEYWORDS
from permdb.maths.statistics import STATISTICS
from permdb.monitor import note
from permdb.parallel.threads import cpu_count
from permdb.schema.added_columns import name_expression
from permdb.schema.columns import KEY_COLUMNS, make_column
from permdb.session import Session

TAKEN = {
    *(name for known in (CLASSES, STATISTICS) for name, each in known.items() if each.reserved),
    *KEY_COLUMNS,
    *(word.lower() for word in KEYWORDS),
    "count",
    "rowid",
}


def _add(
    session: Session,
    name: str,
    body: x.Expression,
    source: str,
    definition: str,
    n: int | None,
    replace: bool,
    listed: Sequence[Block] = (),
) -> list[int]:
    name = checked_name(session, name)
    if name in TAKEN:
        raise PermdbError(f"{name} already has a meaning in permdb; choose another name")
    if name in session.added_names:
        if not replace:
            raise PermdbError(f"{name} already exists; drop it, or use --replace (replace=True in Python)")
        if uses(session, body, name):
            raise PermdbError(f"the new definition of {name} cannot use {name}")
        require_unused(session, name)
    if n is not None and source != "function":
        raise PermdbError("n applies to functions only; other definitions fill every size")
    if n is not None and session.resolve_sizes(n)[-1] > session.bound:
        raise PermdbError(
            f"values are stored up to the database's bound, {session.bound}; build size {n} first"
        )
    sizes = [size for size in range(1, (n or session.bound) + 1) if is_defined(body, size)]
    if sizes and source != "list":
        build_tables([body], sizes)
        seconds = estimate_scan_seconds(lambda b: b.evaluate(body), sizes[-1], sum(map(factorial, sizes)))
        require_affordable(
            Forecast.from_seconds(seconds / (1 if needs_calling_thread([body]) else cpu_count())),
            session.options.limit,
        )
    if name in BUILT_IN_NAMES and name not in session.added_names:
        note(f"In this database, {name} now has your meaning in place of permdb's.")
    column, replaced = make_column(name_expression(name, body), definition), name in session.added_names
    renew = partial(renew_column, session, column, sizes if source == "function" else None, replaced)
    add_column(session.require_store(), column, source, sizes, listed, renew)
    return sizes


def add(session: Session, name: str, body: x.Expression, n: int | None, replace: bool) -> list[int]:
    """Make a class or statistic a column of `perms`. Returns the sizes that have values."""
    x.require_numbers([body] if isinstance(body, x.Stat) else [], "a column")
    if any(map(x.has_user_map, body.walk())):
        return _add(
            session, name, body, "function", f"The values of {body}, with a function from Python.", n, replace
        )
    if isinstance(body, x.Function):
        return _add(session, name, body, "function", f"The values of the Python function {body}.", n, replace)
    return _add(session, name, body, "notation", str(body), n, replace)


def add_listed(session: Session, name: str, blocks: Sequence[Block], replace: bool) -> list[int]:
    """Make some permutations, a block for each size, a class that is known up to the largest size."""
    if not blocks:
        raise PermdbError("the list holds no permutation")
    members = {len(p): unique_perms(p) for p in blocks}
    body = class_from_members(name, lambda n: members.get(n, np.empty((n, 0), np.uint8)), max(members))
    total = sum(p.shape[1] for p in members.values())
    definition = f"A list of {total:,} permutations of sizes {min(members)} to {max(members)}."
    return _add(session, name, body, "list", definition, None, replace, list(members.values()))
