"""The `check` command, which tests whether the stored rows and the kept results are intact."""

from pathlib import Path

import polars as pl

from permdb.errors import PermdbError
from permdb.loaders import check as checker
from permdb.loaders import writing
from permdb.loaders.repair import rebuild_sizes, restore_shards
from permdb.monitor import note
from permdb.schema import kept_formulas
from permdb.schema.added_columns import read_added_columns
from permdb.session import Session


def _repair(
    session: Session, shards: Path | None, discard: bool
) -> tuple[list[checker.CheckResult], dict[int, str]]:
    """Repair the damaged sizes. Return the results of a check afterwards, and a remark on each such size."""
    store = session.require_store()
    sizes_before = {added.column.name: added.sizes for added in session.added_columns}
    restored_sizes = restore_shards(store, shards, session.options.cluster, thorough=True, discard=discard)
    results = checker.check(store)
    if damaged_sizes := [result.n for result in results if result.problem]:
        rebuild_sizes(store, damaged_sizes, discard)
        results = checker.check(store)
    remarks = dict.fromkeys([*restored_sizes, *damaged_sizes], "repaired")
    for added in read_added_columns(store):
        for n in sizes_before[added.column.name] - added.sizes:
            remarks[n] += f"; {added.column.name} is now unknown"
    return results, remarks


def check(session: Session, repair: bool, shards: Path | None, discard: bool, prune: bool) -> pl.DataFrame:
    """Check the stored rows, repairing them first if asked, and return a row of findings for each size.

    Each fault in the kept results gets a row too, which has no size.

    The other options are for a repair. `shards` is the folder where the shards now are or are to be written,
    `discard` allows the values of a Python function to be lost, and `prune` deletes unused shards.
    """
    if repair:
        with session.writing():
            results, remarks = _repair(session, shards, discard)
            if prune:
                note(f"Deleted {writing.prune(session.require_store())} shards that no database uses.")
    else:
        for flag, value in {"--shards": shards, "--discard": discard, "--prune": prune}.items():
            if value:
                raise PermdbError(f"{flag} goes with --repair")
        results, remarks = checker.check(session.require_store()), {}
    if not session.bound:
        note("No size is built, so there are no rows to check.")
    rows: list[tuple[int | None, int | None, int | None, bool, str | None]] = [
        (size.n, size.rows, size.expected, size.problem is None, size.problem or remarks.get(size.n))
        for size in results
    ]
    if session.has_kept_results or (session.store and kept_formulas.select_questions(session.store)):
        from permdb.commands.check_kept import find_kept_problems  # This loads FLINT, which is slow.

        rows += [
            (None, None, None, False, problem) for problem in find_kept_problems(session.require_store())
        ]
    return pl.DataFrame(
        rows, {"n": int, "rows": int, "expected": int, "ok": bool, "problem": str}, orient="row"
    )
