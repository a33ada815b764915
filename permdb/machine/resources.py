"""The memory and the cores that this process may use: the machine's, or less if a job's limits say so.

The variables of SLURM are read as well as the control groups, since some clusters do not confine a job, and
instead kill it when they see that it has taken too much.
"""

import math
import os

from permdb.machine import address_space, cgroups


def _read_slurm_number(name: str) -> float:
    """Read a variable of the job. One that is missing sets no limit, and nor does 0, as in `--mem=0`."""
    text = os.environ.get(name, "")
    return (float(text) if text.isdecimal() else 0) or math.inf


def _slurm_memory() -> float:
    by_cores = _read_slurm_number("SLURM_MEM_PER_CPU") * _read_slurm_number("SLURM_CPUS_ON_NODE")
    return 2**20 * min(_read_slurm_number("SLURM_MEM_PER_NODE"), by_cores)


def physical_memory() -> int:
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        import psutil

        return int(psutil.virtual_memory().total)


def memory_limit() -> int:
    """The most bytes that this process could hold."""
    return int(min(physical_memory(), cgroups.memory_limit(), _slurm_memory(), address_space.limit()))


def _free_in_job() -> float:
    import psutil

    return float(min(cgroups.free_memory(), _slurm_memory() - psutil.Process().memory_info().rss))


def free_memory() -> float:
    """The bytes that neither the machine nor the job has in use. Files on a tmpfs draw on these too."""
    import psutil

    return float(min(psutil.virtual_memory().available, _free_in_job()))


def headroom() -> float:
    """The bytes that this process can take before it passes a limit of its job, or infinity."""
    return min(_free_in_job(), address_space.free())


def count_cores() -> int:
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(allowed or 1, cgroups.cpu_quota(), _read_slurm_number("SLURM_CPUS_ON_NODE")))
