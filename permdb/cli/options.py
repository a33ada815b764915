"""Arguments and options that several commands take. A dataclass stands for its fields."""

from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import Annotated, Any

from typer import Argument, Option

from permdb.errors import PermdbError


class RowFormat(StrEnum):
    table = "table"
    csv = "csv"
    json = "json"
    markdown = "markdown"
    latex = "latex"


_METHOD_HELP = (
    "Force a method, to check a number two ways. states and slots count without listing, grow makes members "
    "from smaller ones, scan tests every permutation, and labels applies a rewriting system of the paper."
)
_SECONDS_HELP = (
    "End within S seconds. count, dist, compare, list, wilf and formula answer for the sizes that they "
    "reach; the other commands stop with an error."
)

Db = Annotated[
    str | None,
    Option("--db", metavar="PATH", help="The database. [default: $PERMDB_DB, else ./perms.duckdb]"),
]
Format = Annotated[
    RowFormat | None, Option("--format", "-f", help="[default: by the suffix of -o, else table]")
]
Output = Annotated[
    Path | None, Option("--output", "-o", metavar="FILE", help="Write to a file; .parquet works too.")
]
UpTo = Annotated[
    int | None, Option("-n", metavar="N", help="Sizes 1 to N. [default: the database's bound, or 8]")
]
Size = Annotated[int | None, Option("--size", metavar="N", help="Size N alone.")]
Force = Annotated[bool, Option("--force", help="Lift the limits of one hour and of memory.")]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on a Dask cluster; local starts one.")]
Keep = Annotated[bool, Option("--keep", help="Store the result in the database, for later questions.")]
Stripped = Annotated[
    Path | None,
    Option(metavar="FILE", envvar="PERMDB_OEIS", help="Your copy of the OEIS 'stripped' file, to search."),
]
Prove = Annotated[bool, Option("--prove", help="Try for a theorem, by finite automata.")]
Cycles = Annotated[bool, Option("--cycles", help="Read round brackets in the file as cycles.")]
Stats = Annotated[
    str | None, Option("--stats", metavar="STATS", help="Statistics, such as des,maj.i,occ(2-31).")
]
Class = Annotated[
    str, Argument(metavar="CLASS", help="Such as baxter, 'Id(SrS)' or 'Av(2341, 3[5]241) & des = 2'.")
]
ClassA = Annotated[str, Argument(metavar="A", help="A class, such as 'Id(SS)'.")]
ClassB = Annotated[str, Argument(metavar="B", help="Another class.")]


USUAL: Any = None  # the default of a parameter that stands for several options


@dataclass
class Sizes:
    n: UpTo = None
    size: Size = None


@dataclass
class RunFlags:
    """The flags of every command that counts. They are the `RunKeywords`, and the connection's scheduler."""

    method: Annotated[str, Option("--method", metavar="METHOD", help=_METHOD_HELP)] = "auto"
    verbose: Annotated[
        bool, Option("--verbose", "-v", help="Name the method, and any theorem that it uses.")
    ] = False
    force: Force = False
    seconds: Annotated[float | None, Option("--seconds", metavar="S", help=_SECONDS_HELP)] = None
    memory: Annotated[
        str | None,
        Option(metavar="SIZE", help="Use at most this much memory, such as 2GB. Slots put the rest on disk."),
    ] = None
    checkpoint: Annotated[
        Path | None,
        Option(metavar="DIR", help="Save the progress of slots in this folder, and resume from it."),
    ] = None
    scheduler: Scheduler = None

    @property
    def keywords(self) -> dict[str, Any]:
        """The flags as keyword arguments for a method of `Database`."""
        return {name: value for name, value in vars(self).items() if name != "scheduler"}


def at_most_one(**given: object) -> None:
    if len(used := [f"--{name}" for name, value in given.items() if value]) > 1:
        raise PermdbError(f"{' and '.join(used)} cannot be used together")
