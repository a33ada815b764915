"""Copies of a sharded database, and repairs that lose nothing."""

import os
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import posix_only, restored

import permdb
from permdb import DatabaseError

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def original(tmp_path_factory):
    (folder := tmp_path_factory.mktemp("original") / "home").mkdir()
    permdb.build(folder / "perms.duckdb", 4, shards=folder / "shards", shard_from=4)
    with permdb.connect(folder / "perms.duckdb", read_only=False) as db:
        db.add_stat("first", lambda p: p[0])
        db.add_class("low", "first < 3")
    return folder.parent


@pytest.fixture
def home(original, monkeypatch):
    """home/perms.duckdb, with size 4 in home/shards and the function column `first`."""
    monkeypatch.chdir(restored(original))
    return original / "home"


def shards(folder):
    return {file.name: file.read_bytes() for file in Path(folder).glob("*.parquet")}


def add(file, name="extra"):
    with permdb.connect(file, read_only=False) as db:
        db.add_stat(name, "des")


def assert_whole(file):
    with permdb.connect(file) as db:
        assert db.check()["ok"].all()
        assert db.sql("select count(*) from perms where first = head and low = (head < 3)").item() == 33


@pytest.mark.parametrize(
    ("copy", "copy_first"),
    [("home/copy.duckdb", False), ("home/old/perms.bak", False), ("far.duckdb", False), ("far.duckdb", True)],
)
def test_copies_that_share_a_folder(home, copy, copy_first, caplog):
    (home / "old").mkdir()
    shutil.copy(home / "perms.duckdb", copy)
    if copy == "far.duckdb" and not copy_first:
        permdb.count("all", db=copy)  # a distant copy is known once it has been opened
    first, second = [copy, home / "perms.duckdb"][:: 1 if copy_first else -1]
    before = shards(home / "shards")
    add(first)
    assert before.items() < shards(home / "shards").items()
    assert "4 old shards stay" in caplog.text
    assert_whole(second)
    add(second)
    assert len(shards(home / "shards")) == 8  # those that neither uses are gone
    assert_whole(first)


def test_a_distant_copy_that_was_never_opened_is_repaired_from_the_newer_shards(home, cli):
    shutil.copy(home / "perms.duckdb", "far.duckdb")
    add(home / "perms.duckdb")
    assert "check --repair" in cli("count", "all", "--db", "far.duckdb").err
    assert cli("check", "--repair", "--db", "far.duckdb").code == 0
    assert_whole("far.duckdb")
    assert_whole(home / "perms.duckdb")


def test_a_folder_copied_along_is_the_copys_own(home, shell):
    shutil.copytree(home, "copy [1]")
    before = shards(home / "shards")
    os.rename(home, "away")
    assert_whole("copy [1]/perms.duckdb")
    command = [sys.executable, "-m", "permdb", "shell", "--db", "copy [1]/perms.duckdb", "-csv", "-c"]
    assert subprocess.check_output([*command, "select count(*) n from perms"]).split() == [b"n", b"33"]
    os.rename("away", home)
    add("copy [1]/perms.duckdb")
    assert shards(home / "shards") == before
    assert len(after := shards("copy [1]/shards")) == 4
    assert not after.keys() & before.keys()
    shutil.rmtree(home)
    assert shell("select count(first) from perms", "copy [1]/perms.duckdb") == ["33"]


def test_two_databases_built_into_one_folder(home):
    before = shards(home / "shards")
    permdb.build("other.duckdb", 4, shards=home / "shards", shard_from=4)
    add("other.duckdb")
    assert before.items() < shards(home / "shards").items()
    assert len(shards(home / "shards")) == 8


def test_pruning_spares_what_a_known_copy_uses(home, cli):
    shutil.copy(home / "perms.duckdb", "far.duckdb")
    assert_whole("far.duckdb")
    add(home / "perms.duckdb")
    prune = ["check", "--repair", "--prune", "--db", home / "perms.duckdb"]
    assert "Deleted 0 shards" in cli(*prune).err
    assert_whole("far.duckdb")
    os.remove("far.duckdb")
    (home / "shards" / "mine.parquet").write_text("not a shard")
    assert "Deleted 4 shards" in cli(*prune).err
    assert len(shards(home / "shards")) == 5
    assert_whole(home / "perms.duckdb")
    assert "--prune goes with --repair" in cli("check", "--prune", "--db", home / "perms.duckdb").err


