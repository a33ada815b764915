"""The memory and the cores that this process may use: the machine's, or less if a job's limits say so.

The variables of SLURM are read as well as the control groups, since some clusters do not confine a job, and
instead kill it when they see that it has taken too much.
"""

import math
import os

from permdb.machine import address_space, cgroups


def _read_slurm_number(name: str) -> float:
    """Read a limit from a variable of SLURM. If it is missing, or 0 as in `--mem=0`, return infinity."""
    text = os.environ.get(name, "")
    number = float(text) if text.isdecimal() else 0
    return number or math.inf


def _read_slurm_memory() -> float:
    """Return the bytes that SLURM grants the job on this node, or infinity. Its variables are in MiB."""
    by_cores = _read_slurm_number("SLURM_MEM_PER_CPU") * _read_slurm_number("SLURM_CPUS_ON_NODE")
    return 2**20 * min(_read_slurm_number("SLURM_MEM_PER_NODE"), by_cores)


def physical_memory() -> int:
    """Return the bytes of memory that the machine has, regardless of any job's limit."""
    try:
        return os.sysconf("SC_PHYS_PAGES") * os.sysconf("SC_PAGE_SIZE")
    except (AttributeError, ValueError, OSError):
        import psutil

        return int(psutil.virtual_memory().total)


def memory_limit() -> int:
    """Return the most bytes that this process could hold, given the machine and all limits of its job."""
    return int(min(physical_memory(), cgroups.memory_limit(), _read_slurm_memory(), address_space.limit()))


def _free_in_job() -> float:
    """Return the bytes left under the limits of the control groups and of SLURM, or infinity."""
    import psutil

    return float(min(cgroups.free_memory(), _read_slurm_memory() - psutil.Process().memory_info().rss))


def free_memory() -> float:
    """Return the bytes that are free both on the machine and in the job. Files on a tmpfs use these too."""
    import psutil

    return float(min(psutil.virtual_memory().available, _free_in_job()))


def headroom() -> float:
    """Return the bytes that this process can take before it passes a limit of its job, or infinity."""
    return min(_free_in_job(), address_space.free())


def count_cores() -> int:
    """Return the number of cores that the CPU affinity, the control groups and SLURM allow this process."""
    allowed = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return math.ceil(min(allowed or 1, cgroups.cpu_quota(), _read_slurm_number("SLURM_CPUS_ON_NODE")))
