"""The limits of a batch job. A tree of files stands for the kernel's, and the real ones are left alone."""

import os
import subprocess
import sys
import tempfile
import time
import types
from pathlib import Path

import psutil
import pytest
from conftest import PERMDB

import permdb
from permdb import limits
from permdb.counting.methods.slots import passes, storage
from permdb.counting.methods.transfer.work_meter import WorkMeter
from permdb.loaders.build import _limit_duckdb_memory
from permdb.machine import cgroups, mounts, resources
from permdb.monitor import raise_if_cancelled
from permdb.options import RunOptions
from permdb.parallel.threads import cpu_count

GB = 10**9
SPACE = r"\040"  # as the table of mounts writes it
linux_only = pytest.mark.skipif(sys.platform != "linux", reason="needs Linux's limits or devices")
AV_1324 = {"28": 3313004165660965754922, "30": 228437994561962363104048}
UNLIMITED_V1 = 9223372036854771712


def _forget():
    for cached in (cgroups.find_groups, cgroups.cpu_quota, limits.total_memory):
        cached.cache_clear()


@pytest.fixture
def job(monkeypatch, tmp_path):
    """Returns a function that confines this process, on a machine of 64 GB.

    It takes the text of /proc/self/cgroup, the mounts as (source, folder, file system, options), and the files
    below them.
    """
    root = tmp_path / "the kernel"

    def confine(membership="", mounted=(), files=None):
        table = "".join(
            f"30 20 0:99999 {source} {str(root / folder).replace(' ', SPACE)} rw shared:9 - {kind} {kind} {options}\n"
            for source, folder, kind, options in mounted
        )
        for name, text in {"self/cgroup": membership, "self/mountinfo": table, **(files or {})}.items():
            Path(root, name).parent.mkdir(parents=True, exist_ok=True)
            Path(root, name).write_text(f"{text}\n", "utf-8")
        _forget()

    monkeypatch.setattr(mounts, "PROCESS", root / "self")
    monkeypatch.setattr(resources, "physical_memory", lambda: 64 * GB)
    for name in ("SLURM_MEM_PER_NODE", "SLURM_MEM_PER_CPU", "SLURM_CPUS_ON_NODE"):
        monkeypatch.delenv(name, raising=False)
    confine()
    yield confine
    _forget()


def slurm_v1(limit, used=0, cached=0):
    job = "memory/slurm/uid_7/job_42"
    return (
        "5:cpu,cpuacct:/\n4:memory:/slurm/uid_7/job_42/step_0/task_0\n0::/",
        [("/", "memory", "cgroup", "rw,memory"), ("/", "unified", "cgroup2", "rw")],
        {
            "memory/memory.limit_in_bytes": UNLIMITED_V1,
            "memory/slurm/uid_7/job_43/memory.limit_in_bytes": 1000,
            f"{job}/memory.limit_in_bytes": limit,
            f"{job}/memory.usage_in_bytes": used,
            f"{job}/memory.stat": f"inactive_file 0\ntotal_inactive_file {cached}\ntotal_active_file 0",
            f"{job}/step_0/task_0/memory.limit_in_bytes": UNLIMITED_V1,
        },
    )


def slurm_v2(limit, used=0, cached=0):
    job = "cgroup/system.slice/slurmstepd.scope/job_42"
    return (
        "0::/system.slice/slurmstepd.scope/job_42/step_0/user/task_0",
        [("/", "cgroup", "cgroup2", "rw,nsdelegate")],
        {
            "cgroup/system.slice/memory.max": 60 * GB,
            f"{job}/memory.max": limit,
            f"{job}/memory.current": used,
            f"{job}/memory.stat": f"anon 5\ninactive_file {cached // 2}\nactive_file {cached // 2}",
            f"{job}/step_0/user/task_0/memory.max": "max",
        },
    )


