"""The limits of `ulimit -v` and `ulimit -d`, which count the memory that is reserved, used or not."""

import math
import os
import sys
from contextlib import suppress

_M_ARENA_MAX = -8  # This is the number of the setting in glibc's malloc.h.
_POLARS_THREADS = 2  # Under a limit, Polars starts only this many threads.


def _read_limits() -> dict[str, int]:
    """Return the bytes that each `ulimit` allows, by psutil's name for what it counts.

    Only Linux enforces these limits, so elsewhere the result is empty.
    """
    if sys.platform != "linux":
        return {}
    import resource

    limits = {"vms": resource.getrlimit(resource.RLIMIT_AS), "data": resource.getrlimit(resource.RLIMIT_DATA)}
    return {name: soft for name, (soft, _) in limits.items() if soft != resource.RLIM_INFINITY}


def limit() -> float:
    """Return the tighter of `ulimit -v` and `ulimit -d` in bytes, or infinity if neither is set."""
    return min(_read_limits().values(), default=math.inf)


def free() -> float:
    """Return the bytes that this process can still reserve under `ulimit`, or infinity."""
    limits = _read_limits()
    if not limits:
        return math.inf
    import psutil

    reserved = psutil.Process().memory_info()
    return float(min(allowed - getattr(reserved, name) for name, allowed in limits.items()))


def economize() -> None:
    """Stop libraries from reserving unused memory, if `ulimit` sets a limit. Call it before they load.

    glibc reserves 64 MB for each thread, and OpenBLAS and Polars start threads for each core. Together they
    take a gigabyte on two cores, and far more on a cluster's node. The user's own settings are not changed.
    """
    if not _read_limits():
        return
    import ctypes

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("POLARS_MAX_THREADS", str(_POLARS_THREADS))
    if "MALLOC_ARENA_MAX" not in os.environ:
        with suppress(AttributeError, OSError):  # Other C libraries have no such setting.
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
