"""The `build` command, which creates or extends a database.

This module does not import polars, so that a build starts sooner.
"""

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
    """Create a database of all permutations of sizes 1 to n, or extend an existing one to size n.

    Each size is committed as a whole, so a build that is stopped carries on when it is run again. Shards
    that are missing from an existing database are written again.

    Parameters
    ----------
    path : str or path, optional
        The database file. The default is $PERMDB_DB, or else perms.duckdb in the working folder.
    n : int, default 9
        The largest size to store. It is at most 11 in the file itself, and at most 14 with shards.
    shards : str or path, optional
        A folder in which to store the large sizes as Parquet files, called shards. Once a database has
        shards, larger sizes join them.
    shard_from : int, optional
        The first size to store as shards. The default is 11.
    scheduler : str, optional
        The address of a Dask scheduler whose workers write the shards, or "local" to start a cluster here.
    progress : bool, default True
        Whether to show a progress bar.

    Returns
    -------
    list of int
        The sizes that were written. The list is empty if the database already had them all.

    Raises
    ------
    TooLargeError
        If n is past the limit of the file or of the shards.
    DatabaseError
        If the file is not a permdb database, another process has it open, or the disk has too little room.
    PermdbError
        If a size is not a positive integer, or `shard_from` or `scheduler` is given with no shard folder.

    Examples
    --------
    >>> import permdb
    >>> permdb.build("small.duckdb", 3, progress=False)
    [1, 2, 3]

    A second build writes only the sizes that are missing.

    >>> permdb.build("small.duckdb", 4, progress=False)
    [4]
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
