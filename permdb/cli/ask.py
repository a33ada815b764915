"""The commands under "Ask" in the help: direct questions about permutations and classes."""

import random
from dataclasses import dataclass
from enum import StrEnum
from pathlib import Path
from typing import TYPE_CHECKING, Annotated, ClassVar

from typer import Argument, Option

import permdb
from permdb.cli import options
from permdb.cli.app import command, say
from permdb.cli.options import ClassArgument, RunFlags, SizeFlags, stats_option
from permdb.cli.output import OutputFlags, align_latex
from permdb.errors import NotClosedError

if TYPE_CHECKING:
    import polars as pl

StatColumnsOption = Annotated[str | None, stats_option("Add a column for each of these statistics.")]


@command()
def show(
    perm: Annotated[list[str], Argument(metavar="PERM", help="A permutation, such as 2413 or 2 4 1 3.")],
    *,
    stats: Annotated[str | None, stats_option("Show only these statistics.")] = None,
    classes: Annotated[
        list[str] | None,
        Option("--class", metavar="CLASS", help="Show only whether it is in this class. May be repeated."),
    ] = None,
    force: options.ForceOption = False,
    out: OutputFlags,
) -> None:
    """Show a permutation's diagram, statistics, images and classes.

    The images are those under the symmetries and sorting operators, whose letters `permdb maps` explains.

    Example: permdb show 2413
    """
    from permdb.cli.layouts import format_permutation_facts

    with permdb.connect(out.db) as database:
        facts = database.show(" ".join(perm), stats, classes or (), force=force)
    if out.chosen_format == "table":
        out.write_lines(format_permutation_facts(facts))
    else:
        out.write_rows(facts)


@command("map")
def map_perms(
    name: options.MapArgument,
    perms: Annotated[list[str], Argument(metavar="PERM", help="One or more permutations, such as 2413.")],
    *,
    inverse: Annotated[bool, Option("--inverse", help="Apply the inverse of the map.")] = False,
    out: OutputFlags,
) -> None:
    """Apply a map to permutations.

    Example: permdb map stack 2413 3142
    """
    out.write_rows(permdb.Database().map(name, *perms, inverse=inverse))


@command()
def count(
    cls: ClassArgument,
    *,
    sizes: SizeFlags,
    start: Annotated[
        int | None, Option("--from", metavar="N", help="Start at this size, which may be 0. [default: 1]")
    ] = None,
    oeis: Annotated[
        bool, Option("--oeis", help="Print the counts on one line, to paste into the OEIS search.")
    ] = False,
    bfile: Annotated[
        bool, Option("--bfile", "--b-file", help="Print an OEIS b-file: a size and its count on each line.")
    ] = False,
    stripped: options.StrippedOption = None,
    keep: options.KeepOption = False,
    run: RunFlags,
    out: OutputFlags,
) -> None:
    """Count the members of a class, size by size.

    If the counts match a well-known sequence or a simple formula, it says so.

    Example: permdb count 'Av(1324)' -n 11
    """
    from permdb.commands.identify import describe_matches

    def write_counts(out: OutputFlags, counts: "pl.DataFrame") -> None:
        if oeis:
            out.write_lines([",".join(map(str, counts["count"]))])
        elif bfile:
            out.write_lines(f"{size} {count}" for size, count in counts.rows())
        else:
            out.write_rows(counts)

    options.require_at_most_one(oeis=oeis, bfile=bfile, format=out.format)
    with run.connect(out.db, create=keep) as database, out.print_partial_on_error(write_counts):
        counts = database.count(cls, sizes.n, size=sizes.size, start=start, keep=keep, **run.keywords)
    write_counts(out, counts)
    if sizes.size is None and (start or 0) <= 1:
        terms = [count for size, count in counts.rows() if size > 0]
        for sentence in describe_matches(
            database.identify(terms, stripped=stripped), len(terms), bool(stripped)
        ):
            say(sentence)
    elif stripped:
        say("The OEIS file is searched only for counts from size 1.")


@command("list")
def list_members(
    cls: ClassArgument,
    *,
    sizes: SizeFlags,
    stats: StatColumnsOption = None,
    limit: Annotated[int | None, Option(metavar="K", help="Stop after K members.")] = None,
    run: RunFlags,
    out: OutputFlags,
) -> None:
    """List the members of a class, by size and lexicographically.

    Example: permdb list 'Av(231)' --size 4 --stats des,inv
    """
    from contextlib import closing

    from permdb.commands.list import list_class

    with (
        run.connect(out.db) as database,
        database.session(**run.keywords).within_budget() as session,
        closing(list_class(session, cls, sizes.n, sizes.size, stats, limit)) as frames,
    ):
        out.write_frames(frames)


