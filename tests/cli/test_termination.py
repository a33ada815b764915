"""SIGTERM, which a batch system sends at its time limit, is treated like Ctrl-C."""

import os
import signal
import subprocess
import tempfile
import threading
import time
import weakref

import pytest
from conftest import PERMDB, SCRIPTS, posix_only

from permdb import limits
from permdb.cli.termination import Termination
from permdb.counting import cache_writer
from permdb.counting.methods.slots import levels

pytestmark = posix_only

# No sizes are reported while the methods are being weighed, and a signal must not race with that.
WITHOUT_EXPLORING = (
    "from permdb import cli; from permdb.counting import tuning; tuning.EXPLORE_SECONDS = 0; cli.main()"
)


@pytest.fixture(autouse=True)
def _default_handler():
    before = signal.signal(signal.SIGTERM, signal.SIG_DFL)
    yield
    signal.signal(signal.SIGTERM, before)


def terminate():
    assert signal.getsignal(signal.SIGTERM) != signal.SIG_DFL  # that would end the tests
    signal.raise_signal(signal.SIGTERM)


def test_finished_sizes_are_printed_and_kept_and_spills_are_removed(cli, monkeypatch, tmp_path):
    next_level, finish, spills = levels.next_level, cache_writer.CacheWriter.finish, []

    def terminate_in_a_later_pass(automaton, t, *rest):
        if automaton.top > 12 and t == 8:
            spills.extend(tmp_path.glob("permdb-spill-*"))
            terminate()
        return next_level(automaton, t, *rest)

    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    monkeypatch.setattr("permdb.counting.tuning.EXPLORE_SECONDS", 0)
    monkeypatch.setattr(limits, "fit_to_job", lambda wanted: 1)
    monkeypatch.setattr(levels, "next_level", terminate_in_a_later_pass)
    monkeypatch.setattr(
        cache_writer.CacheWriter, "finish", lambda keeper: (terminate(), finish(keeper))
    )  # a second one
    ran = cli("count", "Av(1324)", "-n", 22, "--method", "slots", "--keep", "--format", "csv")
    assert (ran.code, ran.err.splitlines()[-1], ran.out.splitlines()[-1]) == (
        143,
        "terminated",
        "12,25431452",
    )
    assert "Kept sizes 1 to 12" in ran.err
    assert spills and not list(tmp_path.glob("permdb-spill-*"))


def test_a_signal_that_lands_in_a_finalizer_is_not_lost():
    with pytest.raises(KeyboardInterrupt), Termination().interrupting():
        weakref.finalize(threading.Event(), terminate)
        for _ in range(6000):  # ended by the interrupt
            time.sleep(0.01)


@pytest.mark.parametrize("handler", [signal.SIG_DFL, signal.SIG_IGN, print])
def test_the_handler_of_the_caller_is_kept(cli, handler):
    signal.signal(signal.SIGTERM, handler)
    assert cli("show", "132").code == 0
    assert signal.getsignal(signal.SIGTERM) == handler


def terminate_when(is_ready, *arguments):
    """Run a command, and send it SIGTERM once it is ready. Returns its exit code, output and messages."""
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, "text": True}
    with subprocess.Popen(
        [PERMDB[0], "-c", WITHOUT_EXPLORING, *arguments], env=os.environ | {"TMPDIR": os.getcwd()}, **pipes
    ) as process:
        try:
            while not is_ready() and process.poll() is None:
                time.sleep(0.02)
            process.terminate()
            out, err = process.communicate(timeout=60)
        finally:
            process.kill()
    return process.returncode, out, err


@pytest.mark.slow
def test_a_count_that_is_spilling(tmp_path):
    def is_spilling():
        return any(tmp_path.glob("permdb-spill-*"))

    code, out, _ = terminate_when(
        is_spilling, "count", "Av(1324)", "-n", "31", "--memory", "50MB", "-f", "csv"
    )
    assert (code, "16,62300851632" in out, is_spilling()) == (143, True, False)


@pytest.mark.slow
def test_a_query(path):
    query = (
        "copy (select 1) to 'started.csv'; select count(*) from range(1000000000000) where hash(range) = 7"
    )
    assert terminate_when((path.parent / "started.csv").exists, "sql", query) == (143, "", "terminated\n")


@pytest.mark.slow
def test_the_tui_gives_the_terminal_back(path):
    import pexpect

    terminal = os.environ | {"TERM": "xterm-256color"}
    with pexpect.spawn(f"{SCRIPTS}/permdb", ["tui"], dimensions=(24, 80), env=terminal, timeout=60) as child:
        child.expect("2074")
        child.kill(signal.SIGTERM)
        child.expect(pexpect.EOF)
    assert (child.exitstatus, b"\x1b[?1049l" in child.before, b"Traceback" in child.before) == (
        143,
        True,
        False,
    )
