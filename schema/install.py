"""Creating a database, and bringing its catalogs, views and macros up to date.

The SQL is in the templates of `sql/`, and this module fills them in. A database records an *edition*, a
digest of what was installed, from which a later permdb can tell that it must install its own.
"""

import glob
import hashlib
import os
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager
from functools import cache
from importlib.resources import files
from itertools import count, groupby
from pathlib import Path
from string import Template

from permdb.errors import DatabaseError
from permdb.files import sync_folder
from permdb.maths.claims import CLAIMS
from permdb.monitor import note
from permdb.schema import catalogs, kept
from permdb.schema.added_columns import AddedColumn, all_columns, read_added_columns
from permdb.schema.columns import FLAG_CLASSES, FORMAT_VERSION, KEY_COLUMNS, PHYSICAL_COLUMNS
from permdb.schema.connection import require_usable_path
from permdb.schema.macros import MACROS, install_macros
from permdb.schema.manifest import Shard, folder_variable, read_manifest
from permdb.schema.quoting import format_sql_rows, identifier, literal
from permdb.schema.store import Store

# The comments that the database stores on the columns of `_PUBLIC_TABLES`, by the column's name.
_COLUMN_COMMENTS = {
    "class": "A stored class, or all.",
    "class_a": "The first class.",
    "class_b": "The second class.",
    "statistic": "A stored statistic.",
    "n": "The size.",
    "word": "A permutation of the domain, as in perms.word.",
    "image": "Its image, as in perms.word.",
    "value": "A value of the statistic.",
    "count": "The number of permutations.",
    "holds": "Whether it is true on the stored rows.",
    "first_failure": "The smallest size at which it is false.",
    "checked_to": "The largest size compared.",
    "claim": "The id that `permdb verify` takes.",
    "statement": "What is claimed.",
    "name": "The name, as permdb reads it.",
    "definition": "What it means.",
    "description": "The class in words.",
    "title": "The usual name.",
    "findstat": "The FindStat id, where it has been checked.",
    "stored": "Whether it is stored for every row.",
    "kind": "Classical, dashed or barred.",
    "size": "The number of letters.",
    "application": "Always permdb.",
    "format_version": "The version of the file's layout.",
    "max_n": "The largest size built.",
    "sizes": "The sizes built.",
    "baxter_number": "The Baxter number, from its formula.",
    "count_ss": "The number of members of Id(SS).",
    "count_srs": "The number of members of Id(SrS).",
    "count_sis": "The number of members of Id(SiS).",
    "count_baxter": "The number of Baxter permutations.",
    **{part: f"Whether part {part} holds." for part in ("i", "ii", "iii", "iv")},
}
_PUBLIC_TABLES = (
    *("meta", "statistics", "operators", "patterns", "classes", "class_counts", "distributions"),
    *("equidistribution", "claims", "theorem_1_2", "theorem_1_3", "theorem_1_4", "conjecture_1_5"),
    *("proposition_3_1", "bijections"),
)
# The view `distributions` counts this many statistics in each of its grouping sets.
_STATISTICS_PER_GROUP = 5


def _fill_template(name: str, /, **values: object) -> str:
    """Return the text of `sql/NAME.sql`, with the values in place of its $placeholders."""
    return Template((files("permdb.schema.sql") / f"{name}.sql").read_text("utf-8")).substitute(values)


def _format_catalogs(added_columns: list[AddedColumn]) -> str:
    """Return the SQL that writes the catalogs of statistics, operators, patterns and classes."""
    return _fill_template(
        "catalogs",
        statistics=format_sql_rows(catalogs.statistics(added_columns)),
        operators=format_sql_rows(catalogs.operators()),
        patterns=format_sql_rows(catalogs.patterns()),
        classes=format_sql_rows(catalogs.classes(added_columns)),
    )


