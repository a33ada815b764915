"""A deadline abandons work that never returns, and keeps what that work had to show."""

import os
import signal
import threading

import pytest
from flint import fmpq_poly, fmpz_mpoly_ctx, fmpz_poly
from stalling import BUDGET, Stall, forks_only

from permdb.deadlines import NEVER, Deadline, use_clock
from permdb.errors import CancelledError, NoProofError, TooLargeError
from permdb.inference import forking
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled


@pytest.fixture
def stall(monkeypatch):
    with use_clock((stalled := Stall(monkeypatch)).read_clock):
        yield stalled


def test_without_a_deadline_the_work_runs_here_and_makes_no_fallbacks():
    def work():
        fall_back_on(lambda: 1 / 0)
        return os.getpid()

    assert run_until(NEVER.share(1 / 2).with_grace(), work, None) == os.getpid()


def test_polynomials_and_errors_come_back(stall):
    x, q = fmpz_mpoly_ctx.get(("x", "q")).gens()
    polynomials = [10**40 * x * q**7 - 1, fmpz_poly([1, -(10**30)]), fmpq_poly([1, 2], 3)]
    assert run_until(Deadline.after(BUDGET), lambda: polynomials, None) == polynomials
    with pytest.raises(ZeroDivisionError):
        run_until(Deadline.after(BUDGET), lambda: 1 / 0, None)


@forks_only
def test_the_last_fallback_is_the_answer_and_the_child_is_gone(stall):
    def work():
        fall_back_on(lambda: "early")
        fall_back_on(os.getpid)
        stall.forever()

    child = run_until(Deadline.after(BUDGET), work, "unstarted")
    with pytest.raises(ProcessLookupError):
        os.kill(child, 0)
    with pytest.raises(NoProofError, match="unstarted"):
        run_until(Deadline.after(BUDGET), stall.forever, NoProofError("unstarted"))


@pytest.mark.parametrize("hindrance", ["the system", "no more processes"])
def test_without_a_fork_the_work_stops_where_it_checks_for_cancellation(stall, monkeypatch, hindrance):
    def refuse():
        raise BlockingIOError

    def work():
        fall_back_on(os.getpid)
        stall.now += BUDGET
        raise_if_cancelled()

    if hindrance == "the system":
        monkeypatch.setattr(forking, "CAN_FORK", False)
    else:
        monkeypatch.setattr(os, "fork", refuse, raising=False)
    assert run_until(Deadline.after(BUDGET), work, None) == os.getpid()


@forks_only
def test_cancelling_is_not_taken_for_the_deadline(stall):
    class CancelledLater(threading.Event):
        def is_set(self):
            return stall.is_stuck()

    monitor = Monitor()
    monitor.cancelled = CancelledLater()
    with attach_monitor(monitor), pytest.raises(CancelledError):
        run_until(Deadline.after(BUDGET), stall.forever, "a partial answer")


@forks_only
def test_a_child_that_is_killed_is_an_error(stall):
    with pytest.raises(TooLargeError, match="ended from outside"):
        run_until(Deadline.after(BUDGET), lambda: os.kill(os.getpid(), signal.SIGKILL), "a partial answer")
