"""info, classes and stats: what a database and permdb know."""

from math import factorial

import polars as pl

from permdb.questions.context import Context
from permdb.schema import catalogs
from permdb.schema.columns import FORMAT_VERSION
from permdb.schema.manifest import read_manifest


def info(context: Context) -> pl.DataFrame:
    store = context.database
    manifest = read_manifest(store)
    classes = sum(column.is_class for column in context.columns)
    facts = {
        "path": str(store.path),
        "format_version": FORMAT_VERSION,
        "max_n": context.bound,
        "rows": sum(map(factorial, range(1, context.bound + 1))),
        "bytes": store.home.stat().st_size,
        "shards": sum(shard.n <= context.bound for shard in manifest),
        "shard_folders": ", ".join(dict.fromkeys(shard.folder for shard in manifest)),
        "statistics": len(context.columns) - classes,
        "classes": classes,
        "added": ", ".join(each.column.name for each in context.saved),
    }
    return pl.DataFrame([facts])


def classes(context: Context) -> pl.DataFrame:
    return pl.DataFrame(
        catalogs.classes(context.saved), ["name", "definition", "description", "stored"], orient="row"
    )


def statistics(context: Context) -> pl.DataFrame:
    return pl.DataFrame(
        catalogs.statistics(context.saved), ["name", "definition", "findstat", "stored"], orient="row"
    )


def schema(context: Context) -> pl.DataFrame:
    """The tables, views and macros to query, with their comments. A table's own row has no `column`."""
    query = """
        WITH objects AS (
            SELECT table_name AS name, comment FROM duckdb_tables() WHERE schema_name = 'main'
            UNION ALL SELECT view_name, comment FROM duckdb_views()
            WHERE schema_name = 'main' AND NOT internal
        )
        SELECT name, "column", comment FROM (
            SELECT name, NULL AS "column", comment, 0 AS place FROM objects
            UNION ALL
            SELECT table_name, column_name, comment, column_index FROM duckdb_columns()
            WHERE schema_name = 'main' AND table_name IN (SELECT name FROM objects)
            UNION ALL
            SELECT function_name || '(' || array_to_string(parameters, ', ') || ')', NULL, comment, 0
            FROM duckdb_functions() WHERE NOT internal
        )
        WHERE NOT starts_with(name, 'permdb_')
        ORDER BY name <> 'perms', contains(name, '('), name, place
    """
    return pl.DataFrame(context.database.table(query))


def sql_keywords(context: Context) -> list[str]:
    query = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category = 'reserved'"
    return [word for (word,) in context.database.execute(query)]