@command()
def sample(
    cls: ClassArgument,
    *,
    size: Annotated[int, Option(metavar="N", help="Draw members of this size.")],
    count: Annotated[int, Option(metavar="K", help="Draw K members independently; they may repeat.")] = 1,
    seed: Annotated[
        int | None, Option(metavar="S", help="The same seed draws the same members. [default: a random one]")
    ] = None,
    stats: StatColumnsOption = None,
    run: RunFlags,
    out: OutputFlags,
) -> None:
    """Draw random members of a class, exactly uniformly.

    Example: permdb sample 'Av(1324)' --size 12 --count 3
    """
    used_seed = random.randrange(10**9) if seed is None else seed
    with run.connect(out.db) as database:
        out.write_rows(database.sample(cls, size, count, seed=used_seed, stats=stats, **run.keywords))
    if seed is None:
        say(f"--seed {used_seed} draws these again.")


_PLOT_FILE_HELP = "The picture to write: .png, .svg or .pdf; for a permutation or pattern also .tikz or .tex."


@command()
def plot(
    what: Annotated[str, Argument(metavar="WHAT", help="A permutation, a pattern or a class.")],
    stats: Annotated[
        str | None, Argument(metavar="STATS", help="For a class: one statistic or two, such as des,inv.")
    ] = None,
    *,
    output: Annotated[Path, Option("--output", "-o", metavar="FILE", help=_PLOT_FILE_HELP)],
    size: Annotated[
        int | None,
        Option(
            "--size", "-n", metavar="N", help=f"For a class: use size N alone. {options.DEFAULT_SIZE_HELP}"
        ),
    ] = None,
    pattern: Annotated[
        str | None, Option(metavar="P", help="For a permutation: mark an occurrence of the pattern P.")
    ] = None,
    samples: Annotated[
        int | None, Option(metavar="K", help="For a class: use K uniformly random members, not all.")
    ] = None,
    seed: Annotated[int, Option(metavar="S", help="The same seed draws the same random members.")] = 0,
    run: RunFlags,
    db: options.DbOption = None,
) -> None:
    """Make a picture of a permutation, a pattern or a class.

    A class is drawn as a heat map of how often its members have each value at each position. That is from
    random members if there are too many to list. With STATS, the picture shows their distribution instead.

    Example: permdb plot 416253 --pattern 231 -o occurrence.tikz
    """
    with run.connect(db) as database:
        database.plot(
            what, stats, output, size=size, pattern=pattern, samples=samples, seed=seed, **run.keywords
        )


@command()
def dist(
    cls: ClassArgument,
    stats: Annotated[str, Argument(metavar="STATS", help=f"One or more statistics. {options.STATS_HELP}")],
    *,
    sizes: SizeFlags,
    triangle: Annotated[
        bool, Option("--triangle", help="For one statistic: print a row per size and a column per value.")
    ] = False,
    polynomial: Annotated[
        bool, Option("--polynomial", "--poly", help="Print the generating polynomial of each size.")
    ] = False,
    summary: Annotated[
        bool, Option("--summary", help="Print the mean, variance, unimodality and so on, for each size.")
    ] = False,
    keep: options.KeepOption = False,
    run: RunFlags,
    out: OutputFlags,
) -> None:
    """Give the joint distribution of statistics on a class.

    Each row has a size, a value of each statistic, and the number of members with those values.

    Example: permdb dist 'Av(231)' des -n 6 --triangle
    """
    from permdb.formats.distributions import polynomial_variables
    from permdb.formats.frames import stat_column_names

    def write_distribution(out: OutputFlags, rows: "pl.DataFrame") -> None:
        if shape == "latex":
            equations = " \\\\\n".join(f"P_{{{size}}} &= {text}" for size, text in rows.rows())
            out.write_lines(align_latex([equations]))
        else:
            out.write_rows(rows)
        if polynomial:
            names = stat_column_names(parsed_stats)
            say(", ".join(map("{} marks {}".format, polynomial_variables(len(names)), names)))

    options.require_at_most_one(triangle=triangle, polynomial=polynomial, summary=summary)
    if polynomial:
        shape = "latex" if out.chosen_format == "latex" else "polynomial"
    elif triangle:
        shape = "triangle"
    else:
        shape = "summary" if summary else "rows"
    with run.connect(out.db, create=keep) as database, out.print_partial_on_error(write_distribution):
        parsed_stats = database.session().parse_stats(stats)
        rows = database.distribution(
            cls, parsed_stats, sizes.n, size=sizes.size, shape=shape, keep=keep, **run.keywords
        )
    write_distribution(out, rows)


@command()
def compare(
    a: Annotated[str, Argument(metavar="A", help=options.CLASS_HELP)],
    b: Annotated[str, Argument(metavar="B", help="The class to compare it with.")],
    *,
    stats: Annotated[str | None, stats_option("Compare the joint distributions of these statistics.")] = None,
    stats_b: Annotated[
        str | None, Option(metavar="STATS", help="On B, use these statistics in place of those of --stats.")
    ] = None,
    sets: Annotated[bool, Option("--sets", help="Test whether the classes have the same members.")] = False,
    prove: options.ProveOption = False,
    sizes: SizeFlags,
    run: RunFlags,
    out: OutputFlags,
) -> bool:
    """Compare two classes by their counts, statistics or members.

    By default it compares the counts. If the classes differ, it shows the first difference and exits 1.

    Example: permdb compare 'Av(231)' 'Av(312)' --stats des,inv
    """
    from permdb.commands.compare import WITNESS_COLUMNS, summarise_comparison

    with run.connect(out.db) as database, out.print_partial_on_error():
        rows = database.compare(
            a, b, stats, sizes.n, size=sizes.size, stats_b=stats_b, sets=sets, prove=prove, **run.keywords
        )
    holds = bool(rows["equal"].all())
    out.write_rows(rows.drop(WITNESS_COLUMNS) if holds and out.chosen_format == "table" else rows)
    say(summarise_comparison(rows, sets))
    return holds


