"""A real Dask scheduler and workers, all on loopback."""

import json
import os
import socket
import subprocess
import sys
import threading
import time
from contextlib import contextmanager
from pathlib import Path

import pytest
from conftest import KILLED, PERMDB, SCRIPTS, assert_same_rows, posix_only

import permdb
from permdb import ClusterError
from permdb.counting import tuning
from permdb.counting.methods.slots import distributed

pytestmark = pytest.mark.slow

LOOPBACK = ["--host", "127.0.0.1", "--no-dashboard", "--dashboard-address", "127.0.0.1:0"]


@contextmanager
def dask(*arguments, cwd=None):
    quiet = {"stdout": subprocess.DEVNULL, "stderr": subprocess.DEVNULL}
    with subprocess.Popen([f"{SCRIPTS}/dask", *map(str, arguments), *LOOPBACK], cwd=cwd, **quiet) as process:
        try:
            yield process
        finally:
            process.kill()


def wait_until(condition):
    deadline = time.monotonic() + 90
    while not condition():
        assert time.monotonic() < deadline
        time.sleep(0.02)


@pytest.fixture(scope="module")
def scheduler(tmp_path_factory):
    file = tmp_path_factory.mktemp("dask") / "scheduler.json"
    with dask("scheduler", "--port", 0, "--scheduler-file", file):
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        yield json.loads(file.read_text())["address"]


def worker(scheduler, *options, cwd=None):
    return dask("worker", scheduler, "--nthreads", 1, "--no-nanny", *options, cwd=cwd)


@posix_only
def test_questions_and_a_killed_client(scheduler, db, cli):
    with worker(scheduler), worker(scheduler):
        for command in (
            ["count", "Av(1324)", "-n", 11],
            ["count", "simple", "-n", 9],
            ["count", "involution & Av(1324)", "-n", 15],
            ["dist", "Id(PP)", "des", "--size", 12],
            ["dist", "Id(SS) & Av(mesh(123; (1,1)))", "des, occ(2-31)", "-n", 9],
            ["compare", "Id(SS)", "Id(SrS)", "--stats", "fp"],
        ):
            assert cli(*command, "--scheduler", scheduler) == cli(*command)
        assert subprocess.run([sys.executable, "-c", KILLED, "shards", scheduler]).returncode == -9
        assert permdb.sql("select max(n) from perms").item() == 6
        assert cli("build", 7, "--shards", "shards", "--scheduler", scheduler).code == 0
    assert_same_rows(db)
    assert cli("check").code == 0


@posix_only
@pytest.mark.parametrize("checkpoint", [False, True])
def test_slots_spread_and_outlive_a_worker(scheduler, monkeypatch, tmp_path, checkpoint):
    monkeypatch.setattr(distributed, "MIN_DISTRIBUTED_MOVES", 3000)
    monkeypatch.setattr(distributed, "_MAX_FETCHED_BYTES", 0)
    monkeypatch.setattr(tuning, "CHECKPOINT_AFTER_SECONDS", 0)
    gather, remote, fetched, read = (
        distributed.DistributedLevelBuilder.gather,
        [],
        [],
        distributed._RemoteSegment.read,
    )
    monkeypatch.setattr(
        distributed._RemoteSegment, "read", lambda part, *rest: fetched.append(part) or read(part, *rest)
    )
    with worker(scheduler), worker(scheduler) as doomed, permdb.connect(scheduler=scheduler) as database:
        wait_until(lambda: database._cluster.threads == 2)

        def gathering(*arguments):
            parts = gather(*arguments)
            remote.extend(len(part) for part in parts if isinstance(part, distributed._RemoteSegment))
            if len(remote) > 8:
                doomed.kill()
            return parts

        monkeypatch.setattr(distributed.DistributedLevelBuilder, "gather", gathering)
        found = database.dist(
            "Av(1324)", "des", size=15, method="slots", checkpoint=tmp_path if checkpoint else None
        )
        assert doomed.wait(10) == -9
    assert found.equals(permdb.Database().dist("Av(1324)", "des", size=15, method="states"))
    assert sum(map(len, fetched)) < sum(remote) / 100  # only finished permutations pass through the client


# The worker dies as it is about to publish its second shard.
DYING = """
import os, signal
real, calls = os.replace, []
def replace(source, target):
    if str(target).endswith(".parquet"):
        calls.append(target)
        if len(calls) == 2:
            os.kill(os.getpid(), signal.SIGKILL)
    real(source, target)
os.replace = replace
"""


