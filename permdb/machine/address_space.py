"""The limits of `ulimit -v` and `ulimit -d`, which count the memory that is reserved, used or not."""

import math
import os
import sys
from contextlib import suppress

_M_ARENA_MAX = -8  # the number of this setting in glibc's malloc.h
_POLARS_THREADS = 2


def _read_limits() -> dict[str, int]:
    """Read the limits that are set, each under psutil's name for what it counts. Only Linux enforces them."""
    if sys.platform != "linux":
        return {}
    import resource

    limits = {"vms": resource.getrlimit(resource.RLIMIT_AS), "data": resource.getrlimit(resource.RLIMIT_DATA)}
    return {name: soft for name, (soft, _) in limits.items() if soft != resource.RLIM_INFINITY}


def limit() -> float:
    """The tighter limit in bytes, or infinity."""
    return min(_read_limits().values(), default=math.inf)


def free() -> float:
    """The bytes that can still be reserved."""
    if not (limits := _read_limits()):
        return math.inf
    import psutil

    reserved = psutil.Process().memory_info()
    return float(min(most - getattr(reserved, name) for name, most in limits.items()))


def economize() -> None:
    """Under a limit, keep the libraries from reserving what they will not use. Call it before they load.

    glibc reserves 64 MB for each thread, and OpenBLAS and Polars start threads for each core. Together they
    take a gigabyte on two cores, and far more on a cluster's node. Settings that the user has made are kept.
    """
    if not _read_limits():
        return
    import ctypes

    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
    os.environ.setdefault("POLARS_MAX_THREADS", str(_POLARS_THREADS))
    if "MALLOC_ARENA_MAX" not in os.environ:
        with suppress(AttributeError, OSError):  # other C libraries have no such setting
            ctypes.CDLL(None).mallopt(_M_ARENA_MAX, 1)
