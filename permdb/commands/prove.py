"""The `prove` command: proving a rational generating function F by finite automata, and checking a proof."""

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
from permdb.inference.formatting import (
    format_fraction,
    format_weight,
    polynomial_ring,
    to_latex,
    unfactored,
    variable_names,
)
from permdb.inference.proofs import certificates, checker, consequences, proof
from permdb.inference.proofs.linear_systems import RationalFunction
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.empty_permutation import empty_exponents
from permdb.maths.patterns.mesh import format_mesh
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.theory.sorting_theorems import required_theorems
from permdb.monitor import note, raise_if_cancelled, report_error
from permdb.options import PathLike, read_seconds
from permdb.specifications.rules import checker as rule_checker
from permdb.specifications.rules.certificates import read_checked_certificate
from permdb.specifications.rules.formatting import RuleWriter

SURE_SEARCH_SECONDS = 600  # Without a budget, a search that is sure to close may take so long,
UNCERTAIN_SEARCH_SECONDS = 10  # and any other search so long.


def describe_series(first: int, constant_term: str | None, stats: Sequence[x.Stat]) -> str:
    """Return the sentence that defines F: its first n, its a(0) if that is given, and what each q marks."""
    clauses = [f"F sums a(n) x^n from n = {first}"]
    if constant_term is not None:
        clauses.append(f"with a(0) = {constant_term}")
    clauses += [
        f"and {q} marks {stat}" for q, stat in zip(variable_names(len(stats))[1:], stats, strict=True)
    ]
    return f"{', '.join(clauses)}."


@dataclass(frozen=True)
class Theorem:
    """A proved generating function, to be written out as rows, sentences or equations by a deadline."""

    proof: proof.Proof
    deadline: Deadline = NEVER

    @cached_property
    def _empty_values(self) -> tuple[int, ...] | None:
        """The statistics of the empty permutation, or None if F does not count it."""
        return empty_exponents(self.proof.cls, self.proof.stats)

    @property
    def first(self) -> int:
        """The size at which F starts."""
        return 1 if self._empty_values is None else 0

    @cached_property
    def function(self) -> RationalFunction:
        """The generating function F in lowest terms, with the empty permutation if that is counted."""
        nonempty = self.proof.function
        if self._empty_values is None:
            return nonempty
        weight = polynomial_ring(len(self._empty_values)).from_dict({(0, *self._empty_values): 1})
        # Adding a polynomial leaves a fraction in lowest terms.
        return RationalFunction(nonempty.numerator + weight * nonempty.denominator, nonempty.denominator)

    def counts(self, last: int) -> list[int]:
        """Return the numbers of members of sizes 1 to `last`, as the series of F gives them."""
        return consequences.series_terms(consequences.to_univariate(self.function), last)[1:]

    def _write_rows(self, checked_to: int) -> tuple[list[FormulaRow], str]:
        """Return the rows of the theorem, and a text that names what they omit.

        Only the fallbacks, which are set before each slow step, omit anything. The slowest step comes last.
        """

        def make_row(kind: str, text: str, start: int | None, latex: str | None = None) -> FormulaRow:
            latex = latex or to_latex(text)
            return FormulaRow(kind, text, start, 0, checked_to, checked_to, None, latex, proved=True)

        def make_rational_row() -> FormulaRow:
            fraction = format_fraction(self.function.numerator, self.function.denominator)
            return make_row("rational", f"F = {fraction}", self.first)

        @cache
        def make_unfactored_row() -> FormulaRow:
            with unfactored():
                return make_rational_row()

        univariate = consequences.to_univariate(self.function)
        term_rows = list[FormulaRow]()
        if not self.proof.stats:
            for derive in (consequences.eventual_polynomial, consequences.linear_recurrence):
                if derived := derive(univariate, self.first):
                    formula, start = derived
                    term_rows.append(make_row(formula.kind, str(formula), start))
        fall_back_on(lambda: ([*term_rows, make_unfactored_row()], "factoring F and finding the growth rate"))
        rate = rates.rate_from_root(*consequences.growth_rate(univariate))
        growth_row = make_row("growth", rate.text, None, rate.latex)
        fall_back_on(lambda: ([*term_rows, make_unfactored_row(), growth_row], "factoring F"))
        return [*term_rows, make_rational_row(), growth_row], ""

    def make_rows(self, checked_to: int = 0) -> FormulaFrame:
        """Return a row for F, for each formula for a(n) that follows from it, and for the growth rate.

        No term is fitted. `checked_to` is the size up to which the terms were also counted in another way.
        """
        timeout = TooLargeError(
            f"F is proved, but the time ran out in writing its {len(self.proof.function.numerator):,} "
            f"terms over {len(self.proof.function.denominator):,}; allow more time"
        )
        rows, omitted = run_until(self.deadline, partial(self._write_rows, checked_to), timeout)
        if omitted:
            note(f"There was no time for {omitted}.")
        return FormulaFrame.of(rows)

    def format_remarks(self) -> Iterator[str]:
        """Yield the sentences that follow the rows: which automata prove F, and what F means."""
        automata = [automaton for _, _, automaton in self.proof.terms]
        subject, verb = (
            ("an automaton", "reads") if len(automata) == 1 else (f"{len(automata)} automata", "read")
        )
        states = "1 state" if self.proof.states == 1 else f"{self.proof.states:,} states"
        symmetries = sorted({automaton.word for automaton in automata} - {""})
        reading = f", which {verb} the image under {', '.join(symmetries)}" if symmetries else ""
        yield f"Proved by {subject} with {states}{reading}."
        constant_term = None if self._empty_values is None else format_weight(self._empty_values)
        yield describe_series(self.first, constant_term, self.proof.stats)

    def format_equations(self) -> list[str]:
        """Return the automata's equations in LaTeX, or none if they take more than half of the time left."""
        deadline = self.deadline.share(1 / 2)
        lines = run_until(
            deadline, lambda: list(certificates.format_system(self.proof, self._empty_values)), list[str]()
        )
        if not lines:
            note("There was no time for writing the automaton's equations.")
        return lines


