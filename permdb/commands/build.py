"""build: creating or extending a database. It loads no polars, and so starts sooner."""

import os
from contextlib import ExitStack, closing
from pathlib import Path

from permdb.loaders import build as loader
from permdb.monitor import attach_monitor
from permdb.options import PathLike
from permdb.parallel.cluster import Cluster
from permdb.progress import ProgressBar
from permdb.session import locate_database, require_integer


def build(
    path: PathLike | None = None,
    n: int = 9,
    *,
    shards: PathLike | None = None,
    shard_from: int | None = None,
    scheduler: str | None = None,
    progress: bool = True,
) -> list[int]:
    """Create a database of all permutations of sizes 1 to n, or extend one. Returns the sizes written.

    With `shards`, a folder, sizes from `shard_from` (default 11) on are Parquet files there. `scheduler` is
    the address of a Dask scheduler to write them on, or "local".
    """
    with ExitStack() as stack:
        if progress:
            stack.enter_context(attach_monitor(ProgressBar()))
        return loader.build(
            locate_database(path)[0],
            require_integer(n, "the size"),
            Path(os.path.expanduser(shards)) if shards else None,
            None if shard_from is None else require_integer(shard_from, "the first sharded size"),
            stack.enter_context(closing(Cluster(scheduler))) if scheduler else None,
        )
