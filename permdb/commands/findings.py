"""What `formula` has found out about a sequence, and its wording as rows and sentences.

A guessed formula is determined by its *fitted* terms, and tested by the remaining *spare* ones. A *hint* is a
formula that fits, but has too few spare terms to be trusted.
"""

import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from typing import NamedTuple

from permdb.commands.prove import Theorem, describe_series
from permdb.deadlines import NEVER, Deadline
from permdb.formats.notebooks import FormulaFrame, FormulaRow
from permdb.inference import multivariate, rates
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.inference.formatting import to_latex, unfactored
from permdb.inference.formulas import Algebraic, Formula, MultivariateEquation, Terms
from permdb.inference.guessing import Guess, GuessResult, guess_formulas, series_shift, untried_results
from permdb.inference.rate_estimates import RateEstimate, estimate_rates
from permdb.maths.expressions import nodes as x
from permdb.monitor import note

_CONFIRMING_TERMS = 8  # A guess needs at least so many spare terms before counting may stop.
_FEW_TERMS = 12  # If fewer terms show no formula, the user is told to get more.
_MAX_HINT_DIGITS = 6  # A hint with a longer number in it is almost surely an accident, and is not shown.
_SHOWN_TERMS = 30  # So many terms are printed above the formulas,
_SHOWN_POLYNOMIALS = 6  # or so many distributions, if there are statistics.


def format_valid_range(row: dict[str, object]) -> str:
    """Return " from n = ..." for the row of a formula for a(n), and the empty text for any other row."""
    return f" from n = {row['from_n']}" if row["kind"] in ("polynomial", "recurrence") else ""


def _is_plausible(hint: Guess) -> bool:
    """Tell whether the numbers in a hint are small enough for it to be worth showing."""
    return all(len(digits) <= _MAX_HINT_DIGITS for digits in re.findall("[0-9]+", str(hint.formula)))


class _WriteUp(NamedTuple):
    """The text of some findings, as far as there was time to write it.

    `estimates` of the growth rate are None if there was no time for them. `omitted` names what is missing.
    """

    rows: list[FormulaRow]
    hint: str | None = None
    estimates: list[RateEstimate] | None = None
    omitted: str = ""


