"""The `add` command, which makes a class or a statistic a column of `perms`.

The *source* of a column says where its values come from: "notation", a Python "function", or a "list".
"""

from collections.abc import Sequence
from functools import partial
from math import factorial

import numpy as np

from permdb.commands.grow import update_grown_tables
from permdb.commands.names import depends_on_column, parse_name, require_unused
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

# An added column cannot have one of these names. Any other built-in name is hidden by a column that takes it.
RESERVED_NAMES = {
    *(name for registry in (CLASSES, STATISTICS) for name, entry in registry.items() if entry.reserved),
    *KEY_COLUMNS,
    *(word.lower() for word in KEYWORDS),
    "count",
    "rowid",
}


def _require_available(session: Session, name: str, body: x.Expression, replace: bool) -> None:
    """Raise PermdbError unless the name is free, or is that of a column which `body` may replace."""
    if name in RESERVED_NAMES:
        raise PermdbError(f"{name} already has a meaning in permdb; choose another name")
    if name in session.added_names:
        if not replace:
            raise PermdbError(f"{name} already exists; drop it, or use --replace (replace=True in Python)")
        if depends_on_column(session, body, name):
            raise PermdbError(f"the new definition of {name} cannot use {name}")
        require_unused(session, name)


def _choose_sizes(session: Session, body: x.Expression, source: str, n: int | None) -> list[int]:
    """Return the sizes at which a new column gets values: the stored ones, up to n, where it is defined."""
    if n is not None and source != "function":
        raise PermdbError("n applies to functions only; other definitions fill every size")
    if n is not None and session.resolve_sizes(n)[-1] > session.bound:
        raise PermdbError(
            f"values are stored up to the database's bound, {session.bound}; build size {n} first"
        )
    return [size for size in range(1, (n or session.bound) + 1) if is_defined(body, size)]


def _add(
    session: Session,
    name: str,
    body: x.Expression,
    source: str,
    definition: str,
    *,
    replace: bool,
    n: int | None = None,
    members: Sequence[Block] = (),
) -> list[int]:
    """Store a new column, unless filling it would take too long, and return the sizes that have values.

    `definition` is the text that is stored with the column, and `members` are the blocks of a list.
    """
    name = parse_name(session, name)
    _require_available(session, name, body, replace)
    sizes = _choose_sizes(session, body, source, n)
    if sizes and source != "list":
        build_tables([body], sizes)
        rows = sum(map(factorial, sizes))
        seconds = estimate_scan_seconds(lambda batch: batch.evaluate(body), sizes[-1], rows)
        threads = 1 if needs_calling_thread([body]) else cpu_count()
        require_affordable(Forecast.from_seconds(seconds / threads), session.options.limit)
    is_replacement = name in session.added_names
    if name in BUILT_IN_NAMES and not is_replacement:
        note(f"In this database, {name} now has your meaning in place of permdb's.")
    column = make_column(name_expression(name, body), definition)
    only_sizes = sizes if source == "function" else None
    before_commit = partial(update_grown_tables, session, column, only_sizes, is_replacement)
    add_column(session.require_store(), column, source, sizes, members, before_commit)
    return sizes


def add(session: Session, name: str, body: x.Expression, n: int | None, replace: bool) -> list[int]:
    """Make a class or statistic a column of `perms`, and return the sizes that have values.

    A definition that calls a Python function is evaluated only up to size n, if that is given.
    """
    if isinstance(body, x.Stat):
        x.require_numbers([body], "a column")
    if any(map(x.has_user_map, body.walk())):
        source, definition = "function", f"The values of {body}, with a function from Python."
    elif isinstance(body, x.Function):
        source, definition = "function", f"The values of the Python function {body}."
    else:
        source, definition = "notation", str(body)
    return _add(session, name, body, source, definition, replace=replace, n=n)


def add_from_list(session: Session, name: str, blocks: Sequence[Block], replace: bool) -> list[int]:
    """Make a list of permutations a class column of `perms`, and return the sizes that have values.

    There is at most one block for each size. The class is known up to the largest size, and unknown beyond.
    """
    if not blocks:
        raise PermdbError("the list holds no permutation")
    members = {len(p): unique_perms(p) for p in blocks}
    body = class_from_members(name, lambda n: members.get(n, np.empty((n, 0), np.uint8)), max(members))
    total = sum(p.shape[1] for p in members.values())
    definition = f"A list of {total:,} permutations of sizes {min(members)} to {max(members)}."
    return _add(session, name, body, "list", definition, replace=replace, members=list(members.values()))