def start_budget(seconds: float | None) -> Deadline:
    """Check the seconds that a user has allowed, and return their deadline. None stands for no limit."""
    return Deadline.after(None if seconds is None else read_seconds(seconds))


def note_theorems(*classes: x.Class) -> None:
    """Tell the user which theorems from the literature a proof about these classes relies on."""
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
    class_proof = proof.prove(
        cls, stats, seconds or SURE_SEARCH_SECONDS, seconds or UNCERTAIN_SEARCH_SECONDS, deadline=deadline
    )
    note_theorems(cls)
    theorem = Theorem(class_proof, deadline.with_grace())
    if certificate is not None:
        _write_certificate(theorem, certificate, database)
    return theorem


def _write_certificate(theorem: Theorem, file: PathLike, database: Path | None) -> None:
    """Write a theorem's certificate as JSON, or report an error if that takes over half of the time left."""
    text = run_until(theorem.deadline.share(1 / 2), partial(certificates.as_json, theorem.proof), "")
    if not text:
        report_error(f"There was no time for the certificate, so {file} was not written; allow more time.")
        return
    write_text([text], Path(os.path.expanduser(file)), database)
    if not certificates.is_checkable(theorem.proof):
        note(
            "This certificate cannot be checked: --check verifies only a classical basis with no statistics."
        )


def check_certificate_file(file: PathLike, seconds: float | None = None) -> tuple[bool, str]:
    """Check the certificate in a file, and return whether it is right and a sentence that says so."""
    deadline = start_budget(seconds)
    try:
        certificate = json.loads(read_text(Path(os.path.expanduser(file))))
    except (ValueError, RecursionError) as error:
        raise PermdbError(f"{file} is not JSON: {error}") from None
    if isinstance(certificate, dict) and "terms" in certificate and "basis" not in certificate:
        raise PermdbError("only the certificate of a classical basis, with no statistics, can be checked")
    timeout = TooLargeError(f"the time ran out before {file} was found right or wrong; allow more time")
    return run_until(deadline, partial(_judge_certificate, certificate), timeout)


def _judge_rule_certificate(certificate: Any) -> tuple[bool, str]:
    """Return whether the certificate of a succession rule is right, and its fault or the rule it proves."""
    if fault := rule_checker.find_error(certificate, raise_if_cancelled):
        return False, f"The certificate is not right: {fault}."
    patterns, rule = read_checked_certificate(certificate)
    variables = variable_names(len(patterns.statistics))[1:]
    basis = ", ".join(map(format_mesh, sorted(patterns.avoided)))
    lines = [f"The certificate is right: {f'Av({basis})' if basis else 'all'} has this succession rule."]
    lines += RuleWriter(rule, variables).format_lines()
    for variable, (meshes, bound) in zip(variables, patterns.statistics, strict=True):
        occurrences = " + ".join(f"occ({format_mesh(mesh)})" for mesh in meshes)
        lines.append(f"{variable} marks {occurrences}{'' if bound is None else f', up to {bound}'}")
    return True, "\n  ".join(lines)


def _judge_certificate(certificate: Any) -> tuple[bool, str]:
    """Return whether a parsed certificate is right, and a sentence with its fault or with what it proves."""
    if isinstance(certificate, dict) and ("rule" in certificate or "types" in certificate):
        return _judge_rule_certificate(certificate)
    if fault := checker.find_error(certificate):
        return False, f"The certificate is not right: {fault}."
    numerator, denominator = (
        polynomial_ring(0).from_dict({(k,): coefficient for k, coefficient in enumerate(certificate[key])})
        for key in ("numerator", "denominator")
    )
    basis = ", ".join(format_permutation(pattern) for pattern in certificate["basis"])
    return True, f"The certificate is right: Av({basis}) has F = {format_fraction(numerator, denominator)}."
