"""prove: a rational generating function as a theorem, by a finite automaton."""

import json
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, cached_property, partial
from pathlib import Path
from typing import Any

from permdb.deadlines import NEVER, Deadline
from permdb.errors import PermdbError, TooLargeError
from permdb.formats.decoding import read_text
from permdb.formats.export import write_text
from permdb.formats.notebooks import FormulaFrame, FormulaRow
from permdb.inference import rates
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.inference.formatting import format_fraction, format_weight, to_latex, unfactored, variable_names
from permdb.inference.proofs import certificates, checker, consequences, proof
from permdb.inference.proofs.linear_systems import RationalFunction, polynomial_ring
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.empty_permutation import empty_exponents
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.monitor import note, report_error
from permdb.options import PathLike, read_seconds

SECONDS = 600  # for a search that is sure to close
HOPING = 10  # for one that need not


@dataclass(frozen=True)
class Theorem:
    """A proof, and the deadline for writing it out."""

    proof: proof.Proof
    deadline: Deadline = NEVER

    @cached_property
    def _empty(self) -> tuple[int, ...] | None:
        return empty_exponents(self.proof.cls, self.proof.stats)

    @property
    def first(self) -> int:
        """The size at which F starts."""
        return int(self._empty is None)

    @cached_property
    def function(self) -> RationalFunction:
        """Adding a polynomial keeps a fraction in lowest terms."""
        nonempty = self.proof.function
        if self._empty is None:
            return nonempty
        weight = polynomial_ring(len(self._empty)).from_dict({(0, *self._empty): 1})
        return RationalFunction(nonempty.numerator + weight * nonempty.denominator, nonempty.denominator)

    def counts(self, last: int) -> list[int]:
        """From size 1."""
        return consequences.series_terms(consequences.to_univariate(self.function), last)[1:]

    def _write_rows(self, checked_to: int) -> tuple[list[FormulaRow], str]:
        """The rows, and what there was no time for. What may take longest comes last."""

        def row(kind: str, text: str, start: int | None, typeset: str | None = None) -> FormulaRow:
            return FormulaRow(
                kind, text, start, 0, checked_to, checked_to, None, typeset or to_latex(text), proved=True
            )

        def rational() -> FormulaRow:
            return row(
                "rational",
                f"F = {format_fraction(self.function.numerator, self.function.denominator)}",
                self.first,
            )

        @cache
        def unfactored_rational() -> FormulaRow:
            with unfactored():
                return rational()

        counted = consequences.to_univariate(self.function)
        in_n = list[FormulaRow]()
        if not self.proof.stats:
            for reading in (
                consequences.eventual_polynomial(counted, self.first),
                consequences.linear_recurrence(counted, self.first),
            ):
                if reading:
                    formula, start = reading
                    in_n.append(row(formula.kind, str(formula), start))
        fall_back_on(lambda: ([*in_n, unfactored_rational()], "factoring F and finding the growth rate"))
        rate = rates.rate_from_root(*consequences.growth_rate(counted))
        growth = row("growth", rate.text, None, rate.latex)
        fall_back_on(lambda: ([*in_n, unfactored_rational(), growth], "factoring F"))
        return [*in_n, rational(), growth], ""

    def rows(self, checked_to: int = 0) -> FormulaFrame:
        """No term is fitted. Those up to `checked_to` were counted another way too."""
        too_long = TooLargeError(
            f"F is proved, but the time ran out in writing its {len(self.proof.function.numerator):,} "
            f"terms over {len(self.proof.function.denominator):,}; allow more time"
        )
        rows, omitted = run_until(self.deadline, partial(self._write_rows, checked_to), too_long)
        if omitted:
            note(f"There was no time for {omitted}.")
        return FormulaFrame.of(rows)

    def remarks(self) -> Iterator[str]:
        found, stats = self.proof, self.proof.stats
        words = sorted({machine.word for _, _, machine in found.terms} - {""})
        how = f"{len(found.terms)} automata" if len(found.terms) != 1 else "an automaton"
        yield (
            f"Proved by {how} with {found.states:,} state{'s' * (found.states != 1)}"
            + f", which read{'s' * (len(found.terms) == 1)} the image under {', '.join(words)}" * bool(words)
            + "."
        )
        marks = "".join(
            f", and {q} marks {stat}" for q, stat in zip(variable_names(len(stats))[1:], stats, strict=True)
        )
        start = "" if self._empty is None else f", with a(0) = {format_weight(self._empty)}"
        yield f"F sums a(n) x^n from n = {self.first}{start}{marks}."

    def equations(self) -> list[str]:
        """The automaton's equations in LaTeX; none if they cannot be written in half of the time left."""
        deadline = self.deadline.share(1 / 2)
        lines = run_until(
            deadline, lambda: list(certificates.format_system(self.proof, self._empty)), list[str]()
        )
        if not lines:
            note("There was no time for writing the automaton's equations.")
        return lines


