"""Going as far as time and memory allow, and saying so."""

import re
import time
from math import comb, factorial

import pytest

import permdb
from permdb import Database, PermdbError, TooLargeError, limits
from permdb.counting import timed_run
from permdb.counting.methods import listing
from permdb.counting.planner import choose
from permdb.counting.tallies import Job
from permdb.limits import Cost
from permdb.maths import sequences
from permdb.monitor import Monitor, attach_monitor


class Interrupting(Monitor):
    """Presses Ctrl-C once a size is finished."""

    def __init__(self, size):
        super().__init__()
        self.size, self.reached = size, False

    def report_partial(self, rows):
        self.reached = self.reached or rows()["n"].max() >= self.size

    def report(self, *_):
        if self.reached:
            self.reached = False
            raise KeyboardInterrupt


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        (["count", "Av(1324)", "-n", 24, "--oeis"], "^1,2,6,23,103,513,2762,15793,94776[0-9,]*\n$"),
        (["count", "Av(1324)", "-n", 24, "--bfile", "--from", 0], "^0 1\n1 1\n2 2\n3 6\n"),
        (["count", "Av(1324)", "-n", 14, "--method", "grow", "-f", "csv"], "^n,count\n1,1\n(.*\n)*9,94776\n"),
        (["count", "simple", "-n", 11, "-o", "counts.json"], '"n": ?9, ?"count": ?28146'),
        (["dist", "Av(1324)", "des", "-n", 20, "--triangle", "-f", "csv"], "\n4,1,10,11,1,"),
        (["dist", "Av(1324)", "des", "-n", 20, "--poly", "-f", "latex"], r"^\\begin.align..\nP_.1. &= 1"),
        (["compare", "Av(1324)", "Av(4231)", "--sets", "-n", 20, "-f", "csv"], "\n4,23,23,false,1324,"),
    ],
)
def test_finished_sizes_come_in_the_format_asked_for(cli, monkeypatch, arguments, expected):
    monkeypatch.setattr(listing, "_PIECE_SECONDS", 0.01)
    with attach_monitor(Interrupting(9)):
        ran = cli(*arguments)
    assert (ran.code, "These sizes were finished:" in ran.err) == (130, True)
    assert re.search(expected, ran.out)


def test_growth_in_stages_gives_every_size_once(monkeypatch):
    monkeypatch.setattr(listing, "_PIECE_SECONDS", 1e-4)
    monkeypatch.setattr(listing, "_FRONTIER_ROWS", 20)
    monkeypatch.setattr(listing, "_STAGE_RISE", 2)
    context = Database().context(method="grow")
    assert len(listing.plan(context, Job(context.cls("Av(231)"), range(1, 14)))) > 2
    assert Database().count("Av(231)", 13, method="grow")["count"].to_list() == list(
        map(sequences.catalan, range(1, 14))
    )


@pytest.mark.parametrize(
    ("cls", "method"),
    [("simple", "scan"), ("Av(1324) & fp = 1", "grow"), ("Av(1324)", "states"), ("Av(1324)", "slots")],
)
def test_a_refusal_names_a_size_that_runs(monkeypatch, cls, method):
    monkeypatch.setattr(limits, "LIMIT_SECONDS", 3)
    monkeypatch.setattr("permdb.counting.planner._EXPLORING_SECONDS", 0.3)
    with pytest.raises(TooLargeError, match="would take about") as refusal:
        Database().count(cls, size=50, method=method)
    size = int(re.search(r"fits is (\d+)", str(refusal.value))[1])
    monkeypatch.setattr(limits, "LIMIT_SECONDS", 30)  # the machine may have become busy
    assert size > 6
    assert Database().count(cls, size=size, method=method).height == 1


@pytest.mark.parametrize(
    ("cls", "stats", "size"), [("des = 1", "", 255), ("Av(123)", "peak", 120), ("Av(231)", "", 255)]
)
def test_what_grows_like_a_polynomial_is_not_refused(monkeypatch, cls, stats, size):
    monkeypatch.setattr("permdb.counting.planner._EXPLORING_SECONDS", 0.3)
    context = Database().context()
    (work,) = choose(context, Job(context.cls(cls), [size], context.stats(stats or None)))
    assert work.forecast.least.within(limits.usual())