@dataclass(frozen=True)
class Findings:
    """The formulas and the growth rate that some terms suggest, which are searched for on first use.

    Searching and writing end within the grace of the `deadline`. `min_reliable_size` is the size by which
    every part of the class and of its statistics can take effect, or 0 if the user gave the terms.
    `finished_searches` has the results of the searches, if these terms have been searched already. If the
    terms are only some of a sequence's, `subsequence` says which, such as "2*n + 1".
    """

    terms: Terms
    min_reliable_size: int = 0
    deadline: Deadline = NEVER
    finished_searches: dict[str, GuessResult] | None = None
    stats: Sequence[x.Stat] = ()
    subsequence: str = ""

    @cached_property
    def searches(self) -> dict[str, GuessResult]:
        """The result of the search for each kind of formula."""
        # The searches get half of the grace, because counting may have used up the time.
        return self.finished_searches or self._search(self.deadline.with_grace(1 / 2))

    def _search(self, deadline: Deadline) -> dict[str, GuessResult]:
        return run_until(deadline, partial(guess_formulas, self.terms), untried_results())

    @property
    def untried(self) -> list[str]:
        """The names of the kinds of formula that there was no time to look for."""
        return [search.untried for search in self.searches.values() if search.untried]

    @property
    def guesses(self) -> list[Guess]:
        return [search.guess for search in self.searches.values() if search.guess]

    @property
    def has_formula(self) -> bool:
        """Whether a formula was both found and written out in time."""
        return bool(self.guesses and self._write_up.rows)

    @property
    def is_doubtful(self) -> bool:
        """Whether the terms may end before all of the class's definition has taken effect."""
        # The size is doubled, since it takes 2k + 1 entries to have k peaks, and since patterns interact.
        return self.terms.last < 2 * self.min_reliable_size

    @property
    def can_confirm(self) -> bool:
        """Whether the terms go far enough past the unreliable sizes to confirm a guess."""
        return self.terms.last >= 2 * self.min_reliable_size + _CONFIRMING_TERMS

    @property
    def is_confirmed(self) -> bool:
        """Whether some guess has so many spare terms that no more need be counted to test it."""
        return self.can_confirm and any(
            self._count_spare(guess) >= max(_CONFIRMING_TERMS, guess.fitted // 2) for guess in self.guesses
        )

    def _count_spare(self, guess: Guess) -> int:
        return len(self.terms) - guess.fitted

    def _format_hint(self) -> str | None:
        """Format the hint that the fewest terms determine. Return None if there is none, or a guess."""
        if self.guesses:
            return None
        hints = [hint for search in self.searches.values() for hint in search.hints if _is_plausible(hint)]
        if not hints:
            return None
        best = min(hints, key=lambda hint: (hint.fitted, isinstance(hint.formula, Algebraic)))
        spare = self._count_spare(best)
        valid_range = format_valid_range({"kind": best.formula.kind, "from_n": best.start})
        return f"{best.formula}{valid_range}, with {spare} spare {'term' if spare == 1 else 'terms'}"

    def _find_growth(self) -> tuple[FormulaRow | None, list[RateEstimate]]:
        """Return the row of the growth rate, if any, and its estimates unless a guess gives it exactly."""
        last = self.terms.last
        for guess in self.guesses:
            if rate := rates.exact_rate(guess.formula, self.terms):
                spare = self._count_spare(guess)
                return FormulaRow("growth", rate.text, None, guess.fitted, last, spare, None, rate.latex), []
        estimates = estimate_rates(self.terms)
        if not estimates:
            return None, []
        best = estimates[0]
        label = f"(an estimate: {best})"
        text, latex = f"about {best.rate:f} {label}", rf"{best.rate:f} \text{{ {label}}}"
        row = FormulaRow("growth", text, None, len(self.terms), last, 0, None, latex)
        return row._replace(low=float(best.low), high=float(best.high)), estimates

    def _solve(self, formula: Formula) -> str | None:
        """Return F in closed form, if the formula is an equation that can be solved for it."""
        return formula.closed_form(self.terms) if isinstance(formula, Algebraic) else None

    def _make_row(self, guess: Guess, solved: str | None) -> FormulaRow:
        text = str(guess.formula)
        evidence = guess.start, guess.fitted, self.terms.last, self._count_spare(guess)
        return FormulaRow(guess.formula.kind, text, *evidence, solved, to_latex(solved or text))

    def _write_draft(self) -> _WriteUp:
        """Write the guesses without any of the slow steps."""
        with unfactored():
            rows = [self._make_row(guess, None) for guess in self.guesses]
            return _WriteUp(rows, self._format_hint(), omitted="factoring, solving for F and the growth rate")

    def _write(self) -> _WriteUp:
        """Write the guesses and the growth rate, and set a fallback before each slow step."""
        fall_back_on(self._write_draft)
        rows = [self._make_row(guess, self._solve(guess.formula)) for guess in self.guesses]
        hint = self._format_hint()
        fall_back_on(lambda: _WriteUp(rows, hint, omitted="the growth rate"))
        growth, estimates = self._find_growth()
        return _WriteUp([*rows, growth] if growth else rows, hint, estimates)

    @cached_property
    def _write_up(self) -> _WriteUp:
        """The text that could be written by the deadline. The first use notes what had to be left out."""
        last = self.terms.last
        if self.untried:  # This runs the searches, so that they do not use up the time for writing.
            note(f"The time ran out with the terms up to n = {last}. Not tried: {', '.join(self.untried)}.")
        unwritten = _WriteUp([], omitted="writing out what was found" if self.guesses else "the growth rate")
        write_up = run_until(self.deadline.with_grace(), self._write, unwritten)
        if write_up.omitted:
            note(f"With the terms up to n = {last}, there was no time for {write_up.omitted}.")
        return write_up

    @cached_property
    def rows(self) -> FormulaFrame:
        """The frame that `formula` returns: a row for each formula, and one for the growth rate if known."""
        return FormulaFrame.of(self._write_up.rows)

    @property
    def shown_terms(self) -> list[str]:
        """The first terms as text, to be printed above the formulas."""
        return list(map(str, self.terms.values[:_SHOWN_TERMS]))

    def _label_rows(self) -> list[tuple[str, str]]:
        """Return the kind and the text of each row."""
        rows = self.rows.rows(named=True)
        return [(row["kind"], (row["solved"] or row["formula"]) + format_valid_range(row)) for row in rows]

    def summarise(self) -> list[tuple[str, str]]:
        """Summarise the findings as pairs of a label and a text: the rows, and how far to trust them."""
        lines = self._label_rows()
        if self.guesses:
            spare = min(map(self._count_spare, self.guesses))
            evidence = ("guessed", f"with {spare} spare terms; F starts at n = {self.terms.first}")
            doubts = [("doubtful", self._describe_doubt())] if self.is_doubtful else []
            return [evidence, *doubts, *lines]
        if hint := self._write_up.hint:
            return [*lines, ("too few terms to trust", hint)]
        return [*lines, ("no formula", f"in the terms up to n = {self.terms.last}")]

    def _describe_doubt(self) -> str:
        return (
            f"Size {self.terms.last} may be too small for every part of the definition to take effect, "
            "so the guess may fail at larger sizes."
        )

    def format_remarks(self) -> Iterator[str]:
        """Yield the sentences that follow the rows: what F means, or else which formulas were ruled out."""
        terms = self.terms
        if self.guesses:
            counts_empty_perm = self.min_reliable_size > 0 and terms.first == 0 and not self.subsequence
            constant_term = self.shown_terms[0] if counts_empty_perm else None
            yield f"Not proved. {describe_series(terms.first, constant_term, self.stats)}"
            if self.is_doubtful:
                yield self._describe_doubt()
            return
        if hint := self._write_up.hint:
            yield f"Fits {hint}."
            yield f"The terms up to n = {terms.last} are too few to trust that; more terms are needed."
        else:
            yield f"No formula is found in the terms up to n = {terms.last}."
            if len(terms) < _FEW_TERMS:
                yield "So few terms can show only the simplest formulas; more terms are needed."
        yield from self._describe_failures()

    def _describe_failures(self) -> Iterator[str]:
        """Yield sentences on the formulas that are ruled out, and on the estimates of the growth rate."""
        if orders := self.searches["rational"].excluded:
            yield f"Ruled out: recurrences with constant coefficients up to order {max(orders)}."
        yield from self._describe_excluded("recurrence", "recurrences up to (order, degree in n)")
        series = "F"
        if self.terms.pole:
            series = f"x^{self.terms.pole}*F"
        elif series_shift(self.terms):
            series = f"F/x^{self.terms.first}"
        yield from self._describe_excluded(
            "algebraic", f"equations for {series} up to (degree in F, degree in x)"
        )
        estimates = self._write_up.estimates
        if estimates == []:
            yield "The ratios of the terms have not settled enough to estimate the growth."
        elif estimates and len(estimates) > 1:
            yield f"Worse fits to the growth: {'; '.join(map(str, estimates[1:]))}."

    def _describe_excluded(self, kind: str, description: str) -> Iterator[str]:
        """Yield a sentence with the maximal orders and degrees that one search has ruled out, if any."""
        degrees = self.searches[kind].excluded
        if corners := [f"({k}, {d})" for k, d in sorted(degrees.items()) if d > degrees.get(k + 1, 0)]:
            yield f"Ruled out: {description} = {', '.join(corners)}."


@dataclass(frozen=True, kw_only=True)
class RefinedFindings(Findings):
    """The findings on F(x, q, ...), in which each q marks a statistic. `terms` are the `table`'s totals."""

    table: multivariate.DistributionTable

    def _search(self, deadline: Deadline) -> dict[str, GuessResult]:
        search = partial(multivariate.guess_equation, self.table)
        return {"equation": run_until(deadline, search, GuessResult(untried="equations"))}

    def _find_growth(self) -> tuple[None, list[RateEstimate]]:
        return None, []

    def _solve(self, formula: Formula) -> str | None:
        return formula.closed_form(self.table.series) if isinstance(formula, MultivariateEquation) else None

    @property
    def shown_terms(self) -> list[str]:
        return list(map(self.table.format_row, self.table.rows[:_SHOWN_POLYNOMIALS]))

    def _describe_failures(self) -> Iterator[str]:
        return self._describe_excluded("equation", "equations for F up to (degree in F, degree in x)")


@dataclass(frozen=True, kw_only=True)
class ProvedFindings(Findings):
    """Findings whose formulas come from a `theorem`, which was checked against the `counted` terms."""

    theorem: Theorem
    counted: Findings
    has_formula = True

    @cached_property
    def rows(self) -> FormulaFrame:
        return self.theorem.make_rows(self.terms.last)

    @property
    def shown_terms(self) -> list[str]:
        return self.counted.shown_terms

    def summarise(self) -> list[tuple[str, str]]:
        proof = self.theorem.proof
        is_by_automata = proof.automata and not proof.specifications
        method = "a finite automaton" if is_by_automata else self.theorem.describe_method()
        return [("proved", f"by {method}; F starts at n = {self.terms.first}"), *self._label_rows()]

    def format_remarks(self) -> Iterator[str]:
        return self.theorem.format_remarks()
