import gc
import os
import shutil
import subprocess
import sys
import sysconfig
from contextlib import contextmanager
from dataclasses import dataclass
from functools import cache

import pytest
import typer
from hypothesis import HealthCheck, settings
from typer import testing

import permdb
from permdb.deadlines import use_clock
from permdb.monitor import Monitor

gc.set_threshold(100_000)  # the default spends a fifth of the tests' time collecting
testing._get_command = cache(typer.main.get_command)  # making the commands takes longer than running most
settings.register_profile(
    "permdb",
    derandomize=True,
    database=None,
    deadline=None,
    max_examples=40,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("permdb")


@pytest.fixture(autouse=True)
def _empty_folder(tmp_path, monkeypatch):
    """Each test starts where there is no database, and keeps its state to itself."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("PERMDB_DB", raising=False)
    monkeypatch.delenv("NO_COLOR", raising=False)
    monkeypatch.setenv("PERMDB_DEBUG", "1")
    monkeypatch.setenv("XDG_STATE_HOME", str(tmp_path / ".state"))


@pytest.fixture(scope="session")
def built(tmp_path_factory):
    """The path of a size-7 database that no test changes."""
    path = tmp_path_factory.mktemp("built") / "seven.duckdb"
    permdb.build(path, 7)
    return path


@pytest.fixture(scope="session")
def db(built):
    with permdb.connect(built) as database:
        yield database


@pytest.fixture(params=["stored", "computed"])
def either(request, db):
    return db if request.param == "stored" else permdb.Database()


@pytest.fixture
def path(built, tmp_path):
    """A size-7 database of the test's own, in the default place."""
    return shutil.copy(built, tmp_path / "perms.duckdb")


def restored(folder):
    """Put a folder back as it was when this was first called: shards are listed by their absolute paths."""
    if not (kept := folder.with_suffix(".kept")).exists():
        shutil.copytree(folder, kept)
    shutil.rmtree(folder)
    return shutil.copytree(kept, folder)


@pytest.fixture
def writable(path):
    with permdb.connect(path, read_only=False) as database:
        yield database


@dataclass
class Ran:
    code: int
    out: str
    err: str


@pytest.fixture
def cli():
    """Runs a command in this process."""
    from permdb.cli import application

    def run(*arguments, stdin=None):
        result = testing.CliRunner().invoke(
            application(), list(map(str, arguments)), input=stdin, catch_exceptions=False
        )
        return Ran(result.exit_code, result.stdout, result.stderr)

    return run


posix_only = pytest.mark.skipif(os.name != "posix", reason="needs POSIX signals, terminals or file semantics")

ENDLESS = "select count(*) from perms a, perms b, perms c where hash(a.rank, b.rank, c.rank) = 7"
SCRIPTS = sysconfig.get_path("scripts")
PERMDB = [sys.executable, "-m", "permdb"]
# The current duckdb shell, and an older one if $PERMDB_OLD_SHELL names it, as .ci/run does.
SHELLS = [shutil.which("duckdb", path=SCRIPTS), *filter(None, [os.environ.get("PERMDB_OLD_SHELL")])]


@pytest.fixture
def shell():
    """Runs SQL in each stock duckdb shell. All must give the same lines of CSV, or all name the `error`."""

    def run(sql, file=None, error=None):
        arguments = ["-csv", "-noheader", *(["-readonly", str(file)] if file else []), "-c", sql]
        options = {"capture_output": True, "text": True, "stdin": subprocess.DEVNULL}
        results = [subprocess.run([program, *arguments], **options) for program in SHELLS]
        for done in results:
            if error:
                assert done.returncode and error in done.stderr, done
            else:
                assert (done.returncode, done.stderr, done.stdout) == (0, "", results[0].stdout)
        return results[0].stdout.splitlines()

    return run


@contextmanager
def held(path, read_only):
    """Another process has the database open."""
    code = (
        f"import duckdb; c = duckdb.connect({str(path)!r}, read_only={read_only}); print(flush=True); input()"
    )
    with subprocess.Popen(
        [sys.executable, "-c", code], stdin=subprocess.PIPE, stdout=subprocess.PIPE
    ) as process:
        process.stdout.readline()
        try:
            yield
        finally:
            process.kill()


def assert_same_rows(expected, **options):
    assert permdb.sql("from perms order by n, rank", **options).equals(expected.sql("from perms"))


# Builds size 7 as shards, and is killed half way.
KILLED = """
import os, signal, sys, permdb
from permdb.monitor import Monitor, attach_monitor

class Kill(Monitor):
    def report(self, label, done, total, unit):
        if done > 3000:
            os.kill(os.getpid(), signal.SIGKILL)

if __name__ == "__main__":
    with attach_monitor(Kill()):
        permdb.build(n=7, shards=sys.argv[1], shard_from=7, scheduler=sys.argv[2] or None)
"""


class StoppedClock:
    """A clock for deadlines that moves only when a test moves it."""

    def __init__(self):
        self.now = 0.0

    def __call__(self):
        return self.now


@pytest.fixture
def clock():
    """Every run of this test takes its options' clock from here, so no deadline passes by itself."""
    with use_clock(stopped := StoppedClock()):
        yield stopped


class TimeUpAt(Monitor):
    """Puts the clock forward by so many seconds once a size has been finished."""

    def __init__(self, clock, size, seconds):
        super().__init__()
        self.clock, self.size, self.seconds = clock, size, seconds

    def report_partial(self, make_answer):
        answer = make_answer()
        if answer["n" if "n" in answer.columns else "checked_to"].max() >= self.size:
            self.clock.now = self.seconds