@posix_only
def test_a_worker_killed_in_mid_build(scheduler, db):
    Path("dying.py").write_text(DYING)
    command = [*PERMDB, "build", "7", "--shards", "shards", "--shard-from", "6", "--scheduler", scheduler]
    with worker(scheduler, "--preload", "dying.py") as doomed, subprocess.Popen(command) as build:
        try:
            assert doomed.wait(90) == -9
            with worker(scheduler), worker(scheduler):
                assert build.wait(90) == 0
        finally:
            build.kill()
    assert_same_rows(db)
    assert len(os.listdir("shards")) == 6 + 7 + len([".permdb"])


@pytest.mark.parametrize(
    ("preload", "said"),
    [
        ("import permdb; permdb.__version__ = '0.0.1'", r"has permdb 0\.0\.1.*install the same version"),
        ("import sys; sys.modules['permdb'] = None", "cannot import permdb"),
    ],
)
def test_a_worker_with_another_version(scheduler, preload, said):
    Path("other.py").write_text(preload)
    other = worker(scheduler, "--preload", "other.py")
    with other, permdb.connect(scheduler=scheduler) as db, pytest.raises(ClusterError, match=said):
        db.count("baxter")


@pytest.mark.skipif(
    not os.path.exists("/proc/self/cwd"), reason="needs a path that differs between processes"
)
def test_a_worker_without_the_folder(scheduler, tmp_path_factory):
    with (
        worker(scheduler, cwd=tmp_path_factory.mktemp("elsewhere")),
        pytest.raises(ClusterError, match="not share"),
    ):
        permdb.build(n=5, shards="/proc/self/cwd/shards", shard_from=5, scheduler=scheduler)
    assert permdb.connect().bound == 4


def test_a_scheduler_that_does_not_answer(cli, monkeypatch):
    monkeypatch.setattr("permdb.parallel.cluster._CONNECT_SECONDS", 1)
    with socket.socket() as unused:
        unused.bind(("127.0.0.1", 0))
        ran = cli("count", "baxter", "--scheduler", f"tcp://127.0.0.1:{unused.getsockname()[1]}")
    assert ran.code == 2
    assert "cannot use the scheduler" in ran.err


@pytest.mark.parametrize("moment", ["between questions", "during one"])
def test_a_scheduler_that_is_lost(moment, tmp_path, monkeypatch):
    monkeypatch.setattr("permdb.parallel.cluster._CONNECT_SECONDS", 2)
    file = tmp_path / "scheduler.json"
    with dask("scheduler", "--port", 0, "--scheduler-file", file) as process:
        wait_until(lambda: file.exists() and file.read_text().endswith("}"))
        with permdb.connect(scheduler=json.loads(file.read_text())["address"]) as db:
            assert db.session().options.cluster.threads == 1
            threading.Timer(0.5 * (moment == "during one"), process.kill).start()  # no worker ever comes
            if moment == "between questions":
                process.wait()
            with pytest.raises(ClusterError, match=r"the scheduler tcp://127\S+ was lost"):
                db.count("simple", 9)


@contextmanager
def small_cluster(memory):
    from distributed import LocalCluster

    addresses = {"dashboard_address": "127.0.0.1:0", "worker_dashboard_address": "127.0.0.1:0"}
    with LocalCluster(
        host="127.0.0.1",
        n_workers=1,
        threads_per_worker=1,
        memory_limit=memory,
        scheduler_kwargs={"dashboard": False},
        **addresses,
    ) as cluster:
        yield cluster.scheduler_address


def test_a_worker_with_too_little_memory(cli):
    with small_cluster("400MB") as address:
        ran = cli("count", "Av(1324)", "-n", 28, "--format", "csv", "--scheduler", address)
    assert (ran.code, "16,62300851632" in ran.out) == (2, True)
    assert "the workers' memory (400 MB each)" in ran.err


def test_workers_that_stay_paused(cli, monkeypatch):
    from dask import config

    monkeypatch.setattr("permdb.parallel.cluster._PAUSED_SECONDS", 0)
    with config.set({"distributed.worker.memory.terminate": False}), small_cluster("20MB") as address:
        ran = cli("count", "simple", "-n", 9, "--scheduler", address)
    assert (ran.code, "paused every worker because the workers' memory (20 MB each)" in ran.err) == (2, True)


def test_without_dask(cli, monkeypatch):
    monkeypatch.setitem(sys.modules, "distributed", None)
    assert "'.[cluster]'" in cli("count", "baxter", "--scheduler", "local").err


def test_a_local_cluster(db):
    done = subprocess.run(
        [*PERMDB, "build", "7", "--shards", "s", "--shard-from", "7", "--scheduler", "local"],
        capture_output=True,
        text=True,
    )
    assert (done.returncode, done.stderr.count("\n")) == (0, 1), done.stderr
    assert_same_rows(db)
