"""The statements of Bouvel and Guibert (arXiv 1210.5967), as data that `permdb verify` checks.

A claim has one or more parts, and holds if all of them do. Classes and statistics are text in the notation.
"""

from collections.abc import Callable
from dataclasses import dataclass

from permdb.maths import sequences

# The statistics of Theorem 1.3.
FIFTEEN_STATISTICS = (
    *("des", "maj", "rmax", "lmax", "valley", "peak", "ddes", "dasc"),
    *("zeil", "indmax", "rir", "rdr", "lir", "ldr", "slmax"),
)
BAXTER_STATISTICS = ("des", "lmax", "comp")  # The statistics of Conjecture 1.5.


@dataclass(frozen=True)
class SameSet:
    """The statement that these classes all have the same members."""

    classes: tuple[str, ...]


@dataclass(frozen=True)
class CountedBy:
    """The statement that a class has `formula(n)` members of size n."""

    cls: str
    formula: Callable[[int], int]


@dataclass(frozen=True)
class Equidistributed:
    """The statement that the statistics have the same joint distribution on the classes a and b."""

    a: str
    b: str
    statistics: tuple[str, ...]


@dataclass(frozen=True)
class DescribedByRules:
    """The statement that a class's tree in the paper obeys its rewriting system and each refinement."""

    cls: str


@dataclass(frozen=True)
class BijectionOnto:
    """The statement that a map is a bijection onto `target` that preserves the statistics.

    It also says that `target` has `formula(n)` members of size n.
    """

    bijection: str
    target: str
    formula: Callable[[int], int]
    statistics: tuple[str, ...]


TreePart = DescribedByRules | BijectionOnto
ClaimPart = SameSet | CountedBy | Equidistributed | TreePart


@dataclass(frozen=True)
class Claim:
    """A result of the paper: the name by which users ask for it, its wording, and the parts to check."""

    name: str
    statement: str
    parts: tuple[ClaimPart, ...]

    @property
    def in_sql(self) -> bool:
        """Whether the SQL view `claims` checks this claim, as it does all that need no generating tree."""
        return not any(isinstance(part, TreePart) for part in self.parts)


def _claim_equality(name: str, *classes: str) -> Claim:
    """Make the claim that these classes are equal."""
    return Claim(name, " = ".join(classes), (SameSet(classes),))


_CLAIMS = (
    Claim(
        "knuth",
        "Id(S) = Av(231), counted by the Catalan numbers",
        (SameSet(("Id(S)", "Av(231)")), CountedBy("Id(S)", sequences.catalan)),
    ),
    _claim_equality("tack", "Id(T)", "Av(132)"),
    _claim_equality("thm1.2.i", "Id(SS)", "Id(SicrS)", "Av(2341, 3[5]241)"),
    _claim_equality("thm1.2.ii", "Id(ScS)", "Id(SirS)", "Av(231)"),
    _claim_equality("thm1.2.iii", "Id(SrS)", "Id(SicS)", "Av(1342, 31-4-2)", "Av(1342, 3[5]142)"),
    _claim_equality("thm1.2.iv", "Id(SiS)", "Id(SrcS)", "Av(3412, 3-4-21)"),
    Claim(
        "west",
        "Id(SS) has 2(3n)! / ((n+1)! (2n+1)!) members of size n",
        (CountedBy("Id(SS)", sequences.two_stack_sortable),),
    ),
    Claim(
        "thm1.3",
        f"({', '.join(FIFTEEN_STATISTICS)}) is equidistributed on Id(SS) and Id(SrS)",
        (Equidistributed("Id(SS)", "Id(SrS)", FIFTEEN_STATISTICS),),
    ),
    Claim("thm1.4", "Id(SiS) is counted by the Baxter numbers", (CountedBy("Id(SiS)", sequences.baxter),)),
    Claim(
        "conj1.5",
        f"({', '.join(BAXTER_STATISTICS)}) is equidistributed on Id(SiS) and baxter",
        (Equidistributed("Id(SiS)", "baxter", BAXTER_STATISTICS),),
    ),
    Claim(
        "prop3.1",
        "ci(Av(3214, [2]4135)) = Id(SS) and ci(Av(3241, [2]4153)) = Id(SrS)",
        (SameSet(("ci(Av(3214, [2]4135))", "Id(SS)")), SameSet(("ci(Av(3241, [2]4153))", "Id(SrS)"))),
    ),
    Claim(
        "thm3.2",
        "R_Φ and its 15 refinements describe the rightmost trees of Id(SS) and Id(SrS)",
        (DescribedByRules("Id(SS)"), DescribedByRules("Id(SrS)")),
    ),
    Claim(
        "thm4.1",
        "R_Ψ describes the smallest tree of Id(SiS) and the largest tree of Av(2-14-3, 2-41-3)",
        (DescribedByRules("Id(SiS)"), DescribedByRules("Av(2-14-3, 2-41-3)")),
    ),
    Claim(
        "theta",
        f"Θ is a bijection from Id(SiS) to baxter that keeps ({', '.join(BAXTER_STATISTICS)})",
        (BijectionOnto("theta", "baxter", sequences.baxter, BAXTER_STATISTICS),),
    ),
)
CLAIMS = {claim.name: claim for claim in _CLAIMS}
