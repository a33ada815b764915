"""The limits of Linux's control groups, by which SLURM, Docker and systemd confine a job.

A process is bound by its own group and by every group above it. SLURM, for one, sets the limit on the job and
runs the process three levels further down. Versions 1 and 2 name their files differently, and a machine may
use both, so the files of both are read.
"""

import math
from contextlib import suppress
from functools import cache
from pathlib import Path, PurePosixPath

from permdb.machine.mounts import list_mounts, read_lines, read_process_file

_MEMORY_LIMIT_FILES = ("memory.limit_in_bytes", "memory.max", "memory.high")
_NO_LIMIT = 2**62  # Version 1 writes a number of bytes above this where version 2 writes "max".


@cache
def find_groups(controller: str) -> list[Path]:
    """Find the folders of this process's group and of the visible groups above it, for "memory" or "cpu"."""
    paths = {}  # The keys are the types of the file systems that show the groups.
    for line in read_process_file("cgroup"):
        controllers, _, path = line.partition(":")[2].partition(":")
        if not controllers:
            paths["cgroup2"] = PurePosixPath(path)
        elif controller in controllers.split(","):
            paths["cgroup"] = PurePosixPath(path)
    folders = []
    for mount in list_mounts():
        group = paths.get(mount.file_system)
        if group is None or (mount.file_system == "cgroup" and controller not in mount.options):
            continue
        if group.is_relative_to(mount.source) and ".." not in group.parts:
            relative = group.relative_to(mount.source)  # A container sees only its own branch.
            folders += [mount.point / level for level in (relative, *relative.parents)]
    return folders


def _read_numbers(file: Path) -> list[int]:
    """Read the integers in a file. A missing file gives none, and so does one with "max" in it."""
    try:
        return [int(word) for line in read_lines(file) for word in line.split()]
    except ValueError:
        return []


def _read_memory_statistics(group: Path) -> dict[str, int]:
    """Read the named amounts in a group's `memory.stat`."""
    statistics = {}
    for line in read_lines(group / "memory.stat"):
        with suppress(ValueError):
            name, amount = line.split()
            statistics[name] = int(amount)
    return statistics


def _read_memory_limit(group: Path) -> float:
    """Read a group's tightest memory limit in bytes, or infinity if it has none."""
    limits = [limit for name in _MEMORY_LIMIT_FILES for limit in _read_numbers(group / name)]
    # Version 1 also tells the limit of the groups above, which a container cannot see.
    limits.append(_read_memory_statistics(group).get("hierarchical_memory_limit", _NO_LIMIT))
    return min((limit for limit in limits if 0 < limit < _NO_LIMIT), default=math.inf)


def _read_memory_use(group: Path) -> int:
    """Read the bytes that a group holds, without the cached files that the kernel would drop to make room."""
    used = _read_numbers(group / "memory.current") or _read_numbers(group / "memory.usage_in_bytes")
    statistics = _read_memory_statistics(group)
    cached = sum(
        statistics.get(f"total_{name}", statistics.get(name, 0)) for name in ("active_file", "inactive_file")
    )
    return max(0, sum(used) - cached)


def memory_limit() -> float:
    """Return the tightest memory limit of this process's control groups in bytes, or infinity."""
    return min(map(_read_memory_limit, find_groups("memory")), default=math.inf)


def free_memory() -> float:
    """Return the bytes left before some control group reaches its limit, counting its other processes too."""
    limits = {group: _read_memory_limit(group) for group in find_groups("memory")}
    return min(
        (limit - _read_memory_use(group) for group, limit in limits.items() if limit < math.inf),
        default=math.inf,
    )


def _read_cpu_quota(group: Path) -> float:
    """Read how many cores' worth of time a group may use, or infinity if it has no quota."""
    numbers = _read_numbers(group / "cpu.max") or [
        *_read_numbers(group / "cpu.cfs_quota_us"),
        *_read_numbers(group / "cpu.cfs_period_us"),
    ]
    match numbers:
        case [quota, period] if quota > 0 and period > 0:
            return quota / period
    return math.inf


@cache
def cpu_quota() -> float:
    """Return how many cores' worth of time this process may use, as with `docker run --cpus`, or infinity."""
    return min(map(_read_cpu_quota, find_groups("cpu")), default=math.inf)