KILLED = """
import os, signal, sys, permdb
from permdb.loaders import column_changes, writing
setattr(*{"before": (column_changes, "install_schema"), "after": (writing, "_sweep")}[sys.argv[1]], lambda _: os.kill(os.getpid(), 9))
permdb.connect("home/perms.duckdb", read_only=False).add_stat("extra", "des")
"""


@posix_only
@pytest.mark.parametrize("moment", ["before", "after"])
def test_a_kill_around_the_commit_leaves_no_shards_for_ever(home, moment):
    assert subprocess.run([sys.executable, "-c", KILLED, moment]).returncode == -9
    assert len(shards(home / "shards")) == 8
    assert_whole(home / "perms.duckdb")
    if moment == "before":
        assert permdb.build(home / "perms.duckdb", 4) == []
    else:  # nor does it stand in the way of a repair
        os.rename(home / "shards", "new")
        with permdb.connect(home / "perms.duckdb", read_only=False) as db:
            assert db.check(repair=True, shards="new", prune=True)["ok"].all()
    assert len(shards(home / "shards" if moment == "before" else "new")) == 4
    assert_whole(home / "perms.duckdb")


@posix_only
def test_the_folder_is_synced_before_the_manifest_lists_a_shard(home, monkeypatch):
    from permdb.loaders import column_changes

    synced, fsync, record = set(), os.fsync, column_changes.record_shard

    def watched_sync(descriptor):
        names = (
            os.listdir(descriptor) if os.path.samestat(os.fstat(descriptor), (home / "shards").stat()) else ()
        )
        fsync(descriptor)
        synced.update(names)

    def watched_record(store, shard):
        assert shard.file in synced
        record(store, shard)

    monkeypatch.setattr(os, "fsync", watched_sync)
    monkeypatch.setattr(column_changes, "record_shard", watched_record)
    add(home / "perms.duckdb")
    assert shards(home / "shards").keys() <= synced


def test_repair_takes_the_given_folder_even_if_the_old_one_is_there(home, cli):
    repair = ["check", "--repair", "--db", home / "perms.duckdb", "--shards"]
    assert "typo holds none of the shards" in cli(*repair, "typo").err
    shutil.copytree(home / "shards", "new")
    assert cli(*repair, "new").code == 0
    assert len(shards(home / "shards")) == 4
    shutil.rmtree(home / "shards")
    assert_whole(home / "perms.duckdb")


def test_a_mistyped_folder_costs_nothing(home, cli):
    os.rename(home / "shards", "new")
    for command in (["check", "--repair"], ["build", 4]):
        ran = cli(*command, "--shards", "typo", "--db", home / "perms.duckdb")
        assert ran.code == 2
        assert all(text in ran.err for text in ("first, low at size 4", "no folder typo", "--discard"))
    assert not Path("typo").exists()
    assert cli("check", "--repair", "--shards", "new", "--db", home / "perms.duckdb").code == 0
    assert_whole(home / "perms.duckdb")


def test_function_values_are_rescued_from_a_damaged_shard(home, cli):
    file = min((home / "shards").glob("*.parquet"))
    data = bytearray(file.read_bytes())
    data[40] ^= 1
    file.write_bytes(data)
    assert cli("check", "--db", home / "perms.duckdb").code == 1
    assert cli("check", "--repair", "--db", home / "perms.duckdb").code == 0
    assert_whole(home / "perms.duckdb")
    assert len(shards(home / "shards")) == 4


def test_damaged_values_in_the_file_need_consent_too(home):
    with permdb.connect(home / "perms.duckdb", read_only=False) as db:
        db.sql("update permdb_rows set saved_first = 9 where n = 3 and rank = 0")
        with pytest.raises(DatabaseError, match=r"first, low at size 3.*--discard"):
            db.check(repair=True)
        assert db.sql("select count(*) from perms where first = head").item() == 32
        assert db.check(repair=True, discard=True)["ok"].all()
        assert db.sql("select count(first) from perms").item() == 27
