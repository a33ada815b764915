"""The build: against Permuta, against its two floors, and at size 11."""

from math import factorial

import duckdb
import permuta_columns
from harness import command, report, timed

import permdb
from permdb.loaders.rows import BLOCK_ROWS, compute_rows
from permdb.maths.blocks import random_block, to_tuples
from permdb.maths.ranks import RankRange
from permdb.parallel.threads import parallel_map
from permdb.schema.connection import STORAGE_VERSION


def rows(n):
    return sum(map(factorial, range(1, n + 1)))


def permuta_seconds(n, sample=3000):
    perms = [permuta_columns.convert(p) for p in to_tuples(random_block(n, min(sample, factorial(n))))]
    seconds, _ = timed(lambda: [[f(p) for f in permuta_columns.COLUMNS.values()] for p in perms])
    return seconds / len(perms) * factorial(n)


def compute_floor():
    blocks = [part for n in range(1, 11) for part in RankRange(n, 0, factorial(n)).split(4 * BLOCK_ROWS)]
    return timed(lambda: sum(len(part.table) for part in parallel_map(compute_rows, blocks)), 3)[0]


def write_floor(folder):
    with duckdb.connect(folder / "ten.duckdb", read_only=True) as source:
        table = source.sql("from permdb_rows").to_arrow_table(BLOCK_ROWS)

    def write():
        (folder / "floor.duckdb").unlink(missing_ok=True)
        config = {"storage_compatibility_version": STORAGE_VERSION}
        with duckdb.connect(folder / "floor.duckdb", config=config) as target:
            target.register("incoming", table)
            target.execute("create table rows as from incoming")

    return timed(write, 3)[0]


def run(folder):
    ten, times = folder / "ten.duckdb", []
    for _ in range(3):
        ten.unlink(missing_ok=True)
        times.append(command("build", 10, "--db", ten)[0])
    ours, theirs = sorted(times)[1], sum(map(permuta_seconds, range(1, 11)))
    report("build 10, the whole command", ours, "s")
    report(
        f"Permuta, {len(permuta_columns.COLUMNS)} of the columns, for each permutation",
        theirs / rows(10) * 1e6,
        "µs",
    )
    report("Permuta / build 10", theirs / ours, "times", at_least=400)
    report("floor: computing the blocks alone", compute_floor(), "s")
    report("floor: DuckDB writing the same columns from memory", floor := write_floor(folder), "s")
    report("build 10 / write floor", ours / floor, "times", under=2)
    inside = timed(lambda: (ten.unlink(), permdb.build(ten, 10, progress=False)), 3)[0]
    report("permdb.build(n=10) in this process, as the floor is / write floor", inside / floor, "times")
    eleven = folder / "eleven.duckdb"
    eleven.unlink(missing_ok=True)
    seconds, peak, _ = command("build", 11, "--db", eleven)
    report("build 11", seconds, "s")
    report("build 11, peak memory", peak, "MB", under=2000)
    report("build 11, file", eleven.stat().st_size / 1e6, "MB")
    report(
        "time for each row, build 11 / build 10", seconds / rows(11) / (ours / rows(10)), "times", under=1.3
    )