def _format_distributions(added_columns: list[AddedColumn]) -> str:
    """Return the SQL that makes the views which count each stored class by each stored statistic."""
    columns = all_columns(added_columns)
    masks = {name: 1 << bit for bit, name in enumerate(FLAG_CLASSES)}
    column_rows = [
        (column.name, column.is_class, column.physical or "flags", masks.get(column.name))
        for column in columns
    ]
    # A built-in class is a bit of `flags`, and an added class has a column of its own.
    added_classes = [added.column for added in added_columns if added.column.is_class]
    membership = "r.flags & c.mask = c.mask"
    if added_classes:
        cases = "".join(f"WHEN {literal(column.name)} THEN r.{column.sql} " for column in added_classes)
        membership = f"CASE c.name {cases}ELSE {membership} END"
    statistics = [column for column in columns if not column.is_class]
    aliases = [f"s{k}" for k in range(len(statistics))]
    groups = [aliases[k : k + _STATISTICS_PER_GROUP] for k in range(0, len(aliases), _STATISTICS_PER_GROUP)]
    return _fill_template(
        "distributions",
        columns=format_sql_rows([("all", True, "flags", 0), *column_rows]),
        membership=membership,
        class_keys=", ".join(["flags", *(column.sql for column in added_classes)]),
        names=", ".join(literal(column.name) for column in statistics),
        statistics=", ".join(aliases),
        values=", ".join(f"{stat.sql} AS {alias}" for stat, alias in zip(statistics, aliases, strict=True)),
        groups=", ".join(f"({', '.join(group)})" for group in groups),
    )


def _format_shard_paths(shards: list[Shard]) -> str:
    """Return an SQL expression for the list of the shards' paths.

    A folder's SQL variable, if it is set, replaces the folder in the manifest. DuckDB takes a path for a
    glob pattern, so both are escaped.
    """
    lists = []
    for folder, group in groupby(shards, lambda shard: shard.folder):
        moved = f"regexp_replace(getvariable({literal(folder_variable(folder))}), '[*?[]', '[\\0]', 'g')"
        lists.append(
            f"list_transform({literal([shard.file for shard in group])}, "
            f"lambda _f: coalesce({moved}, {literal(glob.escape(folder))}) || {literal(os.sep)} || _f)"
        )
    return " || ".join(lists)


def _format_shard_schema(n: int, added_columns: list[AddedColumn]) -> str:
    """Return the entries of the `schema` map with which DuckDB reads the shards of size n.

    An added column with no values at this size is read from a name that no file has. It is therefore NULL,
    even if the files still hold older values under its name.
    """
    types = {name: sql_type for name, sql_type in PHYSICAL_COLUMNS.items() if name != "n"}
    types |= {str(added.column.physical): added.column.sql_type for added in added_columns}
    unknown = {added.column.physical for added in added_columns if n not in added.sizes}
    entries = []
    for name, sql_type in types.items():
        name_in_file = f"unknown_{name}" if name in unknown else name
        entries.append(
            f"{literal(name_in_file)}: "
            f"{{name: {literal(name)}, type: {literal(sql_type)}, default_value: NULL}}"
        )
    return ",\n    ".join(entries)


def _install_shard_views(store: Store, added_columns: list[AddedColumn]) -> str:
    """Make the views of each finished sharded size, and return the SQL that adds them to `permdb_stored`."""
    bound = store.bound
    finished_shards = [shard for shard in read_manifest(store) if shard.n <= bound]
    branches = ""
    for n, group in groupby(finished_shards, lambda shard: shard.n):
        shards = list(group)
        store.execute(
            _fill_template(
                "shards",
                n=n,
                files=_format_shard_paths(shards),
                schema=_format_shard_schema(n, added_columns),
                manifest=format_sql_rows((shard.file, shard.rows, shard.seal) for shard in shards),
            )
        )
        branches += f"\nUNION ALL BY NAME FROM permdb_size_{n} WHERE (FROM permdb_guard_{n})"
    return branches


def _format_comment(table: str, column: str, comment: str | None) -> str:
    return f"COMMENT ON COLUMN {table}.{identifier(column)} IS {literal(comment)};"


def _install_perms(store: Store, added_columns: list[AddedColumn]) -> None:
    """Make the view `perms` and the views beneath it, and put a comment on each of its columns."""
    columns = all_columns(added_columns)
    select_list = ",\n    ".join(f"{column.sql} AS {identifier(column.name)}" for column in columns)
    shard_branches = _install_shard_views(store, added_columns)
    store.execute(_fill_template("perms", shards=shard_branches, columns=select_list))
    comments = KEY_COLUMNS | {column.name: column.comment for column in columns}
    store.execute("".join(_format_comment("perms", name, comment) for name, comment in comments.items()))


