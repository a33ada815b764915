"""The `info` command, which says what a database holds."""

from math import factorial

import polars as pl

from permdb.schema import kept
from permdb.schema.columns import FORMAT_VERSION
from permdb.schema.manifest import read_manifest
from permdb.session import Session


def describe_database(session: Session) -> pl.DataFrame:
    """Return one row of facts about the database: its path, extent, shards, columns and kept results."""
    store = session.require_store()
    manifest = read_manifest(store)
    class_count = sum(column.is_class for column in session.columns)
    facts = {
        "path": str(store.path),
        "format_version": FORMAT_VERSION,
        "max_n": session.bound,
        "rows": sum(map(factorial, range(1, session.bound + 1))),
        "bytes": store.home.stat().st_size,
        "shards": sum(shard.n <= session.bound for shard in manifest),
        "shard_folders": ", ".join(dict.fromkeys(shard.folder for shard in manifest)),
        "statistics": len(session.columns) - class_count,
        "classes": class_count,
        "added": ", ".join(session.added_names),
        "kept_classes": len(kept.select_classes(store)),
    }
    return pl.DataFrame([facts])
