"""The statements of Bouvel and Guibert (arXiv 1210.5967), as data."""

from collections.abc import Callable
from dataclasses import dataclass

from permdb.maths import sequences

FIFTEEN_STATISTICS = (
    *("des", "maj", "rmax", "lmax", "valley", "peak", "ddes", "dasc"),
    *("zeil", "indmax", "rir", "rdr", "lir", "ldr", "slmax"),
)
BAXTER_STATISTICS = ("des", "lmax", "comp")


@dataclass(frozen=True)
class SameSet:
    classes: tuple[str, ...]


@dataclass(frozen=True)
class CountedBy:
    cls: str
    formula: Callable[[int], int]


@dataclass(frozen=True)
class Equidistributed:
    a: str
    b: str
    statistics: tuple[str, ...]


@dataclass(frozen=True)
class DescribedByRules:
    """The paper's tree of this class follows its rewriting system, and each refinement of it."""

    cls: str


@dataclass(frozen=True)
class BijectionOnto:
    """A map is a bijection onto a class, which the formula counts, and keeps the statistics."""

    bijection: str
    target: str
    formula: Callable[[int], int]
    statistics: tuple[str, ...]


TreePart = DescribedByRules | BijectionOnto
ClaimPart = SameSet | CountedBy | Equidistributed | TreePart


@dataclass(frozen=True)
class Claim:
    name: str
    statement: str
    parts: tuple[ClaimPart, ...]

    @property
    def in_sql(self) -> bool:
        """Whether the view `claims` evaluates it."""
        return not any(isinstance(part, TreePart) for part in self.parts)


def _same(name: str, *classes: str) -> Claim:
    return Claim(name, " = ".join(classes), (SameSet(classes),))


_CLAIMS = (
    Claim(
        "knuth",
        "Id(S) = Av(231), counted by the Catalan numbers",
        (SameSet(("Id(S)", "Av(231)")), CountedBy("Id(S)", sequences.catalan)),
    ),
    _same("tack", "Id(T)", "Av(132)"),
    _same("thm1.2.i", "Id(SS)", "Id(SicrS)", "Av(2341, 3[5]241)"),
    _same("thm1.2.ii", "Id(ScS)", "Id(SirS)", "Av(231)"),
    _same("thm1.2.iii", "Id(SrS)", "Id(SicS)", "Av(1342, 31-4-2)", "Av(1342, 3[5]142)"),
    _same("thm1.2.iv", "Id(SiS)", "Id(SrcS)", "Av(3412, 3-4-21)"),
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
