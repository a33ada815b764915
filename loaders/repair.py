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

Losses = list[tuple[int, Column]]


def _require_consent(losses: Losses, discard: bool, advice: str) -> None:
    if losses and not discard:
        names = ", ".join(dict.fromkeys(column.name for _, column in losses))
        sizes = ", ".join(map(str, sorted({n for n, _ in losses})))
        raise DatabaseError(
            f"the values of {names} at size {sizes} came from a function and cannot be computed again. "
            f"{advice}, or give them up with `permdb check --repair --discard` (discard=True in Python)"
        )


def _forget(store: Store, losses: Losses) -> None:
    for n, column in losses:
        store.execute('DELETE FROM permdb_checksums WHERE n = ? AND "column" = ?', [n, column.physical])


def _places(store: Store, shard: Shard, given: Path | None) -> list[Path]:
    """The given folder, the shard's own, and where that would be had it moved with the database."""
    beside, own = store.home.parent, Path(shard.folder)
    return [place for place in (given, own, beside / shard.relative, beside / own.name) if place]


def _relink(store: Store, given: Path | None) -> list[Shard]:
    """Point the manifest at the first place where each shard is found. Returns those that have moved."""
    moved = []
    for shard in read_manifest(store):
        options = (shard.moved_to(ShardFolder.beside(store, place)) for place in _places(store, shard, given))
        found = next((option for option in options if not diagnose_shard(option)), shard)
        if found.folder != shard.folder:
            moved.append(found)
    register_shards(store, moved)
    with store.transaction():
        for shard in moved:
            record_shard(store, shard)
        if moved:
            install_schema(store)
    return moved


def _from_functions(store: Store, n: int) -> tuple[list[Column], list[Column]]:
    """The added columns with values at size n: those that rest on a function, and the others."""
    saved = [each for each in read_added_columns(store) if n in each.sizes]
    functions = {each.column.name for each in saved if each.source == "function"}
    resting = [
        each.column
        for each in saved
        if any(
            isinstance(node, x.NamedExpression) and node.name in functions
            for node in each.column.expression.walk()
        )
    ]
    return resting, [each.column for each in saved if each.column not in resting]


def _rescue(shard: Shard, columns: Iterable[Column], places: Sequence[Path]) -> dict[str, Path]:
    """For each column, a file that has its values: the damaged shard, or one that took its place."""
    files = [file for place in places for file in place.glob(shard.file.replace(shard.tag, "*"))]
    names = (str(column.physical) for column in columns)
    found = {
        name: next((file for file in files if has_intact_column(file, shard, name)), None) for name in names
    }
    return {name: file for name, file in found.items() if file}


def _rewrite(
    store: Store, lost: Sequence[Shard], given: Path | None, cluster: Cluster | None, discard: bool
) -> None:
    columns = {n: _from_functions(store, n) for n in {shard.n for shard in lost}}
    rescued = {shard: _rescue(shard, columns[shard.n][0], _places(store, shard, given)) for shard in lost}
    losses = [(s.n, column) for s in lost for column in columns[s.n][0] if column.physical not in rescued[s]]
    cause = (
        f"There is no folder {given}"
        if given and not given.is_dir()
        else diagnose_shard(lost[0], thorough=True)
    )
    _require_consent(losses, discard, f"{cause}: give --shards DIR with where the shards are")
    if given and not given.is_dir():
        note(f"There is no folder {given}; the missing shards are written again there.")
    if losses:
        with store.transaction():
            _forget(store, losses)
    with track_progress("rebuilding shards", sum(shard.rows for shard in lost)) as advance:
        for (n, place), group in groupby(lost, lambda shard: (shard.n, given or Path(shard.folder))):
            kept = [str(column.physical) for column in columns[n][0] if (n, column) not in losses]
            orders = [ShardRequest(ranks_of(s), {name: rescued[s][name] for name in kept}) for s in group]
            write_shards(store, orders, ShardFolder.beside(store, place), columns[n][1], cluster, advance)


def restore_shards(
    store: Store, given: Path | None, cluster: Cluster | None, thorough: bool = False, discard: bool = False
) -> list[int]:
    """Relink or write again every faulty shard of a finished size. Returns the sizes concerned."""
    bound, moved = store.bound, _relink(store, given)
    manifest = [shard for shard in read_manifest(store) if shard.n <= bound]
    lost = [shard for shard in manifest if diagnose_shard(shard, thorough)]
    if given and not lost:
        elsewhere = [shard for shard in manifest if Path(shard.folder).resolve() != given.resolve()]
        if manifest and elsewhere == manifest and thorough:
            raise DatabaseError(f"{given} holds none of the shards; they are in {manifest[0].folder}")
        if elsewhere:
            note(f"{len(elsewhere)} shards are not in {given}, and stay in {elsewhere[0].folder}.")
    given = given or next((Path(shard.folder) for shard in moved), None)
    if not given and (gone := next((shard for shard in lost if not Path(shard.folder).is_dir()), None)):
        raise DatabaseError(
            f"the folder {gone.folder} is missing; give --shards DIR with where it is now, "
            "or with where to write its shards again"
        )
    if lost:
        _rewrite(store, lost, given, cluster, discard)
    with store.transaction():
        install_schema(store, everything=True)
    return sorted({shard.n for shard in (*moved, *lost) if shard.n <= bound})


def _readable(store: Store, n: int) -> tuple[list[Column], Losses]:
    """The added columns that can be had again at size n, their stored values now read, and the others."""
    kept, losses = [], []
    for column in (each.column for each in read_added_columns(store) if n in each.sizes):
        try:
            RankRange(n, 0, 1).batch().evaluate(column.expression)
            kept.append(column)
        except DatabaseError:
            losses.append((n, column))
    return kept, losses


def rebuild_sizes(store: Store, sizes: Collection[int], discard: bool) -> None:
    """Write again sizes that are kept in the file, and delete rows that belong to no such size."""
    in_file = set(range(1, store.bound + 1)) - {shard.n for shard in read_manifest(store)}
    losses = [loss for n in sizes if n in in_file for loss in _readable(store, n)[1]]
    _require_consent(losses, discard, "They are damaged: restore the file from a copy")
    with track_progress("rebuilding", sum(map(factorial, in_file & set(sizes)))) as advance:
        for n in sizes:
            with store.transaction():
                added, lost = _readable(store, n) if n in in_file else ([], [])
                _forget(store, lost)
                store.execute("DELETE FROM permdb_rows WHERE coalesce(n, 0) = ?", [n])
                if n in in_file:
                    record_checksums(store, n, insert_size(store, n, added, advance))
