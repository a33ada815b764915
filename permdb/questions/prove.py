"""prove: a rational generating function as a theorem, by a finite automaton."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property
from pathlib import Path

from permdb.engine.context import Context, PathLike
from permdb.engine.limits import read_seconds
from permdb.enumeration.theorems import relied_on
from permdb.errors import PermdbError
from permdb.formats.decoding import read_text
from permdb.formats.export import write_text
from permdb.formats.notebooks import Formulas, Row
from permdb.inference import rates
from permdb.inference.proofs import certificates, checker, proof, readings
from permdb.inference.proofs.systems import Fraction, ring
from permdb.inference.spelling import fraction, latex, variables
from permdb.maths import expressions as x
from permdb.maths.empty import holds_empty
from permdb.maths.patterns.pattern import spell
from permdb.monitor import note

SECONDS = 600  # for a search that is sure to close
HOPING = 10  # for one that need not


@dataclass(frozen=True)
class Theorem:
    proof: proof.Proof

    @cached_property
    def first(self) -> int:
        """A class given by patterns or sorting starts with the empty permutation, whose statistics are 0."""
        return int(holds_empty(self.proof.cls) != (True, []))

    @cached_property
    def function(self) -> Fraction:
        one = ring(len(self.proof.stats)).constant(1)
        return self.proof.function.plus(Fraction(one, one), 1 - self.first)

    def counts(self, last: int) -> list[int]:
        """From size 1."""
        return readings.series(readings.in_x(self.function), last)[1:]

    def _rows(self) -> Iterator[tuple[str, str, int | None, str | None]]:
        counted = readings.in_x(self.function)
        if not self.proof.stats:
            for found in (readings.polynomial(counted, self.first), readings.recurrence(counted, self.first)):
                if found:
                    yield found[0].kind, str(found[0]), found[1], None
        yield "rational", f"F = {fraction(self.function.above, self.function.below)}", self.first, None
        rate = rates.root(*readings.growth(counted))
        yield "growth", rate.text, None, rate.latex

    def rows(self, checked_to: int = 0) -> Formulas:
        """No term is fitted. Those up to `checked_to` were counted another way too."""
        return Formulas.of(
            Row(kind, text, start, 0, checked_to, checked_to, None, typeset or latex(text), proved=True)
            for kind, text, start, typeset in self._rows()
        )

    def remarks(self) -> Iterator[str]:
        found, stats = self.proof, self.proof.stats
        words = sorted({machine.word for _, _, machine in found.terms} - {""})
        how = f"{len(found.terms)} automata" if len(found.terms) != 1 else "an automaton"
        theorems = relied_on(found.cls)
        yield (
            f"Proved by {how} with {found.states:,} state{'s' * (found.states != 1)}"
            + f", which read{'s' * (len(found.terms) == 1)} the image under {', '.join(words)}" * bool(words)
            + f", relying on {' and '.join(theorems)}" * bool(theorems)
            + "."
        )
        marks = "".join(
            f", and {q} marks {stat}" for q, stat in zip(variables(len(stats))[1:], stats, strict=True)
        )
        yield f"F sums a(n) x^n from n = {self.first}{', with a(0) = 1' * (not self.first)}{marks}."

    def equations(self) -> Iterator[str]:
        return certificates.system(self.proof, not self.first)


def prove(
    cls: x.Class,
    stats: Sequence[x.Stat] = (),
    seconds: float | None = None,
    theorems: bool = True,
    hoping: float | None = None,
) -> Theorem:
    """Raises NoProofError, with the reason."""
    x.require_numbers(stats, "a generating function")
    sure = SECONDS if seconds is None else read_seconds(seconds)
    hoping = hoping or (HOPING if seconds is None else sure)
    return Theorem(proof.prove(cls, stats, sure, hoping, theorems))


def certify(context: Context, theorem: Theorem, file: PathLike) -> None:
    database = context.store.path if context.store else None
    write_text([certificates.as_json(theorem.proof)], Path(os.path.expanduser(file)), database)
    if not certificates.is_checkable(theorem.proof):
        note(
            "This certificate cannot be checked: --check verifies only a classical basis with no statistics."
        )


def check(file: PathLike) -> tuple[bool, str]:
    """Whether a certificate is right, and that in words."""
    try:
        found = json.loads(read_text(Path(os.path.expanduser(file))))
    except (ValueError, RecursionError) as error:
        raise PermdbError(f"{file} is not JSON: {error}") from None
    if isinstance(found, dict) and "terms" in found and "basis" not in found:
        raise PermdbError("only the certificate of a classical basis, with no statistics, can be checked")
    if fault := checker.fault(found):
        return False, f"The certificate is not right: {fault}."
    above, below = (
        ring(0).from_dict({(k,): c for k, c in enumerate(found[key])}) for key in ("numerator", "denominator")
    )
    basis = ", ".join(spell(pattern) for pattern in found["basis"])
    return True, f"The certificate is right: Av({basis}) has F = {fraction(above, below)}."