def test_marks_of_dead_states_are_dropped():
    rows = (
        Database().dist("Av(21)", "des,lmax,lmin,rmax,rmin", size=61, method="states", memory="50MB").rows()
    )
    assert rows == [(61, 0, 61, 1, 1, 61, 1)]


def test_the_clock_stops_what_was_thought_quick(monkeypatch, cli):
    monkeypatch.setattr(limits, "LIMIT_SECONDS", 0.5)
    monkeypatch.setattr("permdb.counting.forecasting.scanning_seconds", lambda *_: 0)
    monkeypatch.setattr("permdb.counting.runner.require_affordable", lambda *_: None)
    ran = cli("count", "simple", "-n", 14, "--oeis")
    assert (ran.code, "the limit of 0.5 seconds was reached" in ran.err) == (2, True)
    assert ran.out.startswith("1,2,0,2,")


def test_real_memory_is_watched():
    held = []

    def hoard():
        with limits.enforce_limit(Cost(60, 1e6)):
            while len(held) < 400:
                held.append(b"x" * 5_000_000)
                time.sleep(0.005)
                permdb.monitor.raise_if_cancelled()

    with pytest.raises(TooLargeError, match="of memory was reached"):
        hoard()


@pytest.mark.parametrize(
    ("cls", "term"),
    [
        ("baxter", sequences.baxter),
        ("Av(12) | ~Av(12) & fp <= n", factorial),
        ("Av(132, 321) & fp <= n", lambda n: comb(n, 2) + 1),
    ],
)
def test_seconds_give_the_first_terms(cls, term):
    counts = Database().count(cls, seconds=0.7)["count"].to_list()
    assert len(counts) >= 7
    assert counts == [term(n) for n in range(1, len(counts) + 1)]


def test_seconds_with_a_last_size_a_single_size_and_other_commands(cli):
    assert cli("count", "baxter", "-n", 12, "--seconds", 100) == cli("count", "baxter", "-n", 12)
    assert cli("count", "baxter", "--size", 12, "--seconds", 100) == cli("count", "baxter", "--size", 12)
    ((n, count),) = Database().count("baxter", size=200, seconds=0.5).rows()
    assert count == sequences.baxter(n)
    rows = Database().dist("Av(231)", "des", seconds=0.5, shape="summary")
    assert rows["count"].to_list() == list(map(sequences.catalan, range(1, rows.height + 1)))
    ran = cli("compare", "Av(1342)", "Av(2413)", "--seconds", 0.7, "-f", "csv")
    assert ran.code == 0
    assert ran.err.endswith(f"Holds for n ≤ {len(ran.out.splitlines()) - 1}.\n")
    assert cli("compare", "Av(1342)", "Av(1324)", "--seconds", 0.7).code == 1


def test_a_step_that_is_cut_short_counts_nothing_twice(monkeypatch):
    real, calls = timed_run.in_turns, []

    def failing(chosen):
        for turn in real(chosen):
            yield turn
            calls.append(turn)
            if len(calls) == 1:
                raise TooLargeError("for the test")

    monkeypatch.setattr(timed_run, "in_turns", failing)
    assert (
        Database()
        .compare("baxter", "Id(SiS)", n=9, seconds=100)
        .equals(Database().compare("baxter", "Id(SiS)", n=9))
    )


@pytest.mark.parametrize(
    ("options", "said"),
    [
        ({"seconds": 0}, "positive number"),
        ({"seconds": float("nan")}, "positive number"),
        ({"seconds": "soon"}, "positive number"),
        ({"memory": "lots"}, "such as 2GB"),
        ({"memory": "2"}, "at least 50MB, not 2 bytes"),
        ({"checkpoint": ""}, "path of a folder"),
        ({"checkpoint": __file__}, "it is a file"),
        ({"checkpoint": "kept", "method": "grow"}, "only slots keep"),
    ],
)
def test_bad_options(options, said):
    with pytest.raises(PermdbError, match=said):
        Database().count("baxter", 5, **options)


def test_amounts_of_memory():
    assert list(map(limits.read_memory, ["2GB", "1.5 g", "512MiB", 10**8, "1tb"])) == [
        2e9,
        1.5e9,
        2**29,
        1e8,
        1e12,
    ]


def test_auto_takes_the_cheaper_engine(cli):
    for cls, n in (("Av(25314)", 18), ("Av(1324)", 24)):
        assert "by slots" in cli("count", cls, "--size", n, "-v").err
    assert "by states" in cli("count", "Av(1324)", "--size", 17, "-v").err
