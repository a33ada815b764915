"""Checking stored rows against their counts, their checksums and the definitions."""

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from itertools import groupby
from math import factorial

import numpy as np
import pyarrow as pa

from permdb.maths.blocks import to_tuples, unrank
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import track_progress
from permdb.schema.added_columns import AddedColumn, all_columns, read_added_columns
from permdb.schema.checksums import combine_checksums, compute_checksums
from permdb.schema.manifest import diagnose_shard, read_manifest
from permdb.schema.quoting import identifier
from permdb.schema.store import Store

_SAMPLE_RUNS, _RUN_ROWS = 8, 128
_SMALL_SIZE = 8


@dataclass(frozen=True)
class CheckResult:
    n: int
    rows: int | None
    expected: int
    problem: str | None


def _changed_columns(store: Store, n: int, advance: Callable[[int], None]) -> list[str]:
    expected = dict(store.execute('SELECT "column", checksum FROM permdb_checksums WHERE n = ?', [n]))
    if "rank" not in expected:
        return ["rank"]
    sums, changed = [], set()
    for batch in store.stream(
        f"SELECT {', '.join(map(identifier, expected))} FROM permdb_stored WHERE n = {n}", 1 << 19
    ):
        changed |= {name for name in expected if batch.column(name).null_count}
        columns = {
            name: batch.column(name).to_numpy(zero_copy_only=False) for name in expected.keys() - changed
        }
        if "rank" in columns:
            sums.append(compute_checksums(columns["rank"], columns))
        advance(len(batch))
    found = combine_checksums(sums)
    return [name for name in expected if name in changed or found.get(name) != expected[name]]


def _samples(store: Store, sizes: Sequence[int]) -> Iterator[tuple[int, pa.Table]]:
    """A few runs of rows of each size, as `perms` shows them. Small sizes share a query."""

    def runs(n: int) -> str:
        starts = np.random.default_rng().integers(max(1, factorial(n) - _RUN_ROWS + 1), size=_SAMPLE_RUNS)
        ranges = " OR ".join(f"rank BETWEEN {start} AND {start + _RUN_ROWS - 1}" for start in set(starts))
        return f"n = {n} AND ({ranges})"

    for _, group in groupby(sizes, lambda n: max(n, _SMALL_SIZE)):
        together = list(group)
        shown = store.table(f"FROM perms WHERE n <= {together[-1]} AND ({' OR '.join(map(runs, together))})")
        yield from ((n, shown.filter(shown["n"].to_numpy() == n)) for n in together)


def _sample_problem(shown: pa.Table, n: int, saved: Sequence[AddedColumn]) -> str | None:
    """Recompute rows and compare them."""
    batch = Batch(unrank(n, shown["rank"].to_numpy()))
    perms = to_tuples(batch.p)
    right: dict[str, list[object]] = {
        "perm": [list(p) for p in perms],
        "word": [format_permutation(p) for p in perms],
    }
    for column in all_columns(each for each in saved if n in each.sizes and each.source != "function"):
        right[column.name] = batch.evaluate(column.expression).tolist()
    for name, values in right.items():
        for perm, value, stored in zip(perms, values, shown[name].to_pylist(), strict=True):
            if value != stored:
                return f"{name} of {format_permutation(perm)} is stored as {stored}, and should be {value}"
    return None


def check(store: Store) -> list[CheckResult]:
    """One finding for each bad shard if there are any, and otherwise for each size built or with rows."""
    bound, saved = store.bound, read_added_columns(store)
    manifest = [shard for shard in read_manifest(store) if shard.n <= bound]
    faults = {shard: found for shard in manifest if (found := diagnose_shard(shard, thorough=True))}
    if faults:  # no view can be read until they are mended
        return [
            CheckResult(shard.n, None, factorial(shard.n), f"{problem}; run `permdb check --repair`")
            for shard, problem in faults.items()
        ]
    counts = dict(store.execute("SELECT coalesce(n, 0), count(*) FROM permdb_stored GROUP BY 1"))
    expected = {n: factorial(n) if 1 <= n <= bound else 0 for n in sorted({*range(1, bound + 1), *counts})}
    problems: dict[int, str | None] = {}
    with track_progress("checking", sum(counts.values())) as advance:
        for n in expected:
            if (rows := counts.get(n, 0)) != expected[n]:
                problems[n] = f"{rows:,} rows instead of {expected[n]:,}"
            elif changed := _changed_columns(store, n, advance):
                problems[n] = f"wrong checksum for {', '.join(changed)}"
    for n, shown in _samples(store, [n for n in expected if n not in problems]):
        problems[n] = _sample_problem(shown, n, saved)
    return [CheckResult(n, counts.get(n, 0), expected[n], problems[n]) for n in expected]
