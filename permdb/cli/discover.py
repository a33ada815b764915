"""Discover: looking for conjectures."""

import os
import re
from pathlib import Path
from typing import Annotated

from typer import Argument, Option

import permdb
from permdb.cli import options as o
from permdb.cli.app import command, say
from permdb.cli.options import USUAL
from permdb.cli.output import Out
from permdb.errors import NoBasisError, NoProofError, PermdbError

_ALL_SIZES = "All sizes from 1 to N, under either name."  # a conjecture rests on the smaller sizes too
_FILES = (".txt", ".csv", ".tsv", ".json", ".md", ".tex", ".seq", ".parquet", ".gz")  # no class ends so
_AT_MOST_NINE = "[default: the bound, or 8; at most 9]"


@command()
def formula(
    cls: Annotated[str | None, Argument(metavar="[CLASS]", help="Such as 'Av(1342)'; or a b-file.")] = None,
    terms: Annotated[
        str | None, Option(metavar="LIST", help="Any sequence, such as 1,2,5,14,42, as pasted.")
    ] = None,
    start: Annotated[
        int | None, Option("--from", metavar="N", help="The first n, if the terms give none. [default: 1]")
    ] = None,
    bfile: Annotated[
        Path | None,
        Option(
            "--bfile",
            "--b-file",
            metavar="FILE",
            help="A b-file, or any file of terms; - for standard input.",
        ),
    ] = None,
    n: Annotated[
        int | None,
        Option("-n", "--size", metavar="N", help="Use all terms up to N, however long that takes."),
    ] = None,
    stats: o.Stats = None,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> bool:
    """Find a generating function, a recurrence and the growth rate."""
    from permdb.cli.formula_text import guesses
    from permdb.commands.formula import find_formula
    from permdb.formats.notebooks import format_aligned_latex

    if cls and not bfile and cls.lower().endswith(_FILES):
        bfile, cls = Path(cls), None
    with (
        permdb.connect(out.db, scheduler=run.scheduler) as database,
        out.keeping_finished_sizes(),
        database.session(**run.keywords).within_budget() as session,
    ):
        found = find_formula(session, cls, n, stats=stats, terms=terms, bfile=bfile, start=start)
    if out.form == "table":
        out.lines(guesses(found))
    elif out.form == "latex":
        out.lines([r"\begin{align*}", *format_aligned_latex(found.rows), r"\end{align*}"])
    else:
        out.rows(found.rows)
    for remark in found.remarks():
        say(remark)
    return found.has_formula


@command()
def prove(
    cls: Annotated[str | None, Argument(metavar="[CLASS]", help="Such as 'Av(4321, 3142)'.")] = None,
    stats: o.Stats = None,
    certificate: Annotated[Path | None, Option(metavar="FILE", help="Write the automaton as JSON.")] = None,
    check: Annotated[Path | None, Option(metavar="FILE", help="Verify a certificate instead.")] = None,
    seconds: Annotated[
        float | None,
        Option(metavar="S", help="The time in all. [default: 10 to search, or 600 if it must close]"),
    ] = None,
    out: Out = USUAL,
) -> bool:
    """Prove a rational generating function, by a finite automaton."""
    from permdb.cli.formula_text import listed
    from permdb.commands import prove
    from permdb.formats.notebooks import format_aligned_latex

    if (cls is None) == (check is None) or (check and (stats or certificate)):
        raise PermdbError("give either a class, or --check and a certificate alone")
    if cls is None:
        right, sentence = prove.check(check or "", seconds)
        say(sentence)
        return right
    with permdb.connect(out.db) as database:
        session = database.session()
        parsed, chosen = session.parse_class(cls), session.parse_stats(stats)
    try:
        theorem = prove.prove(parsed, chosen, seconds, certificate, database.path)
    except NoProofError as error:
        say(f"No proof: {error}.")
        return False
    if out.form == "table":
        out.lines(listed(theorem.rows()))
    elif out.form == "latex":
        equations = " \\\\\n".join(theorem.equations())
        blocks = [[equations]] if equations else []
        blocks.append(format_aligned_latex(theorem.rows()))
        out.lines(line for block in blocks for line in (r"\begin{align*}", *block, r"\end{align*}"))
    else:
        out.rows(theorem.rows())
    for remark in theorem.remarks():
        say(remark)
    return True


@command(ignore_unknown_options=True)  # so that a term may be negative
def identify(
    terms: Annotated[
        list[str],
        Argument(
            metavar="TERMS", help="Such as 1,2,6,22,89,380, as pasted; or a file; - for standard input."
        ),
    ],
    stripped: o.Stripped = None,
    out: Out = USUAL,
) -> bool:
    """Find the named sequences and kept classes that have these terms."""
    if unknown := [word for word in terms if re.match("--?[A-Za-z]", word)]:
        raise PermdbError(f"no such option: {unknown[0][:40]}")
    text = " ".join(terms)
    is_file = text == "-" or text.lower().endswith(_FILES) or os.path.isfile(text)
    with permdb.connect(out.db) as database:
        found = database.lookup(Path(text) if is_file else text, stripped=stripped)
    out.rows(found)
    if found.is_empty():
        searched = ", OEIS entry" if stripped else ""
        say(
            f"No named sequence{searched} or kept class has these terms; `permdb formula` may find a formula."
        )
    return not found.is_empty()


@command()
def discover(
    a: Annotated[
        str | None, Argument(metavar="[A", help="A class. With none, all pairs of named classes.")
    ] = None,
    b: Annotated[str | None, Argument(metavar="B]", help="Another class.")] = None,
    stats: Annotated[
        str | None,
        Option("--stats", metavar="STATS", help="The statistics to try, or all. [default: the stored ones]"),
    ] = None,
    cross: Annotated[bool, Option("--cross", help="Also match different statistics on A and B.")] = False,
    n: Annotated[
        int | None,
        Option(
            "-n",
            "--size",
            metavar="N",
            help=f"{_ALL_SIZES} [default: the bound, or 8; at most 9 for all pairs]",
        ),
    ] = None,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> bool:
    """Find the maximal sets of jointly equidistributed statistics."""
    from permdb.cli.layouts import discoveries
    from permdb.commands.discover import why_nothing

    with permdb.connect(out.db, scheduler=run.scheduler) as database:
        found = database.discover(a, b, n, stats=stats, cross=cross, **run.keywords)
        if found.is_empty() and a and b:
            session = database.session(**run.keywords | {"seconds": None})
            say(
                why_nothing(session, session.parse_class(a), session.parse_class(b), session.resolve_sizes(n))
            )
    out.rows(discoveries(found) if out.form == "table" else found)
    return not found.is_empty()


@command()
def basis(
    cls: o.Class,
    n: Annotated[
        int | None,
        Option("-n", "--size", metavar="N", help="Learn from all sizes 1 to N, check N+1. [default: 8]"),
    ] = None,
    mesh_size: Annotated[int, Option(metavar="K", help="The longest mesh pattern to try; at most 6.")] = 5,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> bool:
    """Describe a class by forbidden patterns."""
    from permdb.commands.basis import summary

    with permdb.connect(out.db, scheduler=run.scheduler) as database:
        try:
            found = database.basis(cls, n, mesh_size=mesh_size, **run.keywords)
        except NoBasisError as error:
            say(str(error))
            return False
    out.rows(found)
    say(summary(found))
    return True


@command()
def find(
    file: Annotated[Path, Argument(help="Lines such as [1,2] => 0, or CSV; - for standard input.")],
    cycles: o.Cycles = False,
    out: Out = USUAL,
) -> bool:
    """Identify a statistic from its values."""
    with permdb.connect(out.db) as database:
        found = database.find(file, cycles=cycles)
    out.rows(found)
    if found.is_empty():
        say("Nothing matches, by value, as a combination of two statistics, or by distribution.")
    return not found.is_empty()


@command()
def wilf(
    sizes: Annotated[str, Argument(help="The sizes of the patterns in a basis, such as 4 or 4,4.")],
    n: Annotated[
        int | None, Option("-n", "--size", metavar="N", help=f"{_ALL_SIZES} [default: the bound, or 8]")
    ] = None,
    stats: o.Stats = None,
    dashed: Annotated[bool, Option("--dashed", help="Dashed patterns in place of classical ones.")] = False,
    prove: o.Prove = False,
    keep: o.Keep = False,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> None:
    """Group all bases of one shape by their counting sequences."""
    with permdb.connect(out.db, scheduler=run.scheduler, create=keep) as database:
        groups = database.wilf(sizes, n, stats=stats, dashed=dashed, prove=prove, keep=keep, **run.keywords)
    out.rows(groups)
    what = "bases" if stats else "symmetry classes"
    say(f"{groups.height} {what} fall into {groups['group'][-1]} groups for n ≤ {groups['checked_to'][0]}.")
    if prove:
        proved = {number for number, holds in zip(groups["group"], groups["proved"], strict=True) if holds}
        say(f"{len(proved)} of the groups are proved to be {'refined ' * bool(stats)}Wilf classes.")


Map = Annotated[str, Argument(metavar="MAP", help="Such as foata, phi or 'S.S[132]'.")]
Domain = Annotated[str | None, Argument(metavar="[CLASS]", help="[default: the domain of the map]")]


@command()
def keeps(
    name: Map,
    cls: Domain = None,
    onto: Annotated[
        str | None, Option(metavar="CLASS", help="Check that it is a bijection onto this class.")
    ] = None,
    stats: o.Stats = None,
    n: Annotated[
        int | None, Option("-n", "--size", metavar="N", help=f"{_ALL_SIZES} {_AT_MOST_NINE}")
    ] = None,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> bool:
    """Which statistics a map keeps, and whether it is a bijection."""
    from permdb.commands.keeps import examine_map

    with (
        permdb.connect(out.db, scheduler=run.scheduler) as database,
        database.session(**run.keywords).within_limits() as session,
    ):
        report = examine_map(session, name, cls, n, stats, onto or None)
    out.rows(report.rows)
    if report.lost:
        say(f"No known statistic of the image equals {', '.join(report.lost)}.")
    say(report.sentence)
    return not report.lost and (report.holds or not onto)


@command()
def orbits(
    name: Map,
    cls: Domain = None,
    stats: Annotated[
        str | None, Option(metavar="STATS", help="Test these for homomesy; all tries every one.")
    ] = None,
    n: Annotated[int | None, Option("-n", metavar="N", help=f"Sizes 1 to N. {_AT_MOST_NINE}")] = None,
    size: o.Size = None,
    run: o.RunFlags = USUAL,
    out: Out = USUAL,
) -> None:
    """The cycle lengths of a map, or which statistics are homomesic."""
    with permdb.connect(out.db, scheduler=run.scheduler) as database:
        found = database.orbits(name, cls, n, size=size, stats=stats, **run.keywords)
    out.rows(found)
    if stats and found.height:
        failed = set(found.filter(~found["homomesic"])["statistic"])
        names = [name for name in found["statistic"].unique(maintain_order=True) if name not in failed]
        say(f"Homomesic for n {'≤' if size is None else '='} {found['n'][-1]}: {', '.join(names) or 'none'}.")
