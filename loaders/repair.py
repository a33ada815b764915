"""Rebuilding what is damaged, and finding shards that were moved.

The values of a Python function cannot be computed again. They are copied from any file that still has them,
and otherwise given up only with `discard`.
"""

from collections.abc import Collection, Iterable, Sequence
from itertools import groupby
from math import factorial
from pathlib import Path

from permdb.errors import DatabaseError
from permdb.loaders.shards import ShardRequest, has_intact_column, ranks_of, write_shards
from permdb.loaders.tables import insert_size
from permdb.maths.expressions import nodes as x
from permdb.maths.ranks import RankRange
from permdb.monitor import note, track_progress
from permdb.parallel.cluster import Cluster
from permdb.schema.added_columns import read_added_columns
from permdb.schema.checksums import record_checksums
from permdb.schema.columns import Column
from permdb.schema.install import install_schema
from permdb.schema.manifest import Shard, ShardFolder, diagnose_shard, read_manifest, record_shard
from permdb.schema.ownership import register_shards
from permdb.schema.store import Store

# Each item is a size and an added column whose values at that size cannot be recovered.
Losses = list[tuple[int, Column]]


def _require_consent(losses: Losses, discard: bool, advice: str) -> None:
    """Raise DatabaseError, with the advice, if values would be lost and the user has not allowed that."""
    if losses and not discard:
        names = ", ".join(dict.fromkeys(column.name for _, column in losses))
        sizes = ", ".join(map(str, sorted({n for n, _ in losses})))
        raise DatabaseError(
            f"the values of {names} at size {sizes} came from a function and cannot be computed again. "
            f"{advice}, or give them up with `permdb check --repair --discard` (discard=True in Python)"
        )


def _record_losses(store: Store, losses: Losses) -> None:
    """Mark the lost values as unknown by deleting their checksums, within the caller's transaction."""
    for n, column in losses:
        store.execute('DELETE FROM permdb_checksums WHERE n = ? AND "column" = ?', [n, column.physical])


def _list_candidate_folders(store: Store, shard: Shard, given_folder: Path | None) -> list[Path]:
    """Return the folders in which to look for a shard, in order of preference.

    They are the user's folder, the listed one, and where that would be if it had moved with the database.
    """
    database_folder = store.home.parent
    listed_folder = Path(shard.folder)
    folders = [listed_folder, database_folder / shard.relative, database_folder / listed_folder.name]
    return [given_folder, *folders] if given_folder else folders


def _find_shard(store: Store, shard: Shard, given_folder: Path | None) -> Shard:
    """Return the shard with the first candidate folder that holds its file, or unchanged if none does."""
    for folder in _list_candidate_folders(store, shard, given_folder):
        candidate = shard.moved_to(ShardFolder.locate(store, folder))
        if not diagnose_shard(candidate):
            return candidate
    return shard


def _relink_shards(store: Store, given_folder: Path | None) -> list[Shard]:
    """Point the manifest at the folder where each shard is found, and return the shards that have moved."""
    moved = []
    for listed in read_manifest(store):
        shard = _find_shard(store, listed, given_folder)
        if shard.folder != listed.folder:
            moved.append(shard)
    register_shards(store, moved)
    with store.transaction():
        for shard in moved:
            record_shard(store, shard)
        if moved:
            install_schema(store)
    return moved


def _classify_added_columns(store: Store, n: int) -> tuple[list[Column], list[Column]]:
    """Return the added columns with values at size n that depend on a Python function, and the others."""
    added_columns = [added for added in read_added_columns(store) if n in added.sizes]
    function_names = {added.column.name for added in added_columns if added.source == "function"}
    dependent, computable = [], []
    for added in added_columns:
        nodes = added.column.expression.walk()
        if any(isinstance(node, x.NamedExpression) and node.name in function_names for node in nodes):
            dependent.append(added.column)
        else:
            computable.append(added.column)
    return dependent, computable


def _find_rescue_files(shard: Shard, columns: Iterable[Column], folders: Sequence[Path]) -> dict[str, Path]:
    """Return a file that still has the shard's values, for each of the columns that has such a file.

    It is the damaged shard itself, or one with another tag that took its place. The keys are physical names.
    """
    files = [file for folder in folders for file in folder.glob(shard.file.replace(shard.tag, "*"))]
    rescue_files = {}
    for column in columns:
        name = str(column.physical)
        for file in files:
            if has_intact_column(file, shard, name):
                rescue_files[name] = file
                break
    return rescue_files


