"""verify: the paper's claims, from the stored rows where there are some and computed beyond them."""

from collections.abc import Callable, Sequence
from dataclasses import replace

import polars as pl

from permdb.commands.compare import differences
from permdb.commands.tree import levels, require_few_nodes
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job, Tally
from permdb.errors import DatabaseError, NotClosedError, PermdbError
from permdb.maths.blocks import rank, sorted_unique
from permdb.maths.claims import (
    BAXTER_STATISTICS,
    CLAIMS,
    FIFTEEN_STATISTICS,
    BijectionOnto,
    Claim,
    ClaimPart,
    CountedBy,
    DescribedByRules,
    Equidistributed,
    SameSet,
)
from permdb.maths.classes import parse_built_in_class
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.notation.scanner import suggest_name
from permdb.maths.perm import Perm
from permdb.maths.sequences import baxter
from permdb.maths.statistics import STATISTICS
from permdb.maths.trees.bijections import find_bijection
from permdb.maths.trees.paper import find_paper_tree
from permdb.maths.trees.rewriting import find_mismatch
from permdb.maths.trees.tree import GeneratingTree
from permdb.schema.quoting import literal
from permdb.session import Session

Test = Callable[[Sequence[Tally], int], bool]


def choose(names: Sequence[str]) -> list[Claim]:
    """The claims with these ids, or all of them. `thm1.2` stands for its four parts."""
    chosen: list[Claim] = []
    for name in names:
        found = [c for c in CLAIMS.values() if name.lower() in (c.name, c.name.rstrip("iv").rstrip("."))]
        if not found:
            hint = suggest_name(name, CLAIMS) or f"; the claims are {', '.join(CLAIMS)}"
            raise PermdbError(f"unknown claim {name!r}{hint}")
        chosen += found
    return list(dict.fromkeys(chosen or CLAIMS.values()))


# SQL cannot state the claims about trees, but it can test what they imply for the table `bijections`.
_CONSEQUENCES = {
    "thm3.2": ("phi", "b.sorted_srs", [(name, name) for name in FIFTEEN_STATISTICS]),
    "thm4.1": ("psi", "b.av_2_14_3 AND b.av_2_41_3", [("lmax", "lmin")]),
    "theta": ("theta", "b.baxter", [(name, name) for name in BAXTER_STATISTICS]),
}


def claim_sql(claim: Claim) -> str:
    """A query that checks the claim on the stored rows, or for a claim about trees its consequence."""
    if claim.in_sql:
        return f"FROM claims WHERE claim = {literal(claim.name)}"
    name, target, kept = _CONSEQUENCES[claim.name]
    before, after = (", ".join(f"{side}.{pair[k]}" for pair in kept) for k, side in enumerate("ab"))
    return (
        "-- Needs the table that `permdb bijections` fills.\n"
        f"SELECT n, count(DISTINCT image) = count(*) AND bool_and({target})\n"
        f"    AND bool_and(({before})\n        = ({after})) AS holds\n"
        "FROM bijections JOIN perms AS a USING (n, word)\n"
        "JOIN (SELECT * RENAME (word AS image) FROM perms) AS b USING (n, image)\n"
        f"WHERE name = '{name}' GROUP BY n ORDER BY n"
    )


def _stored_failures(
    session: Session, claims: Sequence[Claim], sizes: Sequence[int]
) -> dict[Claim, list[int]]:
    """At small sizes one query binds the view once; at large ones a query for each claim spares memory."""
    verdicts, names = dict[tuple[str, int], bool](), [claim.name for claim in claims] if sizes else []
    for group in filter(None, [names] if max(sizes, default=0) <= 9 else [[name] for name in names]):
        chosen = f"claim IN ({', '.join(map(literal, group))}) AND n BETWEEN {sizes[0]} AND {sizes[-1]}"
        rows = session.require_store().execute(f"SELECT claim, n, holds FROM claims WHERE {chosen}")
        verdicts |= {(name, n): holds for name, n, holds in rows}
    if missing := [n for n in sizes for name in names if (name, n) not in verdicts]:
        raise DatabaseError(f"the rows of size {missing[0]} are missing; run `permdb check`")
    return {claim: [n for n in sizes if not verdicts[claim.name, n]] for claim in claims}


def _computed(part: ClaimPart, sizes: Sequence[int]) -> tuple[list[Job], Test]:
    match part:
        case SameSet(texts):
            # Growing a two-pass class relies on Theorem 1.2, so equality of sets is checked by a scan.
            classes = tuple(map(parse_built_in_class, texts))
            job = Job(x.Or(classes), sizes, classes, method="scan")
            return [job], lambda t, n: all(set(row[:-1]) == {1} for row in t[0][n].rows())
        case CountedBy(text, formula):
            return [Job(parse_built_in_class(text), sizes)], lambda t, n: t[0].count(n) == formula(n)
        case Equidistributed(a, b, statistics):
            jobs = [
                Job(parse_built_in_class(text), sizes, list(map(x.BuiltInStat, statistics)))
                for text in (a, b)
            ]
            return jobs, lambda t, n: differences(t[0], t[1], n).is_empty()
    raise TypeError(part)


def _tree_failures(session: Session, part: ClaimPart, top: int) -> list[int]:
    match part:
        case DescribedByRules(text) if known := find_paper_tree(parse_built_in_class(text)):
            try:
                grown = levels(session, GeneratingTree(parse_built_in_class(text), known.tree.rule), top)
            except NotClosedError as error:
                return [len(Perm(error.orphan))]
            refined = map(known.system.refined, known.system.refinements if known.refinable else ())
            found = (
                find_mismatch(system, grown, system.labelling(known.read))
                for system in (known.system, *refined)
            )
            return [len(mismatch.perm) + 1 for mismatch in found if mismatch]
        case BijectionOnto(name, target, formula, statistics) if mapping := find_bijection(name):
            return [
                len(source)
                for source, image in mapping.levels(top)
                if not image.shape[1]
                == source.shape[1]
                == len(sorted_unique(rank(image)))
                == formula(len(source))
                or not Batch(image).holds(parse_built_in_class(target)).all()
                or any(
                    (STATISTICS[s].function(source) != STATISTICS[s].function(image)).any()
                    for s in statistics
                )
            ]
    raise TypeError(part)


def verify(session: Session, names: Sequence[str], sizes: Sequence[int]) -> pl.DataFrame:
    claims = choose(names)
    stored, beyond = [n for n in sizes if n <= session.bound], [n for n in sizes if n > session.bound]
    if not all(claim.in_sql for claim in claims):
        require_few_nodes(session, sum(map(baxter, range(1, sizes[-1] + 1))), sizes[-1])
    plain = [claim for claim in claims if claim.in_sql]
    checks = [(claim, *_computed(part, beyond)) for claim in plain for part in claim.parts]
    tallies = iter(
        tally_jobs(session, *(replace(job, uses_kept_results=False) for _, jobs, _ in checks for job in jobs))
    )
    failures = _stored_failures(session, plain, stored)
    for claim in (claim for claim in claims if not claim.in_sql):
        failures[claim] = [n for part in claim.parts for n in _tree_failures(session, part, sizes[-1])]
    for claim, jobs, test in checks:
        own = [next(tallies) for _ in jobs]
        failures[claim] += [n for n in beyond if not test(own, n)]
    return pl.DataFrame(
        [(c.name, c.statement, sizes[-1], not failures[c], min(failures[c], default=None)) for c in claims],
        {
            "claim": pl.String,
            "statement": pl.String,
            "checked_to": pl.Int64,
            "holds": pl.Boolean,
            "first_failure": pl.Int64,
        },
        orient="row",
    )
