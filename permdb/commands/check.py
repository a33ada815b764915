"""check: is the database whole, and making it so."""

from pathlib import Path

import polars as pl

from permdb.errors import PermdbError
from permdb.loaders import check as checker
from permdb.loaders import writing
from permdb.loaders.repair import rebuild_sizes, restore_shards
from permdb.monitor import note
from permdb.schema.added_columns import read_added_columns
from permdb.session import Session


def _repair(
    session: Session, shards: Path | None, discard: bool
) -> tuple[list[checker.CheckResult], dict[int, str]]:
    """The findings afterwards, and a note for each size that was repaired."""
    store, before = session.require_store(), {each.column.name: each.sizes for each in session.added_columns}
    repaired = restore_shards(store, shards, session.options.cluster, thorough=True, discard=discard)
    findings = checker.check(store)
    if damaged := [finding.n for finding in findings if finding.problem]:
        rebuild_sizes(store, damaged, discard)
        findings = checker.check(store)
    notes = dict.fromkeys([*repaired, *damaged], "repaired")
    for each in read_added_columns(store):
        for n in before[each.column.name] - each.sizes:
            notes[n] += f"; {each.column.name} is now unknown"
    return findings, notes


def check(session: Session, repair: bool, shards: Path | None, discard: bool, prune: bool) -> pl.DataFrame:
    if repair:
        with session.writing():
            findings, notes = _repair(session, shards, discard)
            if prune:
                note(f"Deleted {writing.prune(session.require_store())} shards that no database uses.")
    elif shards or discard or prune:
        raise PermdbError(f"--{'shards' if shards else 'discard' if discard else 'prune'} goes with --repair")
    else:
        findings, notes = checker.check(session.require_store()), {}
    if not session.bound:
        note("No size is built, so there are no rows to check.")
    if session.has_kept_results:
        note("Kept results are not recomputed here; to check one, ask for it with a --method.")
    return pl.DataFrame(
        [(f.n, f.rows, f.expected, f.problem is None, f.problem or notes.get(f.n)) for f in findings],
        {"n": pl.Int64, "rows": pl.Int64, "expected": pl.Int64, "ok": pl.Boolean, "problem": pl.String},
        orient="row",
    )
