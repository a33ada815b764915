"""Ask: questions about permutations and classes."""

import random
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

from typer import Argument, Option

import permdb
from permdb.cli import options as o
from permdb.cli.app import command, say
from permdb.cli.options import USUAL
from permdb.cli.output import Out
from permdb.errors import NotClosedError

if TYPE_CHECKING:
    import polars as pl

Rule = StrEnum("Rule", ["largest", "smallest", "rightmost", "leftmost"])
TreeFormat = StrEnum("TreeFormat", ["table", "csv", "json", "markdown", "latex", "tree", "graphviz", "tikz"])


@dataclass
class TreeOut(Out):
    format: Annotated[TreeFormat | None, Option("--format", "-f", help="Rows, or a picture.")] = None  # type: ignore[assignment]
    pictures: ClassVar = {".dot": "graphviz", ".gv": "graphviz", ".tikz": "tikz"}


@command()
def show(
    perm: Annotated[list[str], Argument(metavar="PERM", help="Such as 2413 or '[2, 4, 1, 3]'.")],
    stats: o.Stats = None,
    classes: Annotated[
        list[str] | None, Option("--class", metavar="CLASS", help="A class to test; may be repeated.")
    ] = None,
    force: o.Force = False,
    out: Out = USUAL,
) -> None:
    """One permutation: its diagram, statistics, images and classes."""
    from permdb.cli.layouts import portrait

    with permdb.connect(out.db) as database:
        facts = database.show(" ".join(perm), stats, classes or (), force=force)
    if out.form == "table":
        out.lines(portrait(facts))
    else:
        out.rows(facts)


@command("map")
def map_perms(
    name: Annotated[str, Argument(help="A map, such as SrS, 'S[132]' or foata.")],
    perms: Annotated[list[str], Argument(metavar="PERM...")],
    inverse: Annotated[bool, Option("--inverse", help="Apply the inverse map.")] = False,
    out: Out = USUAL,
) -> None:
    """Apply a map to permutations."""
    out.rows(permdb.Database().map(name, *perms, inverse=inverse))


