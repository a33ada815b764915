"""Keeping results, and answering from them."""

import os
import subprocess
import sys
import tarfile
from contextlib import ExitStack
from math import comb
from pathlib import Path

import pytest
from conftest import held, posix_only

import permdb
from permdb.counting import cache_writer
from permdb.counting.methods import stored
from permdb.monitor import Monitor, attach_monitor
from permdb.schema import opening

FRESH = permdb.Database()


@pytest.fixture(autouse=True)
def _impatient(monkeypatch):
    monkeypatch.setattr(cache_writer, "KEEP_LOCK_SECONDS", 0.1)
    monkeypatch.setattr(cache_writer, "_MAX_WAIT_SECONDS", 0)
    monkeypatch.setattr(opening.open_or_create_store, "__defaults__", (False, 0.1))


class Finishing(Monitor):
    """Calls `act` when the first sizes are finished."""

    def __init__(self, act):
        super().__init__()
        self.acts = [act]

    def report_partial(self, rows):
        if self.acts:
            self.acts.pop()()


def kept(db=None):
    return permdb.sql("select class, min(n), max(n) from kept_counts group by 1 order by 1", db=db).rows()


def change(sql):
    with permdb.connect(read_only=False) as db:
        db.sql(sql)


@pytest.mark.slow
def test_a_database_is_created_and_is_like_any_other(cli, shell):
    first = cli("count", "av_231", "-n", 40, "--keep", "--bfile", "--db", "new.duckdb")
    assert "Kept sizes 1 to 40 of Av(231) in new.duckdb" in first.err
    os.rename("new.duckdb", "perms.duckdb")
    assert cli("dist", "Av(231)", "des", "--size", 45, "--keep").code == 0
    catalan = [f"{n},{comb(2 * n, n) // (n + 1)}" for n in (*range(1, 41), 45)]
    assert shell("select n, count from kept_counts", "perms.duckdb") == catalan
    assert shell("select n, sum(count) from kept_distributions group by n", "perms.duckdb") == catalan[-1:]
    assert shell("from kept_distributions where value = [22]", "perms.duckdb") == [
        f"Av(231),des,45,[22],{comb(45, 22) * comb(45, 23) // 45}"
    ]
    assert permdb.sql("from kept_counts").columns == ["class", "n", "count", "method"]
    assert permdb.scan("kept_distributions").collect().columns == [
        "class",
        "statistics",
        "n",
        "value",
        "count",
    ]
    assert "kept_classes    1" in cli("info").out
    assert permdb.count("baxter").height == 8
    for command in (
        ["check"],
        ["verify", "-n", 4],
        ["add", "stat", "gap", "head - last"],
        ["build", 4],
        ["check"],
    ):
        assert cli(*command).code == 0, command
    again = cli("count", "Av(312)", "-n", 40, "--bfile", "-v")
    assert again.out == first.out and "kept counts of Av(231), a symmetric class" in again.err
    assert permdb.distribution("Av(132)", "ascents", size=45).rows() == [
        (45, k, comb(45, k) * comb(45, k + 1) // 45) for k in range(45)
    ]


def test_a_connection_takes_up_the_file_that_it_makes():
    with permdb.connect() as db:
        with pytest.raises(permdb.TooLargeError):
            db.count("Av(123)", 10_000, keep=True)
        assert os.listdir() == []
        db.count("Av(123)", 4, keep=True)
        assert db.sql("from kept_counts").height == 4
    with pytest.raises(permdb.DatabaseError, match="create=True"):
        FRESH.count("all", keep=True)


def test_statistics_are_carried_along_or_computed(path, caplog):
    with permdb.connect() as db:
        db.dist("Av(1342, 2-31)", "des, lmax, exc, des_set", 6, keep=True)
        for cls, stats, reused in [
            ("Av(2-31, 1342)", "exc, des, exc", True),
            ("Av(2431, 13-2)", "rmax, ascents", True),
            ("Av(2431, 13-2)", "exc.r, des_set.r", True),
            ("ic(Av(1342, 2-31))", "exc.ci, lmax.ci", True),
            ("ic(Av(1342, 2-31))", "exc.ic", False),
            ("Av(2431, 13-2)", "des", False),
            ("Av(2431, 13-2)", "des_set", False),
            ("Av(1342, 231)", "des", False),
        ]:
            caplog.clear()
            assert db.dist(cls, stats, 6, verbose=True).equals(FRESH.dist(cls, stats, 6))
            assert ("kept" in caplog.text) == reused, (cls, stats)


def test_sizes_with_gaps_and_without_members(path, caplog):
    with permdb.connect() as db:
        for size in (1, 2, 5, 9):
            db.dist("Av(123, 4321)", "des", size=size, keep=True)
        assert db.dist("Av(123, 4321)", "des", 9, verbose=True).equals(FRESH.dist("Av(123, 4321)", "des", 9))
        assert db.count("Av(321, 1234)", 10).equals(FRESH.count("Av(321, 1234)", 10))
    assert "sizes 1 to 2: by the kept" in caplog.text and "size 9: by the kept" in caplog.text


def test_keys_are_definitions(writable):
    writable.add_stat("mine", "des")
    writable.add_class("few", "Av(231) & mine < 2")
    writable.dist("few", "mine", 9, keep=True)
    writable.drop("few")
    writable.add_stat("mine", "inv", replace=True)
    writable.add_class("few", "Av(231) & mine < 2")
    assert writable.dist("few", "mine", 9).rows() == FRESH.dist("Av(231) & inv < 2", "inv", 9).rows()
    assert kept() == [("Av(231) & des < 2", 1, 9)]


def test_what_has_no_definition_is_refused(writable):
    writable.add_class("listed", members=["1", "21"])
    writable.add_stat("start", lambda p: p[0], n=2)
    writable.name_map("flip", lambda p: p[::-1])
    writable.count("simple", 2, keep=True)

    def simple(p):
        return True

    for cls in (simple, "listed", "start = 1", "Id(S.flip)", "des.flip = 0"):
        with pytest.raises(permdb.PermdbError, match="kept under their definitions"):
            writable.count(cls, 2, keep=True)
    with pytest.raises(permdb.PermdbError, match="kept under their definitions"):
        writable.wilf(2, 2, stats="start", keep=True)
    assert writable.count("listed", 2)["count"].to_list() == [1, 1]
    assert kept() == [("simple", 1, 2)]


def test_a_forced_method_recomputes_and_a_disagreement_is_an_error(path, cli):
    cli("dist", "Id(S)", "des", "-n", 9, "--keep")
    assert "kept" not in cli("count", "Id(S)", "-n", 9, "--method", "grow", "-v").err
    change("update permdb_kept_values set value = [9] where n = 4 and value = [3]")
    ran = cli("dist", "r(Id(S))", "ascents", "-n", 5, "--method", "scan", "--keep")
    assert ran.code == 2 and "size 4" in ran.err and "1 members with ascents = 3" in ran.err
    assert kept() == [("Id(S)", 1, 9)]
    change("update permdb_kept set total = '15' where n = 4")
    with pytest.raises(permdb.DisagreementError, match=r"has 14 members by scanning.* and 15 in the kept"):
        permdb.count("Id(S)", 5, method="scan")
    assert "damaged at size 4" in cli("dist", "Id(S)", "des").err


def test_checks_of_theorems_take_nothing_that_is_kept(path, cli):
    for cls in ("Id(SS)", "Av(2341, 3[5]241)", "Id(SS) & Av(2341, 3[5]241)"):
        permdb.count(cls, 8, keep=True)
    assert "kept" in cli("compare", "Id(SS)", "Av(2341, 3[5]241)", "-n", 8, "-v").err
    ran = cli("compare", "Id(SS)", "Av(2341, 3[5]241)", "-n", 8, "--sets", "-v")
    assert ran.code == 0 and "kept" not in ran.err
    change("update permdb_kept set total = '1' where n = 8")
    assert "has 9614 members" in cli("verify", "west", "-n", 8).err


def test_a_survey_is_kept_identified_and_dropped(path, cli):
    first = cli("wilf", 4, "-n", 7, "--keep")
    again = cli("wilf", 4, "-n", 7, "--keep", "-v")
    assert again.out == first.out and again.err.count("by the kept counts") == len(kept()) == 7
    with permdb.connect() as db:
        both = [("kept", "Av(1342)", 2), ("kept", "Av(2413)", 2)]
        assert db.lookup([2, 6, 23, 103, 512]).rows() == [
            ("classical", "1342-avoiding permutations, A022558", 2),
            *both,
        ]
        assert db.lookup([1, 1, 2, 6, 23, 103, 513, 2762]).rows() == [("kept", "Av(1324)", 0)]
        assert db.lookup("513 2762").rows() == [("kept", "Av(1324)", 6)]
    longer = cli("identify", "1,2,6,23,103,513,2762,7")
    assert "Av(1324)" in longer.out and "Not all terms are known for Av(1324)" in longer.err
    assert cli("identify", "1,2,6,23,103,513,2763").code == 1
    permdb.distribution("Av(4231)", "des", 3, keep=True)
    assert cli("drop", "kept_distributions").code == 0
    assert permdb.sql("from kept_distributions").is_empty() and len(kept()) == 8
    assert "Av(1324) and Av(4231)" in cli("drop", "av_1324").err and len(kept()) == 6
    assert "nothing is kept" in cli("drop", "Av(1324)").err
    assert cli("drop", "kept_counts").code == 0 and not kept()


def test_identify_needs_no_database(cli):
    Path("stripped").write_text("A000108 ,1,1,2,5,14,42,132,429,1430,4862,\n")
    Path("terms.txt").write_text("42 132 429 1430 4862")
    ran = cli("identify", "terms.txt", "--stripped", "stripped", "-f", "csv")
    assert ran.out == 'source,name,offset\nclassical,"Catalan numbers, A000108",5\noeis,A000108,5\n'
    assert cli("identify", -1, 2, -3, 4, -5).code == 1
    assert cli("identify", "1,2,5", "--strip").code == cli("identify", "x").code == 2
    assert not Path("perms.duckdb").exists()


@pytest.mark.parametrize("stop", [KeyboardInterrupt, permdb.TooLargeError])
def test_finished_sizes_are_kept_when_the_work_stops(path, stop):
    def act():
        raise stop

    with pytest.raises(stop), attach_monitor(Finishing(act)):
        permdb.count("Av(1324)", 14, method="states", keep=True)
    ((_, first, last),) = kept()
    assert first == 1 and 7 < last < 14


def test_ctrl_c_while_stored_rows_are_being_read(path, monkeypatch):
    def decode(n, codes, real=stored.decode_perms):
        if n == 7:
            raise KeyboardInterrupt
        return real(n, codes)

    monkeypatch.setattr(stored, "decode_perms", decode)
    monkeypatch.setattr(stored, "BLOCK_ROWS", 10)
    with pytest.raises(KeyboardInterrupt):
        permdb.count("Av(1324, 54321) & des = 2", 7, keep=True)
    assert kept() == [("Av(1324, 54321) & des = 2", 1, 6)]


# The file is released a moment after its last use, so the other process tries until it gets the lock.
WRITE_WHEN_FREE = """
import duckdb, time
for _ in range(600):
    try:
        print(duckdb.connect("perms.duckdb").sql("from kept_counts").shape[0])
        break
    except duckdb.IOException:
        time.sleep(0.05)
"""


@pytest.mark.parametrize("read_only", [True, False])
def test_others_can_write_during_the_count_and_see_its_sizes(path, monkeypatch, read_only):
    monkeypatch.setattr(cache_writer, "SAVE_SECONDS", 0)
    monkeypatch.setattr("permdb.schema.links._IDLE_POLL_SECONDS", 0.01)
    code = WRITE_WHEN_FREE
    seen = []

    def act():
        seen.append(subprocess.run([sys.executable, "-c", code], capture_output=True, text=True))

    with permdb.connect(read_only=read_only) as db, attach_monitor(Finishing(act)):
        db.count("Av(1324)", 9, keep=True)
        assert db.sql("from kept_counts").height == 9
    assert (seen[0].stdout, seen[0].stderr) == ("7\n", "")


def test_a_lock_is_found_before_the_count_and_costs_no_result_after_it(path, cli, monkeypatch):
    monkeypatch.setattr("permdb.schema.links._IDLE_POLL_SECONDS", 0.01)
    with ExitStack() as stack:
        with attach_monitor(Finishing(lambda: stack.enter_context(held(path, True)))):
            ran = cli("count", "Av(231)", "-n", 5, "--oeis", "--keep")
        assert (ran.code, ran.out) == (2, "1,2,5,14,42\n")
        assert "error: sizes 1 to 5 of Av(231) could not be kept: another process" in ran.err
        ran = cli("count", "Av(231)", "--keep")
        assert (ran.code, ran.out) == (2, "") and "holds the lock" in ran.err


@posix_only
def test_places_that_cannot_be_written_are_refused_at_once(cli):
    Path("notes.txt").write_text("mine")
    for place in ("missing/new.duckdb", "notes.txt", "notes.txt/new.duckdb", "."):
        ran = cli("count", "Av(231)", "--keep", "--db", place)
        assert (ran.code, ran.out) == (2, ""), place
    assert Path("notes.txt").read_text() == "mine"


def test_a_released_file_gains_the_views_and_keeps_the_users_own():
    with tarfile.open(Path(__file__).parents[1] / "data" / "format1.tar.xz") as archive:
        archive.extractall(filter="data")
    os.rename("plain.duckdb", "perms.duckdb")
    change("create view kept_counts as select 'mine'")
    permdb.distribution("Av(2-31) & head < last", "head - last", 6, keep=True)
    assert permdb.sql("from kept_counts").rows() == [("mine",)]
    assert permdb.sql("from permdb_kept_counts").height == 6
    assert permdb.sql("select distinct class, statistics from kept_distributions").rows() == [
        ("Av(2-31) & head < last", "head - last")
    ]
