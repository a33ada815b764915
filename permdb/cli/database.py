"""Database: the file, and the ways into it."""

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
from permdb.cli import options as o
from permdb.cli.app import command, say
from permdb.cli.options import USUAL
from permdb.cli.output import Out
from permdb.errors import DatabaseError, PermdbError


@command()
def tui(db: o.Db = None) -> None:
    """Open the terminal UI. With no sizes built it builds size 8 first."""
    from permdb.session import DEFAULT_SIZE, locate_database

    if not (sys.stdin.isatty() and sys.stdout.isatty()):
        raise PermdbError("the TUI needs a terminal")
    if not sys.stderr.isatty():
        print(reason := "the TUI draws on standard error, which is redirected; leave out the 2>")
        raise PermdbError(reason)
    path = locate_database(db)[0]
    if not path.exists():
        say(f"There is no database at {path}; building sizes 1 to {DEFAULT_SIZE}.")
        permdb.build(path, DEFAULT_SIZE, progress=False)
    with suppress(DatabaseError):  # the TUI says what is wrong with the file, and can do without rows
        with permdb.connect(path) as database:
            bound = database.bound
        if not bound:
            say(f"{path} has no sizes built; building sizes 1 to {DEFAULT_SIZE}.")
            permdb.build(path, DEFAULT_SIZE, progress=False)
    from permdb.tui.app import run

    run(path)


@command(ignore_unknown_options=True)  # so that `build -3` is read as a size
def build(
    n: Annotated[int, Argument(help="The largest size: at most 11, or 14 with shards.")] = 9,
    shards: Annotated[
        Path | None, Option(metavar="DIR", help="Write large sizes as Parquet files here.")
    ] = None,
    shard_from: Annotated[
        int | None, Option(metavar="N", help="The first size to shard. [default: 11]")
    ] = None,
    scheduler: o.Scheduler = None,
    db: o.Db = None,
) -> None:
    """Store every permutation up to size N."""
    from permdb.session import locate_database

    path, started = locate_database(db)[0], time.monotonic()
    try:
        added = permdb.build(
            path, n, shards=shards, shard_from=shard_from, scheduler=scheduler, progress=False
        )
    except KeyboardInterrupt:
        say("Finished sizes are kept; the same command carries on.")
        raise
    if added:
        say(f"Built {path} to size {n} in {time.monotonic() - started:.1f} s.")
    else:
        say(f"Nothing to do: {path} already holds size {n}.")


@command()
def info(
    out: Out = USUAL,
) -> None:
    """Say what the database holds."""
    with permdb.connect(out.db) as database:
        facts = database.info()
    if out.form == "table":
        out.lines(f"{name:15} {value}".rstrip() for name, value in facts.row(0, named=True).items())
    else:
        out.rows(facts)


@command()
def check(
    repair: Annotated[
        bool, Option("--repair", help="Rebuild what is damaged, and relink moved shards.")
    ] = False,
    shards: Annotated[
        Path | None, Option(metavar="DIR", help="With --repair: where the shards are now.")
    ] = None,
    discard: Annotated[
        bool, Option("--discard", help="With --repair: give up lost values that came from a function.")
    ] = False,
    prune: Annotated[
        bool, Option("--prune", help="With --repair: delete the shards that no known database uses.")
    ] = False,
    out: Out = USUAL,
) -> bool:
    """Recount each size, compare checksums and recompute a sample."""
    with permdb.connect(out.db, read_only=not repair) as database:
        findings = database.check(repair=repair, shards=shards, discard=discard, prune=prune)
    out.rows(findings)
    return bool(findings["ok"].all())


@command()
def sql(
    query: Annotated[str, Argument(help="SQL, or - to read it from standard input.")],
    out: Out = USUAL,
) -> None:
    """Run SQL on the database, read-only."""
    from permdb.commands.sql import stream
    from permdb.formats.decoding import read_text

    text = read_text(Path(query), strict=True) if query == "-" else query
    with permdb.connect(out.db) as database:
        out.frames(stream(database.session(), text, printable=out.form != "parquet"))


@command(allow_extra_args=True, ignore_unknown_options=True)
def shell(invocation: Context, db: o.Db = None) -> None:
    """Open the duckdb shell on the database, read-only. Further arguments go to it."""
    with permdb.connect(db) as database:
        store = database.session().require_store()
        arguments = [
            "-readonly",
            str(store.home),
            *(word for sql in store.link.settings for word in ("-cmd", sql)),
        ]
    program = shutil.which("duckdb", path=sysconfig.get_path("scripts")) or shutil.which("duckdb")
    if program is None:
        raise PermdbError(
            "the duckdb shell is not installed; install permdb with its extra, as '.[shell]', "
            "or put duckdb on your PATH"
        )
    if sys.platform == "win32":  # there `execv` neither quotes nor waits
        signal.signal(signal.SIGINT, lambda *_: None)  # Ctrl-C is for the shell
        raise Exit(subprocess.call([program, *arguments, *invocation.args]))
    os.execv(program, [program, *arguments, *invocation.args])