def _install_column_comments(store: Store) -> None:
    """Put a comment on each column of the public tables and views other than `perms`."""
    query = (
        "SELECT table_name, column_name FROM duckdb_columns() WHERE table_name IN ? AND schema_name = 'main'"
    )
    columns = store.execute(query, [list(_PUBLIC_TABLES)])
    store.execute(
        "".join(_format_comment(table, name, _COLUMN_COMMENTS.get(name)) for table, name in columns)
    )


def _format_claim_rows() -> str:
    """Return the position, name and statement of each claim, as the rows of a VALUES clause."""
    return format_sql_rows((k, claim.name, claim.statement) for k, claim in enumerate(CLAIMS.values()))


@cache
def _compute_edition() -> str:
    """Return a digest of everything that the catalogs, views and macros are made from."""
    templates = sorted(
        file.read_text("utf-8") for file in files("permdb.schema.sql").iterdir() if file.name.endswith(".sql")
    )
    sources = [
        templates,
        _format_catalogs([]),
        list(map(str, MACROS)),
        _COLUMN_COMMENTS,
        _format_claim_rows(),
    ]
    return hashlib.sha256(repr(sources).encode()).hexdigest()


def is_schema_current(store: Store) -> bool:
    """Tell whether the file has the views and macros of this permdb, and not those of another version."""
    if not store.has_table("permdb_installed"):
        return False
    return store.execute("FROM permdb_installed") == [(_compute_edition(),)]


def install_kept(store: Store) -> None:
    """Make the tables of kept results if they are missing, and the views that show them."""
    store.execute(_fill_template("kept", **kept.choose_view_names(store)))


def install_schema(store: Store, everything: bool = False) -> None:
    """Write the catalogs, views and macros, from the registries, the added columns and the manifest.

    The macros, the claims and the views of kept results are left alone if they are current, unless
    `everything` is set. This runs within the caller's transaction.
    """
    added_columns = read_added_columns(store)
    store.execute(_format_catalogs(added_columns))
    everything = everything or not is_schema_current(store)
    if everything:
        install_macros(store)
        store.execute(_fill_template("macros"))
        edition = literal(_compute_edition())
        store.execute(f"CREATE OR REPLACE TABLE permdb_installed AS SELECT {edition} AS edition")
    _install_perms(store, added_columns)
    store.execute(_format_distributions(added_columns))
    if everything:
        store.execute(_fill_template("claims", statements=_format_claim_rows()))
        install_kept(store)
    _install_column_comments(store)


def _rename_stale_logs(path: Path) -> None:
    """Rename the write-ahead logs that an earlier database at `path` left behind.

    DuckDB would take them for the new database's. They are not deleted, since theirs may only have moved.
    """
    for ending in ("", ".checkpoint", ".recovery"):
        log = Path(f"{path}.wal{ending}")
        if log.exists():
            candidates = (Path(f"{log}.old{k}") for k in count(1))
            new_path = next(candidate for candidate in candidates if not candidate.exists())
            os.rename(log, new_path)
            note(f"{log} was left by an earlier database; it is now {new_path.name}.")


@contextmanager
def _reserve_draft_path(path: Path) -> Iterator[Path]:
    """Yield a path for a draft database, in a temporary folder beside `path` that is removed afterwards.

    An OSError, in making the folder or in the block, becomes a DatabaseError.
    """
    require_usable_path(path)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".permdb-") as folder:
            yield Path(folder, "draft.duckdb")
    except OSError as error:
        action = "write" if os.path.exists(path) else "create"
        raise DatabaseError(f"cannot {action} {path}: {error.strerror}") from error


def require_writable_folder(path: Path) -> None:
    """Raise DatabaseError unless files can be made beside `path`, as a new database or a log requires."""
    with _reserve_draft_path(path):
        pass


def create_database(path: Path) -> None:
    """Make an empty database. It appears under its name only when it is complete."""
    physical_columns = ",\n    ".join(f"{name} {sql_type}" for name, sql_type in PHYSICAL_COLUMNS.items())
    with _reserve_draft_path(path) as draft:
        with Store(draft, writable=True) as store:
            with store.transaction():
                store.execute(
                    _fill_template("tables", format_version=FORMAT_VERSION, physical_columns=physical_columns)
                )
                install_schema(store)
            store.execute("CHECKPOINT")
        if not path.exists():  # Another command may have created it in the meantime.
            _rename_stale_logs(path)
            os.rename(draft, path)
            sync_folder(path.parent)
