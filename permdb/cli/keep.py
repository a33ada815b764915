"""Keep: columns and tables of your own."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import permdb
from permdb.cli import options as o
from permdb.cli.app import app, command, group, heading, say
from permdb.cli.options import USUAL
from permdb.cli.output import Out

Name = Annotated[str, Argument(help="Letters, digits and underscores.")]
Replace = Annotated[bool, Option("--replace", help="Replace what has this name.")]

add = group("Make a class or a statistic a column of perms.")
app.add_typer(add, name="add", rich_help_panel=heading(__name__))


def _report(name: str, sizes: list[int], bound: int) -> None:
    known = f"sizes 1 to {sizes[-1]}" if sizes else "no size"
    say(f"Added {name.lower()}, with values at {known}{'; larger sizes are unknown' * (len(sizes) < bound)}.")


@command("class", add)
def add_class(
    name: Name,
    cls: Annotated[str | None, Argument(metavar="[CLASS]", help="Its definition.")] = None,
    source: Annotated[
        Path | None, Option("--from", metavar="FILE", help="A file that lists its members.")
    ] = None,
    cycles: o.Cycles = False,
    replace: Replace = False,
    force: o.Force = False,
    db: o.Db = None,
) -> None:
    """Add a class, from a definition or a list of permutations."""
    with permdb.connect(db, read_only=False) as database:
        _report(
            name,
            database.add_class(name, cls, members=source, cycles=cycles, replace=replace, force=force),
            database.bound,
        )


@command("stat", add)
def add_stat(
    name: Name,
    stat: Annotated[str, Argument(help="Its definition, such as 'occ(2-31)'.")],
    replace: Replace = False,
    force: o.Force = False,
    db: o.Db = None,
) -> None:
    """Add a statistic."""
    with permdb.connect(db, read_only=False) as database:
        _report(name, database.add_stat(name, stat, replace=replace, force=force), database.bound)


@command()
def drop(
    name: Annotated[
        str, Argument(help="A name; a class with kept results; kept_distributions; or kept_counts, for all.")
    ],
    db: o.Db = None,
) -> None:
    """Remove an added column, a grown table, or kept results."""
    with permdb.connect(db, read_only=False) as database:
        database.drop(name)
    say(f"Dropped {name.lower() if name.isidentifier() else name}.")


@command()
def grow(
    cls: o.Class,
    table: Annotated[str, Option(metavar="NAME", help="The table to make.")],
    sizes: o.Sizes = USUAL,
    replace: Replace = False,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> None:
    """Store a class's members in a table with the columns of perms."""
    with permdb.connect(out.db, scheduler=run.scheduler, read_only=False) as database:
        out.rows(database.grow(cls, table, sizes.n, size=sizes.size, replace=replace, **run.keywords))


@command()
def bijections(
    out: Out = USUAL,
) -> None:
    """Fill the table bijections with phi, psi and theta."""
    with permdb.connect(out.db, read_only=False) as database:
        out.rows(database.bijections())
