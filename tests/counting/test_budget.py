"""A time budget covers the whole answer, a partial answer names its size, and force lifts every time limit."""

import itertools
import re
from types import SimpleNamespace

import pytest

from permdb import Database, TooLargeError, limits
from permdb.commands import compare
from permdb.counting import examples, timed_run, tuning
from permdb.maths import moves, sequences
from permdb.maths.expressions import tables

HOUR = ["--seconds", 3600]

pytestmark = pytest.mark.usefixtures("clock")


@pytest.fixture
def slow_printing(monkeypatch):
    """Printing a count takes 400 s, so that an hour and its grace have room for four sizes."""
    monkeypatch.setattr(tuning, "PRINT_SECONDS_PER_CELL", 400)


def test_sizes_that_cannot_be_printed_in_time_are_left_out_and_a_note_says_so(cli, slow_printing):
    ran = cli("count", "Av(1324)", "-n", 30, *HOUR, "--oeis")
    assert (ran.code, ran.out) == (0, "1,2,6,23\n")
    assert "note: The answer goes up to size 4: the next is out of reach in the time allowed." in ran.err


def test_a_single_size_that_is_not_reached_names_the_one_that_is(cli, slow_printing):
    ran = cli("count", "Av(231)", "--size", 200, *HOUR, "--oeis")
    size = int(re.search(r"This is the answer for size (\d+): size 200 is out of reach", ran.err)[1])
    assert ran.out == f"{sequences.catalan(size)}\n"


@pytest.mark.parametrize("command", [["dist", "Av(231)", "des"], ["compare", "Av(231)", "Av(123)"]])
def test_other_commands_name_the_size_too(cli, slow_printing, command):
    ran = cli(*command, "-n", 30, *HOUR, "-f", "csv")
    assert f"goes up to size {ran.out.splitlines()[-1].split(',')[0]}:" in ran.err


def test_a_whole_answer_has_no_note(cli):
    assert "note" not in cli("count", "Av(1324)", "-n", 9, *HOUR).err


def test_a_summary_ends_at_the_last_size_that_was_worked_out_in_time(cli, monkeypatch):
    from permdb.maths import summaries

    real, sizes = summaries.shape_properties, []

    def shape(counts):
        sizes.append(len(counts))
        if len(counts) == 6:
            raise TooLargeError("the time is over")
        return real(counts)

    monkeypatch.setattr(summaries, "shape_properties", shape)
    ran = cli("dist", "all", "des", "--summary", "-n", 9, *HOUR, "-f", "csv")
    assert (ran.code, len(ran.out.splitlines()), "goes up to size 5" in ran.err) == (0, 6, True)
    assert sizes == [1, 2, 3, 4, 5, 6]  # none is worked out twice


def test_a_witness_is_looked_for_once_and_the_verdict_outlives_it(cli, monkeypatch):
    calls = []

    def out_of_time(*arguments):
        calls.append(arguments)
        raise TooLargeError("the time is over")

    monkeypatch.setattr(examples, "_try_plans", out_of_time)
    ran = cli("compare", "Av(1342)", "Av(1324)", "-n", 9, *HOUR)
    assert (ran.code, len(calls), "no time left to find one" in ran.err) == (1, 2, True)
    assert "Fails at n = 6" in ran.err


def test_a_single_size_under_a_budget_has_its_own_witness():
    rows = Database().compare("Av(1342)", "Av(1324)", size=10, seconds=3600)
    assert rows.equals(Database().compare("Av(1342)", "Av(1324)", size=10))
    assert compare.summarise_comparison(rows).startswith("Fails at n = 10")


def test_sizes_that_need_a_table_of_all_permutations_are_tried_one_at_a_time(monkeypatch):
    real, tops = timed_run.plan_count, []
    monkeypatch.setattr(timed_run, "plan_count", lambda *given: tops.append(given[1].top) or real(*given))
    Database().count("fertility(S) = 1 & Av(312, 1432)", 9, seconds=3600)
    assert tops == [7, 8, 9]


def slow_clock(monkeypatch, module):
    """Make every timing in the module come out as ten hours."""
    monkeypatch.setattr(module, "time", SimpleNamespace(perf_counter=itertools.count(0, 36_000).__next__))


@pytest.mark.parametrize("question", ["count", "list"])
@pytest.mark.parametrize(("module", "cls"), [(moves, "distance(mine) = 1"), (tables, "fertility(B) = 64")])
def test_force_lifts_the_time_limit_of_a_table(monkeypatch, question, module, cls):
    def ask(**options):
        database = Database()
        database.name_moves("mine", lambda p: ((v, *p[:k], *p[k + 1 :]) for k, v in enumerate(p)))
        return getattr(database, question)(cls, size=7, **options)

    expected = ask()
    monkeypatch.setattr(tables, "_BLOCK_ROWS", 500)
    slow_clock(monkeypatch, module)
    with pytest.raises(TooLargeError, match=r"tabulating .* at size 7 would take about .* --force"):
        ask()
    assert expected.height
    assert ask(force=True).equals(expected)


def test_show_gives_up_a_slow_orbit_unless_forced(cli, monkeypatch):
    expected = cli("show", "416253", "--stats", "des, orbit(foata.c)", "-f", "csv")
    monkeypatch.setattr(limits, "MAX_ORBIT_SECONDS", 0)
    ran = cli("show", "416253", "--stats", "des, orbit(foata.c)", "-f", "csv")
    assert ran.out.endswith("\n6,416253,3,\n")
    assert "steps along the orbit; use --force" in ran.err
    assert cli("show", "416253", "--stats", "des, orbit(foata.c)", "-f", "csv", "--force") == expected


def test_a_limit_of_the_definition_is_not_blamed_on_time(cli):
    said = cli("count", "holeyness = 0 & Av(12)", "-n", 25, *HOUR).err
    assert "goes up to size 20: the next is past a limit of the definition" in said


@pytest.mark.parametrize("size", [[], ["--size", 100]])
def test_the_limit_of_listing_is_not_blamed_on_time(cli, size):
    ran = cli("count", "Av(12) & cyc = 1", *size, *HOUR)
    assert (ran.code, "in the time allowed" in ran.err) == (0, False)
    assert "even with more time (size 61 is past the limit of 60" in ran.err


def test_list_does_not_blame_time_for_a_limit_on_memory(cli, monkeypatch):
    monkeypatch.setattr(limits, "MAX_SORTED_BYTES", 100)
    question = ["list", "Av(231)", "--method", "grow", *HOUR]
    assert "size 4: the next is out of reach even with more time (putting" in cli(*question).err
    ran = cli(*question, "--size", 5)
    assert (ran.code, "putting these members in order" in ran.err) == (2, True)


def test_force_is_not_suggested_for_an_hour_that_the_user_gave(cli):
    question = ["orbits", "r", "simple", "-n", 20]
    assert "or use --force" in cli(*question).err
    assert "or raise --seconds" in cli(*question, *HOUR).err
