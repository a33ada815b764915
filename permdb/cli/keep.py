"""The commands under "Keep" in the help: adding and removing the user's own columns and tables."""

from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import permdb
from permdb.cli import options
from permdb.cli.app import app, command, make_group, say
from permdb.cli.help_pages import section_of_module
from permdb.cli.options import RunFlags, SizeFlags
from permdb.cli.output import OutputFlags

NameArgument = Annotated[
    str, Argument(metavar="NAME", help="The name of the new column: letters, digits and underscores.")
]
ReplaceOption = Annotated[bool, Option("--replace", help="If you have used this name before, redefine it.")]

add = make_group(
    "Give a class or a statistic a name and a column in the database.\n\n"
    "The column is in the table perms, and the name then works wherever a class or a statistic is asked for."
)
app.add_typer(add, name="add", rich_help_panel=section_of_module(__name__))


def _report_added(name: str, sizes: list[int], bound: int) -> None:
    """Tell the user at which sizes a new column has values, and whether the database goes beyond those."""
    known = f"sizes 1 to {sizes[-1]}" if sizes else "no size"
    unknown = "; larger sizes are unknown" if len(sizes) < bound else ""
    say(f"Added {name.lower()}, with values at {known}{unknown}.")


@command("class", add)
def add_class(
    name: NameArgument,
    cls: Annotated[str | None, Argument(metavar="CLASS", help=options.CLASS_HELP)] = None,
    source: Annotated[
        Path | None,
        Option("--from", metavar="FILE", help="In place of CLASS: a file that lists the members."),
    ] = None,
    cycles: options.CyclesOption = False,
    replace: ReplaceOption = False,
    force: options.ForceOption = False,
    db: options.DbOption = None,
) -> None:
    """Add a class, from a definition or a list of its members.

    A listed class is exactly that list up to the size of its longest member, and is unknown beyond.

    Example: permdb add class thin 'Av(132, 321)'
    """
    with permdb.connect(db, read_only=False) as database:
        sizes = database.add_class(name, cls, members=source, cycles=cycles, replace=replace, force=force)
        _report_added(name, sizes, database.bound)


@command("stat", add)
def add_stat(
    name: NameArgument,
    stat: Annotated[
        str,
        Argument(
            metavar="STAT", help="Its definition, such as 'inv - des', or 'occ(231)' to count a pattern."
        ),
    ],
    replace: ReplaceOption = False,
    force: options.ForceOption = False,
    db: options.DbOption = None,
) -> None:
    """Add a statistic, from its definition.

    Example: permdb add stat crossings 'occ(2-31)'
    """
    with permdb.connect(db, read_only=False) as database:
        _report_added(name, database.add_stat(name, stat, replace=replace, force=force), database.bound)


_DROP_HELP = (
    "A name made by `add` or `grow`. Or a class, to remove what --keep saved for it and for its symmetries. "
    "Or kept_distributions or kept_formulas, to remove all of those; or kept_counts, to remove all that was "
    "saved."
)


@command()
def drop(
    name: Annotated[str, Argument(metavar="NAME", help=_DROP_HELP)], db: options.DbOption = None
) -> None:
    """Remove what `add`, `grow` or --keep put in the database."""
    with permdb.connect(db, read_only=False) as database:
        database.drop(name)
    say(f"Dropped {name.lower() if name.isidentifier() else name}.")


@command()
def grow(
    cls: options.ClassArgument,
    *,
    table: Annotated[str, Option(metavar="NAME", help="The name of the new table.")],
    sizes: SizeFlags,
    replace: ReplaceOption = False,
    run: RunFlags,
    out: OutputFlags,
) -> None:
    """Store the members of a class in a table of their own, for SQL.

    The table has the same columns as the table perms, but may go to larger sizes. The counts are printed.

    Example: permdb grow 'Av(132, 321)' --table members --size 12
    """
    with run.connect(out.db, read_only=False) as database:
        out.write_rows(database.grow(cls, table, sizes.n, size=sizes.size, replace=replace, **run.keywords))


@command()
def bijections(out: OutputFlags) -> None:
    """Store the bijections phi, psi and theta in a table, for SQL.

    They come from Bouvel and Guibert's paper (see `permdb verify --help`), and `permdb maps` defines them.
    The table is called bijections, and covers the sizes that are built. Its counts are printed.
    """
    with permdb.connect(out.db, read_only=False) as database:
        out.write_rows(database.bijections())