def _rewrite_shards(
    store: Store, faulty: Sequence[Shard], given_folder: Path | None, cluster: Cluster | None, discard: bool
) -> None:
    """Write the faulty shards again, in the given folder or else in their own.

    Columns that depend on a Python function are copied from files that still have them. If some shard has no
    such file, the column becomes unknown at that whole size, which requires `discard`.
    """
    dependent, computable = {}, {}
    for n in {shard.n for shard in faulty}:
        dependent[n], computable[n] = _classify_added_columns(store, n)
    rescue_files = {}
    losses: Losses = []
    for shard in faulty:
        folders = _list_candidate_folders(store, shard, given_folder)
        files = rescue_files[shard] = _find_rescue_files(shard, dependent[shard.n], folders)
        losses += [(shard.n, column) for column in dependent[shard.n] if column.physical not in files]

    is_folder_missing = given_folder is not None and not given_folder.is_dir()
    no_folder = f"There is no folder {given_folder}"
    cause = no_folder if is_folder_missing else diagnose_shard(faulty[0], thorough=True)
    _require_consent(losses, discard, f"{cause}: give --shards DIR with where the shards are")
    if is_folder_missing:
        note(f"{no_folder}; the missing shards are written again there.")
    if losses:
        with store.transaction():
            _record_losses(store, losses)

    with track_progress("rebuilding shards", sum(shard.rows for shard in faulty)) as advance:
        for (n, folder), shards in groupby(
            faulty, lambda shard: (shard.n, given_folder or Path(shard.folder))
        ):
            names = [str(column.physical) for column in dependent[n] if (n, column) not in losses]
            requests = [
                ShardRequest(ranks_of(shard), {name: rescue_files[shard][name] for name in names})
                for shard in shards
            ]
            write_shards(store, requests, ShardFolder.locate(store, folder), computable[n], cluster, advance)


def _report_shards_elsewhere(manifest: Sequence[Shard], given_folder: Path, strict: bool) -> None:
    """Tell the user of shards outside the folder that they gave. If `strict`, it is an error if all are."""
    elsewhere = [shard for shard in manifest if Path(shard.folder).resolve() != given_folder.resolve()]
    if not elsewhere:
        return
    if strict and len(elsewhere) == len(manifest):
        raise DatabaseError(f"{given_folder} holds none of the shards; they are in {manifest[0].folder}")
    note(f"{len(elsewhere)} shards are not in {given_folder}, and stay in {elsewhere[0].folder}.")


def _require_folders(shards: Iterable[Shard]) -> None:
    """Raise DatabaseError if the folder of one of these shards is missing, since it may only have moved."""
    for shard in shards:
        if not Path(shard.folder).is_dir():
            raise DatabaseError(
                f"the folder {shard.folder} is missing; give --shards DIR with where it is now, "
                "or with where to write its shards again"
            )


def restore_shards(
    store: Store,
    given_folder: Path | None,
    cluster: Cluster | None,
    thorough: bool = False,
    discard: bool = False,
) -> list[int]:
    """Find or write again every faulty shard of a finished size, and return the sizes concerned.

    Shards are looked for first in `given_folder`, and are written there. `thorough` checks every byte of a
    shard and not only its footer, and refuses a `given_folder` that holds no shard and needs none written.
    `discard` allows the values of a Python function to be lost.
    """
    bound = store.bound
    moved = _relink_shards(store, given_folder)
    manifest = [shard for shard in read_manifest(store) if shard.n <= bound]
    faulty = [shard for shard in manifest if diagnose_shard(shard, thorough)]
    if faulty:
        if not given_folder and moved:
            given_folder = Path(moved[0].folder)
        if not given_folder:
            _require_folders(faulty)
        _rewrite_shards(store, faulty, given_folder, cluster, discard)
    elif given_folder:
        _report_shards_elsewhere(manifest, given_folder, strict=thorough)
    with store.transaction():
        install_schema(store, everything=True)
    return sorted({shard.n for shard in (*moved, *faulty) if shard.n <= bound})


def _load_recoverable_columns(store: Store, n: int) -> tuple[list[Column], Losses]:
    """Return the added columns that can still be evaluated at size n, and the losses of the others.

    Evaluating a column that came from a function loads its stored values of that size into memory. So the
    columns returned still work after the rows have been deleted.
    """
    columns = [added.column for added in read_added_columns(store) if n in added.sizes]
    recoverable, losses = [], []
    for column in columns:
        try:
            RankRange(n, 0, 1).batch().evaluate(column.expression)
            recoverable.append(column)
        except DatabaseError:
            losses.append((n, column))
    return recoverable, losses


def rebuild_sizes(store: Store, sizes: Collection[int], discard: bool) -> None:
    """Write the file's rows of these sizes again, with one transaction for each size.

    The rows of a size that does not belong in the file are only deleted; size 0 stands for a NULL size too.
    `discard` allows the values of a Python function to be lost.
    """
    sizes_in_file = set(range(1, store.bound + 1)) - {shard.n for shard in read_manifest(store)}
    all_losses: Losses = []
    for n in sizes:
        if n in sizes_in_file:
            _, losses = _load_recoverable_columns(store, n)
            all_losses += losses
    _require_consent(all_losses, discard, "They are damaged: restore the file from a copy")
    with track_progress("rebuilding", sum(map(factorial, sizes_in_file & set(sizes)))) as advance:
        for n in sizes:
            with store.transaction():
                added, losses = _load_recoverable_columns(store, n) if n in sizes_in_file else ([], [])
                _record_losses(store, losses)
                store.execute("DELETE FROM permdb_rows WHERE coalesce(n, 0) = ?", [n])
                if n in sizes_in_file:
                    record_checksums(store, n, insert_size(store, n, added, advance))
