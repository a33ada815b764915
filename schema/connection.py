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
# DuckDB may use this share of a batch job's memory.
_JOB_MEMORY_SHARE = 0.7
# Its share is smaller under `ulimit -v`, which also counts the memory that libraries only reserve.
_ADDRESS_SPACE_SHARE = 0.25
# By default a writer waits this many seconds for a brief reader, such as the TUI. A reader does not wait.
_WRITER_LOCK_TIMEOUT_SECONDS = 2.0
_LOCK_RETRY_SECONDS = 0.05
_lock_timeout_seconds = ContextVar[float | None]("lock_timeout_seconds", default=None)

# These are DuckDB's words on POSIX and on Windows. The system's words beside them vary with its language.
_LOCKED_REGEX = re.compile("Could not set lock|File is already open in")
_STORAGE_FAILURE_REGEX = "Could not write|No space left|File too large|Failed to commit|Corrupt database"
_SHARD_NAME_REGEX = r"n\d\d-\d{4}-\w{8}\.parquet"
# permdb's macros raise an error by casting its message to BOOLEAN.
_MACRO_ERROR_REGEX = r"(?s)Could not convert string ['\"]permdb: (.*)['\"] to BOOL"


def _first_line(error: BaseException) -> str:
    return str(error).strip().partition("\n")[0]


@contextmanager
def translate_duckdb_errors(path: Path) -> Iterator[None]:
    """Turn the errors that DuckDB raises in this block into permdb's, for the database at `path`.

    An interrupted query becomes CancelledError or KeyboardInterrupt, a failure of the file or of a shard
    becomes DatabaseError, and refused SQL becomes QueryError.
    """
    try:
        yield
    except (duckdb.Error, RuntimeError, OSError) as error:
        raise_if_cancelled()
        text, reason = str(error), _first_line(error)
        if text == "Query interrupted" or isinstance(error, duckdb.InterruptException):
            raise KeyboardInterrupt from None
        if isinstance(error, duckdb.FatalException) or re.search(_STORAGE_FAILURE_REGEX, text):
            raise DatabaseError(f"{path}: {reason}") from error
        if re.search(_SHARD_NAME_REGEX, reason):
            advice = "" if "--repair" in reason else "; run `permdb check --repair`"
            raise DatabaseError(f"a shard cannot be read: {reason}{advice}") from error
        if isinstance(error, RuntimeError | BrokenPipeError):
            raise
        macro_error = re.search(_MACRO_ERROR_REGEX, text)
        raise QueryError(macro_error[1] if macro_error else text.strip()) from error


def _explain_open_failure(path: Path, error: duckdb.Error, write: bool) -> PermdbError:
    """Return the error that tells the user why DuckDB could not open the file, and what to do about it."""
    text = str(error)
    if _LOCKED_REGEX.search(text):
        pid = re.search(r"\(PID \d+\)", text)
        holder = f"another process {pid[0]}" if pid else "another process"
        advice = (
            "Writing needs the file to itself: close that process, even if it is a reader such as "
            "`permdb shell` or `duckdb -readonly`"
            if write
            else "Wait for it or close it; many readers can share the file if each uses "
            "`permdb shell` or `duckdb -readonly`"
        )
        return LockedError(f"{holder} holds the lock on {path}. {advice}")
    if re.search("different configuration|file handle conflict", text):
        return LockedError(f"a duckdb connection in this process holds the lock on {path}; close it first")
    if "not a valid DuckDB database" in text:
        return DatabaseError(f"{path} is not a permdb database: it is not a DuckDB file")
    if "WAL" in text:
        return DatabaseError(
            f"cannot open {path}: the log {path}.wal is damaged or belongs to another database; "
            f"move it away to open the file without it ({_first_line(error)})"
        )
    return DatabaseError(f"cannot open {path}: {_first_line(error)}")


def configure_connection(connection: Connection) -> Connection:
    """Turn off DuckDB's progress bar and its reading of Python variables as tables. Return the connection."""
    connection.execute("SET python_enable_replacements = false")
    with suppress(duckdb.InvalidInputException):  # DuckDB refuses this in Jupyter without ipywidgets.
        connection.execute("SET enable_progress_bar = false")
    return connection


def require_usable_path(path: Path) -> None:
    """Raise DatabaseError if the path has a question mark in it.

    DuckDB takes what follows one for the query of a URL, and would write its log in some other folder.
    """
    for part in path.resolve().parts[1:]:
        if "?" in part:
            raise DatabaseError(
                f"cannot write {path}: DuckDB cannot write under a name with a ?; rename {part}"
            )


@contextmanager
def lock_timeout(seconds: float) -> Iterator[None]:
    """Make readers and writers that open a file in this block wait `seconds` for another process's lock."""
    token = _lock_timeout_seconds.set(seconds)
    try:
        yield
    finally:
        _lock_timeout_seconds.reset(token)


def _fit_memory_to_job(connection: Connection) -> None:
    """Lower DuckDB's memory limit to its share of the job's. DuckDB misses `ulimit` and enclosing cgroups."""
    job_bytes = resources.memory_limit()
    if job_bytes < resources.physical_memory():
        share = _JOB_MEMORY_SHARE if math.isinf(address_space.limit()) else _ADDRESS_SPACE_SHARE
        allowed_bytes = int(share * job_bytes)
        query = "SELECT parse_formatted_bytes(current_setting('memory_limit')) > ?"
        if connection.execute(query, [allowed_bytes]).fetchall() == [(True,)]:
            connection.execute("SET memory_limit = ?", [f"{allowed_bytes}B"])


def _connect(path: Path, write: bool) -> Connection:
    """Make one attempt to open the file, and configure the connection."""
    config: dict[str, str | bool | int | float | list[str]] = {}
    if write:
        config["storage_compatibility_version"] = STORAGE_VERSION
    connection = configure_connection(duckdb.connect(path.resolve(), read_only=not write, config=config))
    _fit_memory_to_job(connection)
    return connection


def open_file(path: Path, write: bool) -> Connection:
    """Return a connection to the DuckDB file at `path`. A writer creates the file if it is missing.

    If another process holds the lock, this tries again until the `lock_timeout`, and then raises LockedError.
    """
    if write:
        require_usable_path(path)
    with suppress(OSError):  # DuckDB explains better why a file cannot be read.
        if not is_duckdb_file(path):  # DuckDB would open a CSV or SQLite file instead of refusing it.
            raise DatabaseError(f"{path} is not a permdb database: it is not a DuckDB file")
    timeout = _lock_timeout_seconds.get()
    if timeout is None:
        timeout = _WRITER_LOCK_TIMEOUT_SECONDS if write else 0
    deadline = time.monotonic() + timeout
    while True:
        try:
            return _connect(path, write)
        except duckdb.Error as error:
            is_locked = bool(_LOCKED_REGEX.search(str(error)))
            if is_locked:
                require_locks(path)
            if not is_locked or time.monotonic() >= deadline:
                raise _explain_open_failure(path, error, write) from error
        raise_if_cancelled()
        time.sleep(_LOCK_RETRY_SECONDS)