def docker_v1(limit, used=0, cached=0):
    """The container sees its own group at the top, under the host's name for it."""
    return (
        "4:memory:/docker/abc",
        [("/docker/abc", "memory", "cgroup", "rw,memory")],
        {
            "memory/memory.limit_in_bytes": UNLIMITED_V1,
            "memory/memory.usage_in_bytes": used,
            "memory/memory.stat": f"hierarchical_memory_limit {limit}\ntotal_active_file {cached}",
        },
    )


def docker_v2(limit, used=0, cached=0):
    return (
        "0::/",
        [("/", "cgroup", "cgroup2", "rw")],
        {
            "cgroup/memory.max": "max",
            "cgroup/memory.high": limit,
            "cgroup/memory.current": used,
            "cgroup/memory.stat": f"inactive_file {cached}",
        },
    )


@pytest.mark.parametrize("setting", [slurm_v1, slurm_v2, docker_v1, docker_v2])
def test_the_limit_of_the_job_bounds_what_is_allowed_and_what_is_spare(job, setting, monkeypatch):
    monkeypatch.setattr(psutil, "virtual_memory", lambda: types.SimpleNamespace(available=50 * GB))
    job(*setting(2 * GB, used=1_500_000_000, cached=400_000_000))
    assert limits.usual_limit().bytes == pytest.approx(1.4 * GB)
    assert limits.spare_memory() == pytest.approx(0.7 * GB)  # 0.9 GB are free, and a tenth of 2 GB is left
    with passes.open_level_builder(RunOptions(memory=8 * GB), WorkMeter()) as builder:
        assert builder.store.max_bytes == pytest.approx(0.7 * GB)


@pytest.mark.parametrize(
    "setting",
    [
        (),
        slurm_v1(UNLIMITED_V1),
        docker_v2("max"),
        docker_v2("\0 nonsense"),
        ("nonsense", *docker_v2(GB)[1:]),
        ("0::/../outside", *docker_v2(GB)[1:]),
        ("4:memory:/docker/other", *docker_v1(GB)[1:]),
    ],
)
def test_without_a_limit_on_this_process_the_machine_is_the_limit(job, setting):
    job(*setting)
    assert (resources.memory_limit(), resources.headroom()) == (64 * GB, float("inf"))


@pytest.mark.parametrize(
    ("variables", "expected"),
    [
        ({"SLURM_MEM_PER_NODE": "2048"}, 2**31),
        ({"SLURM_MEM_PER_CPU": "512", "SLURM_CPUS_ON_NODE": "4"}, 2**31),
        ({"SLURM_MEM_PER_NODE": "0"}, 64 * GB),
        ({"SLURM_MEM_PER_NODE": "lots"}, 64 * GB),
    ],
)
def test_a_slurm_job_without_control_groups(job, monkeypatch, variables, expected):
    for name, value in variables.items():
        monkeypatch.setenv(name, value)
    assert limits.total_memory() == expected
    assert limits.spare_memory() < expected


def test_a_cpu_quota_bounds_the_threads(job, monkeypatch):
    monkeypatch.setattr(os, "sched_getaffinity", lambda _: range(64), raising=False)
    assert cpu_count(None) == 64
    job(
        "0::/a/b",
        [("/", "v2", "cgroup2", "rw")],
        {"v2/a/cpu.max": "250000 100000", "v2/a/b/cpu.max": "max 100000"},
    )
    assert cpu_count(None) == 3
    for quota, expected in ((50_000, 1), (-1, 64)):
        files = {"cpu/cpu.cfs_quota_us": quota, "cpu/cpu.cfs_period_us": 100_000}
        job("3:cpu,cpuacct:/", [("/", "cpu", "cgroup", "rw,cpu,cpuacct")], files)
        assert cpu_count(None) == expected
    monkeypatch.setenv("SLURM_CPUS_ON_NODE", "6")
    assert cpu_count(None) == 6


