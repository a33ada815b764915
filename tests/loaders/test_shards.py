"""Sizes kept as Parquet shards."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import duckdb
import pyarrow.parquet as pq
import pytest
from conftest import KILLED, assert_same_rows, posix_only, restored
from driver import synchronous, tui

import permdb
from permdb import DatabaseError

pytestmark = pytest.mark.slow

FOLDER = "it's [a] *folder*?" if os.name == "posix" else "it's [a] folder"


@pytest.fixture(scope="module")
def template(tmp_path_factory):
    folder = tmp_path_factory.mktemp("sharded")
    permdb.build(folder / "perms.duckdb", 7, shards=folder / FOLDER, shard_from=6)
    return folder


@pytest.fixture
def sharded(template, monkeypatch):
    """A size-7 database in the default place, with sizes 6 and 7 as shards."""
    monkeypatch.chdir(restored(template))
    return template / "perms.duckdb"


def files(pattern="*"):
    return sorted(Path(FOLDER).glob(f"{pattern}.parquet"))


def test_everything_answers_as_from_tables(sharded, db, built, shell, cli):
    assert len(files()) == 6 + 7
    assert_same_rows(db)
    for query in (
        "from claims",
        "from class_counts",
        "from equidistribution where class_a = 'sorted_sis' and class_b = 'baxter'",
        "from compare('sorted_ss', 'sorted_srs', 'des, comp')",
        "from distribution('baxter', 'des, head')",
    ):
        assert shell(query, sharded) == shell(query, built)
    attached = f"attach '{sharded}' as other (read_only); select count(*) from other.perms"
    assert shell(attached) == ["5913"]
    for command in (
        ["list", "baxter & Av(12345)"],
        ["dist", "Id(SS)", "maj"],
        ["verify", "thm1.3", "knuth"],
        ["check"],
        ["discover", "Id(SiS)", "baxter", "--stats", "des,maj"],
    ):
        assert cli(*command).out == cli(*command, "--db", built).out != ""
    assert permdb.scan().filter(n=7, baxter=True).collect().height == 2074
    assert cli("build", 8).code == 0
    assert len(files("n08*")) == 8


@synchronous
async def test_the_tui(sharded):
    async with tui(sharded) as ui:
        await ui.press("plus", "plus", "n")
        ui.shows("422, 2074", "101–200", permdb.Database().list("baxter", size=7)["word"][100])


def test_added_columns(sharded, shell):
    with permdb.connect(read_only=False) as db:
        db.add_class("mine", "Av(13254)")
        db.add_stat("first", lambda p: p[0], n=6)
        db.add_stat("gone", "des")
        db.drop("gone")
        db.add_stat("gone", lambda p: 1, n=5)
        with pytest.raises(permdb.PermdbError, match="ZeroDivision"):
            db.add_stat("half", lambda p: 1 // (p[:2] != (7, 1) or len(p) < 7))
        assert db.count("first.r = last", 6).equals(db.count("all", 6))
    assert len(files()) == 6 + 7
    permdb.build(n=8)
    query = "select n, count(*) filter (mine), count(*) filter (first = head), count(gone) from perms where n > 5 group by n order by n"
    counts = permdb.Database().count("Av(13254)")["count"]
    assert shell(query, sharded) == [f"6,{counts[5]},720,0", f"7,{counts[6]},0,0", f"8,{counts[7]},0,0"]
    assert permdb.connect().check()["ok"].all()


def thinned(file):
    table = pq.read_table(file.open("rb"))
    pq.write_table(table.slice(0, 5), file.open("wb"))


DAMAGE = {
    "missing": Path.unlink,
    "truncated": lambda file: file.write_bytes(file.read_bytes()[:2000]),
    "empty": lambda file: file.write_bytes(b""),
    "another shard": lambda file: shutil.copy(files("n07-0003*")[0], file),
    "fewer rows": thinned,
    "other columns": lambda file: (
        duckdb.sql("select 'x' as rank, 1 as a").pl().write_parquet(file.open("wb"))
    ),
}


@pytest.mark.parametrize(("kind", "index"), list(zip(DAMAGE, [0, 5, 0, 5, 5, 0], strict=True)))
def test_a_bad_shard_is_named_and_rebuilt(sharded, db, shell, cli, kind, index):
    file = files("n07*")[index]
    DAMAGE[kind](file)
    for query in (
        "select count(*) from perms",
        f"from perms where n = 7 and rank = {720 * index + 9}",
        f"select count(*) from perms where n = 7 and head = {index + 1} and des = 2",
        "from class_counts",
        "from claims",
    ):
        shell(query, sharded, error=file.name)
    for command in (["count", "baxter"], ["list", "baxter", "--size", 7]):
        ran = cli(*command)
        assert (ran.code, ran.out) == (2, "")
        assert file.name in ran.err
        assert "--repair" in ran.err
    ran = cli("check")
    assert ran.code == 1
    assert file.name in ran.out
    others = {each: each.stat().st_mtime_ns for each in files() if each != file}
    assert cli(*(["check", "--repair"] if index else ["build", 7])).code == 0
    assert others == {each: each.stat().st_mtime_ns for each in others}
    assert_same_rows(db)


def test_changed_bytes_are_found_and_lost_values_become_unknown(sharded, cli):
    with permdb.connect(read_only=False) as db:
        db.add_stat("first", lambda p: p[0])
        db.add_stat("second", "des.i")
    file = files("n07*")[2]
    data = bytearray(file.read_bytes())
    data[100] ^= 1
    file.write_bytes(data)
    assert "has been changed" in cli("check").out
    file.unlink()
    assert cli("check", "--repair").code == cli("build", 7).code == 2
    ran = cli("check", "--repair", "--discard")
    assert ran.code == 0
    assert "repaired; first is now unknown" in ran.out
    assert permdb.sql("select count(first), count(second) from perms").row(0) == (873, 5913)


def test_a_moved_folder(sharded, db, cli):
    stamps = [file.stat().st_mtime_ns for file in files()]
    Path("new").mkdir()
    shutil.move(sharded, "new")
    assert_same_rows(db, db="new/perms.duckdb")
    shutil.move(FOLDER, "new")
    assert_same_rows(db, db="new/perms.duckdb")
    assert cli("check", "--repair", "--db", "new/perms.duckdb").code == 0
    shutil.move(Path("new", FOLDER), "far")
    with pytest.raises(DatabaseError, match="n06-0000"):
        permdb.count("all", db="new/perms.duckdb")
    assert "give --shards DIR" in cli("check", "--repair", "--db", "new/perms.duckdb").err
    assert cli("check", "--repair", "--shards", "far", "--db", "new/perms.duckdb").code == 0
    assert [file.stat().st_mtime_ns for file in sorted(Path("far").glob("*.parquet"))] == stamps
    assert_same_rows(db, db="new/perms.duckdb")


@posix_only
def test_a_killed_build_carries_on(db):
    assert subprocess.run([sys.executable, "-c", KILLED, FOLDER, ""]).returncode == -9
    assert permdb.sql("select max(n) from perms").item() == 6
    kept = {Path(FOLDER, name) for name in permdb.sql("from permdb_shards")["file"]}
    stamps = {file: file.stat().st_mtime_ns for file in kept}
    assert permdb.build(n=7) == [7]
    assert (len(kept), len(files())) == (3, 7)
    assert stamps == {file: file.stat().st_mtime_ns for file in kept}
    assert_same_rows(db)


def test_repairing_rows_in_the_file(path, db, cli):
    with permdb.connect(read_only=False) as writable:
        writable.add_stat("first", lambda p: p[0])
        writable.sql(
            "update permdb_rows set des = 9 where n = 6 and rank = 3; insert into permdb_rows (n) values (9)"
        )
    assert cli("check").code == 1
    assert cli("check", "--repair").code == 0
    assert permdb.sql("select * exclude first from perms where first = head order by n, rank").equals(
        db.sql("from perms")
    )


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        ([12], "479,001,600 rows"),
        ([15, "--shards", "s"], "limit"),
        ([12, "--shards", "s", "--shard-from", 13], "11 in one file"),
        ([9, "--shard-from", 9], "give --shards"),
        ([9, "--scheduler", "local"], "give --shards"),
    ],
)
def test_refusals(cli, tmp_path, arguments, said):
    ran = cli("build", *arguments)
    assert ran.code == 2
    assert said in ran.err
    assert not list(tmp_path.iterdir())