def start_budget(seconds: float | None) -> Deadline:
    """The deadline of a command that was given these seconds, or none."""
    return Deadline.after(None if seconds is None else read_seconds(seconds))


def note_theorems(*classes: x.Class) -> None:
    """Name the theorems that a proof about these classes takes from the literature."""
    if statements := dict.fromkeys(statement for cls in classes for statement in required_theorems(cls)):
        note(f"The proof relies on {' and '.join(statements)}.")


def prove(
    cls: x.Class,
    stats: Sequence[x.Stat] = (),
    seconds: float | None = None,
    certificate: PathLike | None = None,
    database: Path | None = None,
) -> Theorem:
    """Prove the generating function of a class, or raise NoProofError with the reason.

    The `seconds` also cover writing the theorem out, and the `certificate` if one is asked for. That file is
    never allowed to replace the `database`.
    """
    x.require_numbers(stats, "a generating function")
    deadline = start_budget(seconds)
    proved = proof.prove(cls, stats, seconds or SECONDS, seconds or HOPING, deadline=deadline)
    note_theorems(cls)
    theorem = Theorem(proved, deadline.with_grace())
    if certificate is not None:
        _write_certificate(theorem, certificate, database)
    return theorem


def _write_certificate(theorem: Theorem, file: PathLike, database: Path | None) -> None:
    if not (
        text := run_until(theorem.deadline.share(1 / 2), partial(certificates.as_json, theorem.proof), "")
    ):
        report_error(f"There was no time for the certificate, so {file} was not written; allow more time.")
        return
    write_text([text], Path(os.path.expanduser(file)), database)
    if not certificates.is_checkable(theorem.proof):
        note(
            "This certificate cannot be checked: --check verifies only a classical basis with no statistics."
        )


def check(file: PathLike, seconds: float | None = None) -> tuple[bool, str]:
    """Whether a certificate is right, and that in words."""
    deadline = start_budget(seconds)
    try:
        found = json.loads(read_text(Path(os.path.expanduser(file))))
    except (ValueError, RecursionError) as error:
        raise PermdbError(f"{file} is not JSON: {error}") from None
    if isinstance(found, dict) and "terms" in found and "basis" not in found:
        raise PermdbError("only the certificate of a classical basis, with no statistics, can be checked")
    unchecked = TooLargeError(f"the time ran out before {file} was found right or wrong; allow more time")
    return run_until(deadline, partial(_judge, found), unchecked)


def _judge(certificate: Any) -> tuple[bool, str]:
    if fault := checker.find_error(certificate):
        return False, f"The certificate is not right: {fault}."
    above, below = (
        polynomial_ring(0).from_dict({(k,): c for k, c in enumerate(certificate[key])})
        for key in ("numerator", "denominator")
    )
    basis = ", ".join(format_permutation(pattern) for pattern in certificate["basis"])
    return True, f"The certificate is right: Av({basis}) has F = {format_fraction(above, below)}."
