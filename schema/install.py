"""Creating a database, and bringing its catalogs, views and macros up to date."""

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

_MEANINGS = {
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
_PUBLIC = (
    *("meta", "statistics", "operators", "patterns", "classes", "class_counts", "distributions"),
    *("equidistribution", "claims", "theorem_1_2", "theorem_1_3", "theorem_1_4", "conjecture_1_5"),
    *("proposition_3_1", "bijections"),
)


def script(name: str, /, **values: object) -> str:
    """One of the .sql files, filled in."""
    return Template((files("permdb.schema.sql") / f"{name}.sql").read_text("utf-8")).substitute(values)


def _catalogs(saved: list[AddedColumn]) -> str:
    return script(
        "catalogs",
        statistics=format_sql_rows(catalogs.statistics(saved)),
        operators=format_sql_rows(catalogs.operators()),
        patterns=format_sql_rows(catalogs.patterns()),
        classes=format_sql_rows(catalogs.classes(saved)),
    )


def _distributions(saved: list[AddedColumn]) -> str:
    columns = all_columns(saved)
    added = [each.column for each in saved if each.column.is_class]
    cases = "".join(f"WHEN {literal(column.name)} THEN r.{column.sql} " for column in added)
    packed = "r.flags & c.mask = c.mask"
    masks = {name: 1 << bit for bit, name in enumerate(FLAG_CLASSES)}
    statistics = [column for column in columns if not column.is_class]
    names = [f"s{k}" for k in range(len(statistics))]
    return script(
        "distributions",
        columns=format_sql_rows(
            [
                ("all", True, "flags", 0),
                *((c.name, c.is_class, c.physical or "flags", masks.get(c.name)) for c in columns),
            ]
        ),
        membership=f"CASE c.name {cases}ELSE {packed} END" if cases else packed,
        class_keys=", ".join(["flags", *(column.sql for column in added)]),
        names=", ".join(literal(column.name) for column in statistics),
        statistics=", ".join(names),
        values=", ".join(f"{column.sql} AS {name}" for column, name in zip(statistics, names, strict=True)),
        groups=", ".join(f"({', '.join(names[k : k + 5])})" for k in range(0, len(names), 5)),
    )


def _files(shards: list[Shard]) -> str:
    """Their paths, as a list in SQL. Reading a file takes its path for a pattern, so that is escaped."""
    lists = []
    for folder, group in groupby(shards, lambda shard: shard.folder):
        moved = f"regexp_replace(getvariable({literal(folder_variable(folder))}), '[*?[]', '[\\0]', 'g')"
        lists.append(
            f"list_transform({literal([shard.file for shard in group])}, "
            f"lambda _f: coalesce({moved}, {literal(glob.escape(folder))}) || {literal(os.sep)} || _f)"
        )
    return " || ".join(lists)


def _install_shards(store: Store, saved: list[AddedColumn]) -> str:
    """Make the views of each finished sharded size. Returns their part of `permdb_stored`."""
    bound, branches = store.bound, ""
    for n, group in groupby(
        (shard for shard in read_manifest(store) if shard.n <= bound), lambda shard: shard.n
    ):
        shards = list(group)
        kinds = {name: kind for name, kind in PHYSICAL_COLUMNS.items() if name != "n"}
        kinds |= {str(each.column.physical): each.column.sql_type for each in saved}
        unknown = {each.column.physical for each in saved if n not in each.sizes}  # read from no column
        schema = (
            f"{literal('unknown_' * (name in unknown) + name)}: "
            f"{{name: {literal(name)}, type: {literal(kind)}, default_value: NULL}}"
            for name, kind in kinds.items()
        )
        store.execute(
            script(
                "shards",
                n=n,
                files=_files(shards),
                schema=",\n    ".join(schema),
                manifest=format_sql_rows((shard.file, shard.rows, shard.seal) for shard in shards),
            )
        )
        branches += f"\nUNION ALL BY NAME FROM permdb_size_{n} WHERE (FROM permdb_guard_{n})"
    return branches


def _install_perms(store: Store, saved: list[AddedColumn]) -> None:
    columns = all_columns(saved)
    selected = ",\n    ".join(f"{column.sql} AS {identifier(column.name)}" for column in columns)
    store.execute(script("perms", shards=_install_shards(store, saved), columns=selected))
    comments = KEY_COLUMNS | {column.name: column.comment for column in columns}
    store.execute(
        "".join(
            f"COMMENT ON COLUMN perms.{identifier(name)} IS {literal(text)};"
            for name, text in comments.items()
        )
    )


def _statements() -> str:
    return format_sql_rows((k, claim.name, claim.statement) for k, claim in enumerate(CLAIMS.values()))


@cache
def _edition() -> str:
    """A digest of all that the catalogs, views and macros are made from."""
    scripts = sorted(
        each.read_text("utf-8") for each in files("permdb.schema.sql").iterdir() if each.name.endswith(".sql")
    )
    return hashlib.sha256(
        repr([scripts, _catalogs([]), list(map(str, MACROS)), _MEANINGS, _statements()]).encode()
    ).hexdigest()


def is_schema_current(store: Store) -> bool:
    """Whether the file has this permdb's views and macros, and not those of the one that wrote it."""
    return store.has_table("permdb_installed") and store.execute("FROM permdb_installed") == [(_edition(),)]


def install_kept(store: Store) -> None:
    store.execute(script("kept", **kept.view_names(store)))


def install_schema(store: Store, everything: bool = False) -> None:
    """Write everything that derives from the registries, the added columns and the shards.

    Macros and claims that are current are left, unless `everything` is asked for.
    """
    saved = read_added_columns(store)
    store.execute(_catalogs(saved))
    if outdated := everything or not is_schema_current(store):
        install_macros(store)
        store.execute(script("macros"))
        store.execute(f"CREATE OR REPLACE TABLE permdb_installed AS SELECT {literal(_edition())} AS edition")
    _install_perms(store, saved)
    store.execute(_distributions(saved))
    if outdated:
        store.execute(script("claims", statements=_statements()))
        install_kept(store)
    query = (
        "SELECT table_name, column_name FROM duckdb_columns() WHERE table_name IN ? AND schema_name = 'main'"
    )
    store.execute(
        "".join(
            f"COMMENT ON COLUMN {table}.{identifier(column)} IS {literal(_MEANINGS.get(column))};"
            for table, column in store.execute(query, [list(_PUBLIC)])
        )
    )


def _set_logs_aside(path: Path) -> None:
    """A log without its database would be taken for the new one's. Its own may have moved, so it is kept."""
    for log in (Path(f"{path}.wal{ending}") for ending in ("", ".checkpoint", ".recovery")):
        if log.exists():
            aside = next(name for k in count(1) if not (name := Path(f"{log}.old{k}")).exists())
            os.rename(log, aside)
            note(f"{log} was left by an earlier database; it is now {aside.name}.")


@contextmanager
def _draft(path: Path) -> Iterator[Path]:
    require_usable_path(path)
    try:
        with tempfile.TemporaryDirectory(dir=path.parent, prefix=".permdb-") as folder:
            yield Path(folder, "draft.duckdb")
    except OSError as error:
        raise DatabaseError(
            f"cannot {'write' if os.path.exists(path) else 'create'} {path}: {error.strerror}"
        ) from error


def require_writable_folder(path: Path) -> None:
    """A new database needs that, and so does the log of one that exists."""
    with _draft(path):
        pass


def create_database(path: Path) -> None:
    """Make an empty database. It appears under its name only when it is complete."""
    with _draft(path) as draft:
        with Store(draft, writable=True) as store:
            with store.transaction():
                physical = ",\n    ".join(f"{name} {kind}" for name, kind in PHYSICAL_COLUMNS.items())
                store.execute(script("tables", format_version=FORMAT_VERSION, physical_columns=physical))
                install_schema(store)
            store.execute("CHECKPOINT")
        if not path.exists():  # another command may have got there first
            _set_logs_aside(path)
            os.rename(draft, path)
            sync_folder(path.parent)
