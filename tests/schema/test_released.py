"""Files written by each released format open whole.

tests/data/format1.tar.xz holds two size-5 databases written by commit 2908dda, with the columns and tables named
below. The sharded one was given its folder as /proc/self/cwd/shards, so that on Linux it is right anywhere.
"""

import os
import tarfile
from pathlib import Path

import pytest

import permdb

ADDED = {
    "gap": "head - last",
    "flat": "Av(2-31) & head < last",
    "den": "des + 100",
    "shape": "inv + 200",
    "fishburn": "des = 1",
}


def assert_whole(db):
    assert db.check()["ok"].all()
    assert db.verify(n=5)["holds"].all()
    for name, meaning in ADDED.items():
        if name in ("flat", "fishburn"):
            assert db.list(name, 5).equals(permdb.Database().list(meaning, 5))
        else:
            assert db.count(f"{name} = {meaning}", 5)["count"].to_list() == [1, 2, 6, 24, 120]
    assert db.list("few", 5)["word"].to_list() == ["21", "231", "54321"]
    tables = "from notes, (select count(*) from thin), (select count(*) from bijections where n <= 5)"
    assert db.sql(tables).row(0) == ("mine", 37, 122 + 2 * 123)


@pytest.mark.parametrize("name", ["plain.duckdb", "sharded.duckdb"])
def test_format_1(name, cli):
    with tarfile.open(Path(__file__).parents[1] / "data" / "format1.tar.xz") as archive:
        archive.extractall(filter="data")
    if not os.path.exists("/proc/self/cwd"):
        assert cli("check", "--repair", "--db", name).code == 0
    before, old_shards = Path(name).read_bytes(), set(Path("shards").glob("*.parquet"))
    with permdb.connect(name) as db:
        assert_whole(db)
    assert Path(name).read_bytes() == before
    with permdb.connect(name, read_only=False) as db:
        db.sql("create macro modulo(a) as 'mine'")
        db.grow("all", "one", 1)  # any writing command brings the macros up to date
        assert db.sql("select pop_stack_sort('21'), modulo(1)").row(0) == ([1, 2], "mine")
        db.add_stat("more", "gap + den")
        permdb.build(name, 6)
        assert_whole(db)
    assert all(file.exists() for file in old_shards)  # nobody knows who else uses them
