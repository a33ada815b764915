"""The commands under "Database" in the help: building and checking the file, and exploring it."""

import os
import shutil
import signal
import subprocess
import sys
import sysconfig
import time
from contextlib import suppress
from pathlib import Path
from typing import Annotated

from typer import Argument, Context, Exit, Option

import permdb
from permdb.cli.app import command, say
from permdb.cli.options import DbOption
from permdb.cli.output import OutputFlags
from permdb.errors import DatabaseError, PermdbError


@command()
def tui(db: DbOption = None) -> None:
    """Explore permutations and classes interactively in the terminal.

    If there is no database, or it has no sizes built, sizes 1 to 8 are built first. Press ? for the keys, and
    q to quit.
    """
    from permdb.session import DEFAULT_SIZE, locate_database

    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise PermdbError("the TUI needs a terminal")
    if not sys.stderr.isatty():
        reason = "the TUI draws on standard error, which is redirected; leave out the 2>"
        print(reason)  # The error itself goes to standard error, where the user will not see it.
        raise PermdbError(reason)
    path = locate_database(db)[0]
    if not path.exists():
        say(f"There is no database at {path}; building sizes 1 to {DEFAULT_SIZE}.")
        permdb.build(path, DEFAULT_SIZE, progress=False)
    with suppress(DatabaseError):  # The TUI says what is wrong with the file, and can work without rows.
        with permdb.connect(path) as database:
            bound = database.bound
        if not bound:
            say(f"{path} has no sizes built; building sizes 1 to {DEFAULT_SIZE}.")
            permdb.build(path, DEFAULT_SIZE, progress=False)
    from permdb.tui.app import run

    run(path)


@command(ignore_unknown_options=True)  # Then `build -3` is refused as a size, not as an unknown option.
def build(
    n: Annotated[
        int, Argument(metavar="N", help="The largest size: at most 11, or 14 with --shards. [default: 9]")
    ] = 9,
    shards: Annotated[
        Path | None, Option(metavar="DIR", help="Store the large sizes in this folder, as Parquet files.")
    ] = None,
    shard_from: Annotated[
        int | None, Option(metavar="N", help="With --shards: the first size to store there. [default: 11]")
    ] = None,
    scheduler: Annotated[
        str | None,
        Option(metavar="ADDRESS", help="Write the shards on this Dask cluster; 'local' starts one here."),
    ] = None,
    db: DbOption = None,
) -> None:
    """Create or extend a database of all permutations up to size N.

    Its table perms has a row for each permutation, with columns for statistics and classes.

    Example: permdb build 6
    """
    from permdb.session import locate_database

    path = locate_database(db)[0]
    started = time.monotonic()
    try:
        added_sizes = permdb.build(
            path, n, shards=shards, shard_from=shard_from, scheduler=scheduler, progress=False
        )
    except KeyboardInterrupt:
        say("Finished sizes are kept; the same command carries on.")
        raise
    if added_sizes:
        say(f"Built {path} to size {n} in {time.monotonic() - started:.1f} s.")
    else:
        say(f"Nothing to do: {path} already holds size {n}.")


@command()
def info(out: OutputFlags) -> None:
    """Say what the database holds."""
    with permdb.connect(out.db) as database:
        facts = database.info()
    if out.chosen_format == "table":
        out.write_lines(f"{name:15} {value}".rstrip() for name, value in facts.row(0, named=True).items())
    else:
        out.write_rows(facts)


_DISCARD_HELP = (
    "With --repair: go on even if values that came from a Python function are lost. They cannot be computed "
    "again, and become unknown."
)


@command()
def check(
    *,
    repair: Annotated[
        bool, Option("--repair", help="Rebuild what is damaged, and reconnect shards that were moved.")
    ] = False,
    shards: Annotated[
        Path | None, Option(metavar="DIR", help="With --repair: the folder that the shards were moved to.")
    ] = None,
    discard: Annotated[bool, Option("--discard", help=_DISCARD_HELP)] = False,
    prune: Annotated[
        bool, Option("--prune", help="With --repair: delete the shards that no known database uses.")
    ] = False,
    out: OutputFlags,
) -> bool:
    """Check the database for damage, and repair it if asked.

    It recounts the rows of each size, compares checksums and recomputes a sample, and exits 1 if something is
    wrong. It also recounts kept results at small sizes, and rechecks kept proofs.

    Shards are the Parquet files that `permdb build --shards` writes.
    """
    with permdb.connect(out.db, read_only=not repair) as database:
        findings = database.check(repair=repair, shards=shards, discard=discard, prune=prune)
    out.write_rows(findings)
    return bool(findings["ok"].all())


@command()
def sql(
    query: Annotated[str, Argument(metavar="QUERY", help="DuckDB SQL, or - to read it from standard input.")],
    out: OutputFlags,
) -> None:
    """Run an SQL query on the database, read-only.

    Example: permdb sql 'select word, inv from perms where n = 3'
    """
    from permdb.commands.sql import stream
    from permdb.formats.decoding import read_text

    text = read_text(Path(query), strict=True) if query == "-" else query
    with permdb.connect(out.db) as database:
        out.write_frames(stream(database.session(), text, printable=out.chosen_format != "parquet"))


@command(allow_extra_args=True, ignore_unknown_options=True)
def shell(invocation: Context, db: DbOption = None) -> None:
    """Open DuckDB's own SQL shell on the database, read-only.

    Any further arguments, such as -csv, are passed to the program duckdb.
    """
    with permdb.connect(db) as database:
        store = database.session().require_store()
        arguments = ["-readonly", str(store.home)]
        for setting in store.link.settings:
            arguments += ["-cmd", setting]
    program = shutil.which("duckdb", path=sysconfig.get_path("scripts")) or shutil.which("duckdb")
    if program is None:
        raise PermdbError(
            "the duckdb shell is not installed; install permdb with its extra, as '.[shell]', "
            "or put duckdb on your PATH"
        )
    command_line = [program, *arguments, *invocation.args]
    if sys.platform == "win32":  # There `execv` neither quotes the arguments nor waits for the program.
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is meant for the shell.
        raise Exit(subprocess.call(command_line))
    os.execv(program, command_line)
