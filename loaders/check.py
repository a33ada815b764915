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

# The rows that are recomputed for a size are this many random runs, each of this many consecutive ranks.
_SAMPLE_RUNS = 8
_RUN_ROWS = 128
# The samples of all sizes up to this one are fetched in a single query.
_MAX_SMALL_SIZE = 8
_READ_ROWS = 1 << 19  # Checksums are recomputed from batches of this many rows.


@dataclass(frozen=True)
class CheckResult:
    """The outcome of checking size n: the `rows` that it has, the number `expected`, and any `problem`.

    `rows` is None if a faulty shard prevented them from being counted.
    """

    n: int
    rows: int | None
    expected: int
    problem: str | None


def _find_changed_columns(store: Store, n: int, advance: Callable[[int], None]) -> list[str]:
    """Return the physical columns that have a NULL at size n, or do not have their recorded checksum."""
    recorded = dict(store.execute('SELECT "column", checksum FROM permdb_checksums WHERE n = ?', [n]))
    if "rank" not in recorded:
        return ["rank"]
    query = f"SELECT {', '.join(map(identifier, recorded))} FROM permdb_stored WHERE n = {n}"
    checksums = []
    with_nulls = set()
    for batch in store.stream(query, _READ_ROWS):
        with_nulls |= {name for name in recorded if batch.column(name).null_count}
        columns = {
            name: batch.column(name).to_numpy(zero_copy_only=False) for name in recorded.keys() - with_nulls
        }
        if "rank" in columns:
            checksums.append(compute_checksums(columns["rank"], columns))
        advance(len(batch))
    actual = combine_checksums(checksums)
    return [name for name in recorded if name in with_nulls or actual.get(name) != recorded[name]]


def _format_sample_condition(n: int) -> str:
    """Return an SQL condition that selects a few random runs of consecutive ranks of size n."""
    starts = np.random.default_rng().integers(max(1, factorial(n) - _RUN_ROWS + 1), size=_SAMPLE_RUNS)
    ranges = " OR ".join(f"rank BETWEEN {start} AND {start + _RUN_ROWS - 1}" for start in set(starts))
    return f"n = {n} AND ({ranges})"


def _fetch_samples(store: Store, sizes: Sequence[int]) -> Iterator[tuple[int, pa.Table]]:
    """Yield each size with a random sample of its rows, as `perms` shows them. Small sizes share a query."""
    for _, group in groupby(sizes, lambda n: max(n, _MAX_SMALL_SIZE)):
        query_sizes = list(group)
        condition = " OR ".join(map(_format_sample_condition, query_sizes))
        rows = store.table(f"FROM perms WHERE n <= {query_sizes[-1]} AND ({condition})")
        for n in query_sizes:
            yield n, rows.filter(rows["n"].to_numpy() == n)


def _diagnose_sample(sample: pa.Table, n: int, added_columns: Sequence[AddedColumn]) -> str | None:
    """Recompute sampled rows of size n, and describe the first wrong value, or return None if all are right.

    Columns that came from a Python function cannot be recomputed, and are skipped.
    """
    batch = Batch(unrank(n, sample["rank"].to_numpy()))
    perms = to_tuples(batch.p)
    expected: dict[str, list[object]] = {
        "perm": [list(perm) for perm in perms],
        "word": [format_permutation(perm) for perm in perms],
    }
    computable = [added for added in added_columns if n in added.sizes and added.source != "function"]
    for column in all_columns(computable):
        expected[column.name] = batch.evaluate(column.expression).tolist()
    for name, values in expected.items():
        for perm, value, stored in zip(perms, values, sample[name].to_pylist(), strict=True):
            if value != stored:
                return f"{name} of {format_permutation(perm)} is stored as {stored}, and should be {value}"
    return None


def _check_shards(store: Store, bound: int) -> list[CheckResult]:
    """Read every shard of the sizes up to `bound` in full, and return a result for each faulty one."""
    results = []
    for shard in read_manifest(store):
        problem = diagnose_shard(shard, thorough=True) if shard.n <= bound else None
        if problem:
            advice = f"{problem}; run `permdb check --repair`"
            results.append(CheckResult(shard.n, rows=None, expected=factorial(shard.n), problem=advice))
    return results


def check(store: Store) -> list[CheckResult]:
    """Check the number of rows, the checksums and a recomputed sample of each size that is built or has rows.

    Returns a result for each such size. If any shards are faulty, no view can be read, and there is instead
    a result for each of those shards.
    """
    bound = store.bound
    added_columns = read_added_columns(store)
    if shard_results := _check_shards(store, bound):
        return shard_results
    counts = dict(store.execute("SELECT coalesce(n, 0), count(*) FROM permdb_stored GROUP BY 1"))
    sizes = sorted({*range(1, bound + 1), *counts})
    expected = {n: factorial(n) if 1 <= n <= bound else 0 for n in sizes}
    problems: dict[int, str | None] = {}
    with track_progress("checking", sum(counts.values())) as advance:
        for n in sizes:
            rows = counts.get(n, 0)
            if rows != expected[n]:
                problems[n] = f"{rows:,} rows instead of {expected[n]:,}"
            elif changed := _find_changed_columns(store, n, advance):
                problems[n] = f"wrong checksum for {', '.join(changed)}"
    for n, sample in _fetch_samples(store, [n for n in sizes if n not in problems]):
        problems[n] = _diagnose_sample(sample, n, added_columns)
    return [CheckResult(n, counts.get(n, 0), expected[n], problems[n]) for n in sizes]