def test_work_is_stopped_before_the_job_would_be_killed(job, monkeypatch):
    job(*slurm_v2(2 * GB))
    sizes = iter([0.1 * GB, 1.8 * GB, 1.95 * GB, 3 * GB])
    process = types.SimpleNamespace(memory_info=lambda: types.SimpleNamespace(rss=next(sizes)))
    monkeypatch.setattr(psutil, "Process", lambda: process)
    monkeypatch.setattr(limits, "_WATCH_INTERVAL_SECONDS", 0)
    with (
        pytest.raises(permdb.TooLargeError, match=r"1\.4 GB of memory"),
        limits.enforce_limit(limits.usual_limit()),
    ):
        for _ in range(6000):  # ended by the limit
            time.sleep(0.01)
            raise_if_cancelled()
    assert list(sizes) == [3 * GB]


def test_a_build_in_a_small_job_gives_duckdb_half(job, writable):
    job(*docker_v2(2**29))
    with _limit_duckdb_memory(store := writable.session().require_store()):
        assert store.execute("SELECT current_setting('memory_limit')") == [("256.0 MiB",)]


def test_a_lack_of_memory_is_named(job, cli, monkeypatch):
    def refuse(*_, **__):
        raise MemoryError

    job(*docker_v2(2 * GB))
    monkeypatch.setattr(permdb, "connect", refuse)
    ran = cli("count", "baxter")
    assert (ran.code, "out of memory: this process may use 2.0 GB" in ran.err) == (2, True)


@linux_only
@pytest.mark.parametrize("file_system", ["tmpfs", "ext4"])
def test_spilling_to_memory_gets_a_note(job, cli, tmp_path, monkeypatch, file_system):
    device = tmp_path.stat().st_dev
    table = f"1 0 0:99999 / /run rw - tmpfs none rw\n2 0 {os.major(device)}:{os.minor(device)} / / rw - {file_system} none rw"
    job(files={"self/mountinfo": table})
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    command = ["count", "Av(1324)", "--size", 13, "--oeis", "--method", "slots"]
    assert "tmpfs" not in cli(*command).err  # nothing is spilled
    monkeypatch.setattr(limits, "fit_to_job", lambda wanted: 1)
    ran = cli(*command)
    assert (ran.out, ran.err.count("(tmpfs), so this saves no memory")) == (
        "173453058\n",
        file_system == "tmpfs",
    )


def test_spilling_to_memory_stops_before_the_job_is_killed(job, tmp_path, monkeypatch):
    job(*slurm_v2(2 * GB, used=2 * GB - 1000))
    monkeypatch.setattr(mounts, "is_in_memory", lambda folder: True)
    with (
        storage.SpillStore(folder=tmp_path) as store,
        pytest.raises(permdb.DiskError, match="run out; set TMPDIR"),
    ):
        store.spill(storage.Segment(storage.allocate_zeros(10, 2)))


@linux_only
@pytest.mark.slow
@pytest.mark.parametrize(("limit", "size"), [("-v 1300000", "30"), ("-d 500000", "28")])
def test_a_count_spills_under_ulimit(limit, size, tmp_path):
    command = [*PERMDB, "count", "Av(1324)", "--size", size, "--oeis"]
    done = subprocess.run(
        ["sh", "-c", f'ulimit {limit} && exec "$@"', "sh", *command],
        capture_output=True,
        text=True,
        env=os.environ | {"TMPDIR": str(tmp_path)},
    )
    assert (done.returncode, done.stdout) == (0, f"{AV_1324[size]}\n"), done.stderr
    assert not list(tmp_path.glob("permdb-spill-*"))


def test_queries_keep_to_a_limit_that_duckdb_does_not_see(path, monkeypatch):
    monkeypatch.setattr(resources, "memory_limit", lambda: GB)
    assert 0.6 * GB < permdb.sql("select parse_formatted_bytes(current_setting('memory_limit'))").item() < GB