@command()
def verify(
    claims: Annotated[
        list[str] | None,
        Argument(metavar="CLAIM", help="A name in the output's first column, such as thm1.3. [default: all]"),
    ] = None,
    *,
    sizes: SizeFlags,
    run: RunFlags,
    out: OutputFlags,
) -> bool:
    """Check the claims of a paper on stack sorting, up to a size.

    The paper is M. Bouvel and O. Guibert, "Enumeration of permutations sorted with two passes through a stack
    and D8 symmetries" (arXiv 1210.5967). The command exits 1 if a claim fails. Sizes that the database stores
    are checked on its rows, even with --method.

    Example: permdb verify thm1.3 -n 6
    """
    from permdb.cli.layouts import wrap_column

    with run.connect(out.db) as database:
        verdicts = database.verify(claims or (), sizes.n, size=sizes.size, **run.keywords)
    if out.chosen_format == "table":
        out.write_rows(wrap_column(verdicts.drop("first_failure"), "statement", 48))
    else:
        out.write_rows(verdicts)
    failed = verdicts.filter(~verdicts["holds"])
    for claim, size in failed.select("claim", "first_failure").rows():
        say(f"{claim} fails at n = {size}.")
    if failed.is_empty():
        say(f"Holds for n {'≤' if sizes.size is None else '='} {verdicts['checked_to'][0]}.")
    return failed.is_empty()


@command()
def classes(out: OutputFlags) -> None:
    """List the named classes, with their definitions."""
    with permdb.connect(out.db) as database:
        out.write_rows(database.classes())


@command()
def maps(out: OutputFlags) -> None:
    """List the named maps, with their definitions."""
    out.write_rows(permdb.Database().maps())


@command()
def stats(out: OutputFlags) -> None:
    """List the named statistics, with their definitions."""
    with permdb.connect(out.db) as database:
        out.write_rows(database.stats())


Rule = StrEnum("Rule", ["largest", "smallest", "rightmost", "leftmost"])
TreeFormat = StrEnum("TreeFormat", ["table", "csv", "json", "markdown", "latex", "tree", "graphviz", "tikz"])

_RULE_HELP = (
    "Which entry a child adds to its parent: largest, smallest, rightmost or leftmost. "
    "[default: one that is known to suit the class, or else largest]"
)
_TREE_FORMAT_HELP = (
    "Write a row per node (table, csv, json, markdown or latex), or draw the tree from its root (tree, "
    "graphviz or tikz). A file ending in .dot, .gv or .tikz is drawn too. [default: table]"
)


@dataclass
class TreeOutputFlags(OutputFlags):
    """The output options of `tree`, which can draw a picture as well as write rows."""

    format: Annotated[
        TreeFormat | None, Option("--format", "-f", metavar="FORMAT", help=_TREE_FORMAT_HELP)
    ] = None  # type: ignore[assignment]
    picture_format_by_suffix: ClassVar = {".dot": "graphviz", ".gv": "graphviz", ".tikz": "tikz"}


@command()
def tree(
    cls: ClassArgument,
    *,
    rule: Annotated[
        Rule | None, Option("--rule", metavar="RULE", case_sensitive=False, help=_RULE_HELP)
    ] = None,
    sizes: SizeFlags,
    stats: Annotated[
        str | None,
        Option("--stats", metavar="STATS", help="Refine Bouvel and Guibert's labels by these, such as lmax."),
    ] = None,
    run: RunFlags,
    out: TreeOutputFlags,
) -> bool:
    """Show a class's generating tree, with labels and active sites.

    The label of a node is its number of children, except that the four trees of Bouvel and Guibert's paper
    (see `permdb verify --help`) carry the labels given there. The command exits 1 if the parent of some
    member is not in the class.

    Example: permdb tree 'Av(231)' -n 3 --format tree
    """
    from permdb.commands.tree import choose_default_rule
    from permdb.formats.trees import format_tree

    n, size = sizes.n, sizes.size
    is_picture = out.chosen_format in ("tree", "graphviz", "tikz")
    if is_picture and n is None:  # A picture of one level needs all the levels that lead to it.
        n, size = size, None
    with run.connect(out.db) as database:
        used_rule = str(rule or choose_default_rule(database.session().parse_class(cls)))
        try:
            nodes = database.tree(cls, used_rule, n, size=size, stats=stats, **run.keywords)
        except NotClosedError as error:
            say(str(error))
            return False
    if is_picture:
        out.write_lines(format_tree(nodes, out.chosen_format))
    else:
        out.write_rows(nodes)
    if not rule:
        say(f"Insertion rule: {used_rule}.")
    return True
