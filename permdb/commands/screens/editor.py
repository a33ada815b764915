"""What the TUI's SQL editor offers: example queries, the schema, and the keywords of SQL."""

import polars as pl

from permdb.commands.sql_functions import FUNCTIONS
from permdb.schema.kept import VIEWS
from permdb.session import Session

EXAMPLES = {
    "Members": "select word, des, maj\nfrom perms\nwhere n = 5 and baxter",
    "Counts by size": "select class, list(count order by n)\nfrom class_counts\ngroup by 1 order by 1",
    "Kept counts": (
        "-- permdb count CLASS --keep adds to these\n"
        "select class, max(n) as n, list(count order by n) as terms\nfrom kept_counts\ngroup by 1 order by 1"
    ),
    "Kept distributions": (
        "-- permdb dist CLASS STATS --keep adds to these\n"
        "select class, statistics, n, list(count order by value) as counts\n"
        "from kept_distributions\ngroup by all order by all"
    ),
    "A distribution": "from distribution('sorted_ss', 'des, maj')",
    "Two classes": "from compare('sorted_ss', 'sorted_srs', 'des, comp')",
    "What agrees": (
        "select statistic, holds, first_failure\nfrom equidistribution\n"
        "where class_a = 'sorted_sis' and class_b = 'baxter'\norder by holds desc, statistic"
    ),
    "A counterexample": "select word\nfrom perms\nwhere sorted_sis <> baxter\norder by n, rank\nlimit 1",
    "Any pattern": (
        "select n, count(*)\n"
        "from perms\n"
        "where n <= 7 and in_class(perm, 'Av(13-25-4)')\n"
        "group by n\n"
        "order by n"
    ),
    "Two passes": (
        "select word, stack_sort(perm) as once, stack_sort(once) as twice\nfrom perms\nwhere n = 4"
    ),
    "The claims": (
        "select claim, max(n) as checked_to, bool_and(holds) as holds\n"
        "from claims\n"
        "group by claim\n"
        "order by claim"
    ),
}


def read_schema(session: Session) -> pl.DataFrame:
    """List the tables, views, columns and functions that a query can use, with their comments.

    `column` is null in the row of a table, a view or a function itself.
    """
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
            SELECT DISTINCT function_name || '(' || array_to_string(parameters, ', ') || ')', NULL, comment, 0
            FROM duckdb_functions() WHERE NOT internal
        )
        WHERE NOT starts_with(name, 'permdb_')
        ORDER BY name <> 'perms', contains(name, '('), name, place
    """
    functions = [(f"{name}(perm, text)", None, function.comment) for name, function in FUNCTIONS.items()]
    stored = pl.DataFrame(session.require_store().table(query))
    return pl.concat([stored, pl.DataFrame(functions, stored.schema, orient="row")])


def select_examples(objects: pl.DataFrame) -> dict[str, str]:
    """Return, by title, the examples that can run on a database with the objects from `read_schema`.

    A file from an older release lacks the views of kept results until it is next written.
    """
    missing = set(VIEWS) - set(objects["name"])
    return {title: query for title, query in EXAMPLES.items() if not any(view in query for view in missing)}


def read_sql_keywords(session: Session) -> list[str]:
    """Return the reserved words of DuckDB's SQL."""
    query = "SELECT keyword_name FROM duckdb_keywords() WHERE keyword_category = 'reserved'"
    return [word for (word,) in session.require_store().execute(query)]