@command()
def count(
    cls: o.Class,
    sizes: o.Sizes = USUAL,
    start: Annotated[
        int | None, Option("--from", metavar="N", help="The first size; 0 is allowed. [default: 1]")
    ] = None,
    oeis: Annotated[bool, Option("--oeis", help="Print one line to paste into the OEIS search.")] = False,
    bfile: Annotated[bool, Option("--bfile", "--b-file", help="Print an OEIS b-file.")] = False,
    stripped: o.Stripped = None,
    keep: o.Keep = False,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> None:
    """Count a class, size by size, and name the sequence."""
    from permdb.commands.identify import sentences

    def show(out: Out, counts: "pl.DataFrame") -> None:
        if oeis:
            out.lines([",".join(map(str, counts["count"]))])
        elif bfile:
            out.lines(f"{size} {count}" for size, count in counts.rows())
        else:
            out.rows(counts)

    o.at_most_one(oeis=oeis, bfile=bfile, format=out.format)
    with (
        permdb.connect(out.db, scheduler=run.scheduler, create=keep) as database,
        out.keeping_finished_sizes(show),
    ):
        counts = database.count(cls, sizes.n, size=sizes.size, start=start, keep=keep, **run.keywords)
    show(out, counts)
    if sizes.size is None and (start or 0) <= 1:
        terms = counts["count"].to_list()[start == 0 :]
        for sentence in sentences(database.identify(terms, stripped=stripped), len(terms), bool(stripped)):
            say(sentence)
    elif stripped:
        say("The OEIS file is searched only for counts from size 1.")


@command("list")
def list_members(
    cls: o.Class,
    sizes: o.Sizes = USUAL,
    stats: o.Stats = None,
    limit: Annotated[int | None, Option(metavar="K", help="Stop after K rows.")] = None,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> None:
    """List a class's members in lexicographic order."""
    from contextlib import closing

    from permdb.commands.list import list_class

    with (
        permdb.connect(out.db, scheduler=run.scheduler) as database,
        database.session(**run.keywords).within_budget() as session,
        closing(list_class(session, cls, sizes.n, sizes.size, stats, limit)) as frames,
    ):
        out.frames(frames)


@command()
def sample(
    cls: o.Class,
    size: Annotated[int, Option("--size", metavar="N", help="The size of the members.")],
    count: Annotated[int, Option(metavar="K", help="How many to draw; they may repeat.")] = 1,
    seed: Annotated[int | None, Option(metavar="S", help="The same seed gives the same members.")] = None,
    stats: o.Stats = None,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> None:
    """Draw exactly uniform members of a class."""
    chosen = random.randrange(10**9) if seed is None else seed
    with permdb.connect(out.db, scheduler=run.scheduler) as database:
        out.rows(database.sample(cls, size, count, seed=chosen, stats=stats, **run.keywords))
    if seed is None:
        say(f"--seed {chosen} draws these again.")


@command()
def plot(
    what: Annotated[str, Argument(metavar="WHAT", help="A permutation, a pattern or a class.")],
    output: Annotated[
        Path, Option("--output", "-o", metavar="FILE", help="A .png, .svg or .pdf file; or .tikz.")
    ],
    stats: Annotated[
        str | None, Argument(metavar="[STATS]", help="One or two, on a class. [default: its density]")
    ] = None,
    size: Annotated[
        int | None, Option("--size", "-n", metavar="N", help="Of a class. [default: the bound, or 8]")
    ] = None,
    pattern: Annotated[str | None, Option(metavar="P", help="Mark an occurrence in a permutation.")] = None,
    samples: Annotated[int | None, Option(metavar="K", help="Draw a class from K uniform samples.")] = None,
    seed: Annotated[int, Option(metavar="S", help="The seed of the samples.")] = 0,
    run: o.RunFlags = USUAL,
    db: o.Db = None,
) -> None:
    """Draw a permutation, a pattern, a density or a distribution."""
    with permdb.connect(db, scheduler=run.scheduler) as database:
        database.plot(
            what, stats, output, size=size, pattern=pattern, samples=samples, seed=seed, **run.keywords
        )


@command()
def dist(
    cls: o.Class,
    stats: Annotated[str, Argument(help="Statistics, such as des,maj.")],
    sizes: o.Sizes = USUAL,
    triangle: Annotated[
        bool, Option("--triangle", help="A row for each size, a column for each value.")
    ] = False,
    polynomial: Annotated[
        bool, Option("--polynomial", "--poly", help="A polynomial in q, t, ... for each size.")
    ] = False,
    summary: Annotated[
        bool, Option("--summary", help="For each size: the mean, the variance, unimodality and the like.")
    ] = False,
    keep: o.Keep = False,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> None:
    """The joint distribution of statistics on a class."""
    from permdb.formats.distributions import polynomial_variables
    from permdb.formats.frames import stat_column_names

    def show(out: Out, rows: "pl.DataFrame") -> None:
        if shape == "latex":
            terms = " \\\\\n".join(f"P_{{{k}}} &= {text}" for k, text in rows.rows())
            out.lines([r"\begin{align*}", terms, r"\end{align*}"])
        else:
            out.rows(rows)
        if polynomial:
            say(", ".join(map("{} marks {}".format, polynomial_variables(len(names)), names)))

    o.at_most_one(triangle=triangle, polynomial=polynomial, summary=summary)
    shape = "triangle" if triangle else "summary" if summary else "polynomial" if polynomial else "rows"
    shape = "latex" if polynomial and out.form == "latex" else shape
    with (
        permdb.connect(out.db, scheduler=run.scheduler, create=keep) as database,
        out.keeping_finished_sizes(show),
    ):
        names = stat_column_names(chosen := database.session().parse_stats(stats))
        rows = database.distribution(
            cls, chosen, sizes.n, size=sizes.size, shape=shape, keep=keep, **run.keywords
        )
    show(out, rows)


@command()
def compare(
    a: o.ClassA,
    b: o.ClassB,
    stats: o.Stats = None,
    stats_b: Annotated[str | None, Option(metavar="STATS", help="Other statistics for B.")] = None,
    sets: Annotated[bool, Option("--sets", help="Compare the members themselves.")] = False,
    prove: o.Prove = False,
    sizes: o.Sizes = USUAL,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> bool:
    """Compare two classes; if they differ, give a witness."""
    from permdb.commands.compare import WITNESS_COLUMNS, verdict

    with permdb.connect(out.db, scheduler=run.scheduler) as database, out.keeping_finished_sizes():
        compared = database.compare(
            a, b, stats, sizes.n, size=sizes.size, stats_b=stats_b, sets=sets, prove=prove, **run.keywords
        )
    holds = bool(compared["equal"].all())
    out.rows(compared.drop(WITNESS_COLUMNS) if holds and out.form == "table" else compared)
    say(verdict(compared, sets))
    return holds


@command()
def verify(
    claims: Annotated[
        list[str] | None, Argument(metavar="[CLAIM]...", help="Such as thm1.3. [default: all]")
    ] = None,
    sizes: o.Sizes = USUAL,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> bool:
    """Check the claims of Bouvel and Guibert's paper up to a size."""
    from permdb.cli.layouts import wrapped

    with permdb.connect(out.db, scheduler=run.scheduler) as database:
        verdicts = database.verify(claims or (), sizes.n, size=sizes.size, **run.keywords)
    failed = verdicts.filter(~verdicts["holds"])
    out.rows(wrapped(verdicts.drop("first_failure"), "statement", 48) if out.form == "table" else verdicts)
    for claim, size in failed.select("claim", "first_failure").rows():
        say(f"{claim} fails at n = {size}.")
    if failed.is_empty():
        say(f"Holds for n {'≤' if sizes.size is None else '='} {verdicts['checked_to'][0]}.")
    return failed.is_empty()


@command()
def classes(
    out: Out = USUAL,
) -> None:
    """List the named classes."""
    with permdb.connect(out.db) as database:
        out.rows(database.classes())


@command()
def maps(out: Out = USUAL) -> None:
    """List the named maps, with their definitions."""
    out.rows(permdb.Database().maps())


@command()
def stats(
    out: Out = USUAL,
) -> None:
    """List the statistics, with their definitions."""
    with permdb.connect(out.db) as database:
        out.rows(database.stats())


@command()
def tree(
    cls: o.Class,
    rule: Annotated[
        Rule | None,
        Option(case_sensitive=False, help="Which entry is new. [default: one that suits the class]"),
    ] = None,
    sizes: o.Sizes = USUAL,
    stats: Annotated[str | None, Option(metavar="STATS", help="Refine the paper's labels by these.")] = None,
    run: o.RunFlags = USUAL,
    out: TreeOut = USUAL,
) -> bool:
    """A class's generating tree: nodes, labels and active sites."""
    from permdb.commands.tree import default_rule
    from permdb.formats.trees import format_tree

    n, size, is_picture = sizes.n, sizes.size, out.form in ("tree", "graphviz", "tikz")
    if is_picture and n is None:  # a level is drawn with all that leads to it
        n, size = size, None
    with permdb.connect(out.db, scheduler=run.scheduler) as database:
        chosen = str(rule or default_rule(database.session().parse_class(cls)))
        try:
            nodes = database.tree(cls, chosen, n, size=size, stats=stats, **run.keywords)
        except NotClosedError as error:
            say(str(error))
            return False
    if is_picture:
        out.lines(format_tree(nodes, out.form))
    else:
        out.rows(nodes)
    if not rule:
        say(f"Insertion rule: {chosen}.")
    return True
