"""Opening a DuckDB file, and turning DuckDB's exceptions into permdb's."""

import math
import re
import time
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from contextvars import ContextVar
from pathlib import Path

import duckdb

from permdb.errors import DatabaseError, LockedError, PermdbError, QueryError
from permdb.files import is_duckdb_file
from permdb.machine import address_space, resources
from permdb.monitor import raise_if_cancelled
from permdb.schema.locking import require_locks

Connection = duckdb.DuckDBPyConnection

# The oldest storage format that keeps `lambda x:` macros as written; DuckDB 1.4 reads it.
STORAGE_VERSION = "v1.4.0"
_JOB_SHARE = 0.7  # of a job's memory, for DuckDB
_ADDRESS_SPACE_SHARE = 0.25  # the same under `ulimit -v`, which also counts what libraries only reserve
_WRITER_PATIENCE = 2.0  # seconds to wait for a passing reader, such as the TUI
_patience = ContextVar[float | None]("patience", default=None)
# DuckDB's own words on POSIX and on Windows. The system's words beside them are translated.
_LOCKED = re.compile("Could not set lock|File is already open in")


def reason(error: BaseException) -> str:
    """The first line of an error."""
    return str(error).strip().partition("\n")[0]


@contextmanager
def translate_duckdb_errors(path: Path) -> Iterator[None]:
    try:
        yield
    except (duckdb.Error, RuntimeError, OSError) as error:
        raise_if_cancelled()
        if str(error) == "Query interrupted" or isinstance(error, duckdb.InterruptException):
            raise KeyboardInterrupt from None
        if isinstance(error, duckdb.FatalException) or re.search(
            "Could not write|No space left|File too large|Failed to commit|Corrupt database", str(error)
        ):
            raise DatabaseError(f"{path}: {reason(error)}") from error
        if re.search(r"n\d\d-\d{4}-\w{8}\.parquet", reason(error)):
            advice = "" if "--repair" in reason(error) else "; run `permdb check --repair`"
            raise DatabaseError(f"a shard cannot be read: {reason(error)}{advice}") from error
        if isinstance(error, RuntimeError | BrokenPipeError):
            raise
        own = re.search(
            r"(?s)Could not convert string ['\"]permdb: (.*)['\"] to BOOL", str(error)
        )  # a macro's
        raise QueryError(own[1] if own else str(error).strip()) from error


def _refusal(path: Path, error: duckdb.Error, write: bool) -> PermdbError:
    text = str(error)
    if _LOCKED.search(text):
        pid = re.search(r"\(PID \d+\)", text)
        advice = (
            "Writing needs the file to itself: close that process, even if it is a reader such as "
            "`permdb shell` or `duckdb -readonly`"
            if write
            else "Wait for it or close it; many readers can share the file if each uses "
            "`permdb shell` or `duckdb -readonly`"
        )
        return LockedError(f"another process{f' {pid[0]}' if pid else ''} holds the lock on {path}. {advice}")
    if re.search("different configuration|file handle conflict", text):
        return LockedError(f"a duckdb connection in this process holds the lock on {path}; close it first")
    if "not a valid DuckDB database" in text:
        return DatabaseError(f"{path} is not a permdb database: it is not a DuckDB file")
    if "WAL" in text:
        return DatabaseError(
            f"cannot open {path}: the log {path}.wal is damaged or belongs to another database; "
            f"move it away to open the file without it ({reason(error)})"
        )
    return DatabaseError(f"cannot open {path}: {reason(error)}")


def configure_connection(connection: Connection) -> Connection:
    connection.execute("SET python_enable_replacements = false")
    with suppress(duckdb.InvalidInputException):  # refused in Jupyter without ipywidgets
        connection.execute("SET enable_progress_bar = false")
    return connection


def require_usable_path(path: Path) -> None:
    """DuckDB takes what follows a ? for a URL's query, and would keep its log in some other folder."""
    if named := next((part for part in path.resolve().parts[1:] if "?" in part), None):
        raise DatabaseError(f"cannot write {path}: DuckDB cannot write under a name with a ?; rename {named}")


@contextmanager
def lock_timeout(seconds: float) -> Iterator[None]:
    """In this block, readers and writers alike wait so long for another process's lock."""
    token = _patience.set(seconds)
    try:
        yield
    finally:
        _patience.reset(token)


def _keep_to_job(connection: Connection) -> Connection:
    """Lower DuckDB's memory limit if it is past the job's. DuckDB misses `ulimit` and enclosing cgroups."""
    if (job_memory := resources.memory_limit()) < resources.physical_memory():
        share = _JOB_SHARE if math.isinf(address_space.limit()) else _ADDRESS_SPACE_SHARE
        allowed = int(share * job_memory)
        query = "SELECT parse_formatted_bytes(current_setting('memory_limit')) > ?"
        if connection.execute(query, [allowed]).fetchall() == [(True,)]:
            connection.execute("SET memory_limit = ?", [f"{allowed}B"])
    return connection


def open_file(path: Path, write: bool) -> Connection:
    """A connection to the DuckDB file at `path`, which a writer creates if it is missing."""
    config: dict[str, str | bool | int | float | list[str]] = {}
    if write:
        require_usable_path(path)
        config["storage_compatibility_version"] = STORAGE_VERSION
    with suppress(OSError):  # DuckDB says better why it cannot be read
        if not is_duckdb_file(path):  # DuckDB would open a CSV or SQLite file in its own way
            raise DatabaseError(f"{path} is not a permdb database: it is not a DuckDB file")
    allowed = _patience.get()
    deadline = time.monotonic() + (_WRITER_PATIENCE * write if allowed is None else allowed)
    while True:
        try:
            return _keep_to_job(
                configure_connection(duckdb.connect(path.resolve(), read_only=not write, config=config))
            )
        except duckdb.Error as error:
            if locked := _LOCKED.search(str(error)):
                require_locks(path)
            if not locked or time.monotonic() >= deadline:
                raise _refusal(path, error, write) from error
        raise_if_cancelled()
        time.sleep(0.05)
