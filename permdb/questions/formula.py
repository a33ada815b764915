"""formula: from the terms of a sequence to a guess at its generating function, recurrence and growth."""

import time
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from permdb.engine.context import Context, PathLike, whole_number
from permdb.engine.extending import Counts
from permdb.engine.limits import read_seconds
from permdb.errors import PermdbError, TooLargeError
from permdb.formats.notebooks import Formulas, Row
from permdb.formats.sequences import LIMITS, MAX_DIGITS, MAX_TERMS
from permdb.inference import rates
from permdb.inference.formulas import Algebraic, Terms
from permdb.inference.guessing import Guess, Search, own_shift, searches
from permdb.inference.spelling import latex
from permdb.maths import expressions as x
from permdb.maths.empty import holds_empty
from permdb.monitor import interim, stage
from permdb.questions.count import count, count_rows
from permdb.questions.identify import terms_of

DEFAULT_SECONDS = 20
_CONFIRMING = 8  # spare terms
_ENOUGH = 30  # terms; up to here counting goes on for a moment, for the other kinds of formula
_FEW = 12  # terms
_MOMENT = 2.0
_UNSETTLED = 1.25  # extrapolations further apart than this factor say nothing


def holding(row: dict[str, object]) -> str:
    return f" from n = {row['from_n']}" * (row["kind"] in ("polynomial", "recurrence"))


@dataclass(frozen=True)
class Findings:
    terms: Terms
    horizon: int = 0

    @cached_property
    def searches(self) -> dict[str, Search]:
        return searches(self.terms)

    @property
    def guesses(self) -> list[Guess]:
        return [search.guess for search in self.searches.values() if search.guess]

    @property
    def hint(self) -> str | None:
        """Of what fits and cannot be trusted, that which the fewest terms determine."""
        hints = (hint for search in self.searches.values() for hint in search.hints)
        if not (best := min(hints, key=lambda h: (h.fitted, isinstance(h.formula, Algebraic)), default=None)):
            return None
        spare = len(self.terms) - best.fitted
        holds = holding({"kind": best.formula.kind, "from_n": best.start})
        return f"{best.formula}{holds}, with {spare} spare term{'s' * (spare != 1)}"

    @property
    def is_short(self) -> bool:
        """Twice the horizon, since it takes 2k + 1 entries to have k peaks, and patterns interact."""
        return self.terms.last < 2 * self.horizon

    @property
    def is_confirmed(self) -> bool:
        return self.terms.last >= 2 * self.horizon + _CONFIRMING and any(
            len(self.terms) - guess.fitted >= max(_CONFIRMING, guess.fitted // 2) for guess in self.guesses
        )

    @cached_property
    def rows(self) -> Formulas:
        terms, rows = self.terms, list[Row]()
        for guess in self.guesses:
            formula, spare = guess.formula, len(terms) - guess.fitted
            solved = formula.solved(terms) if isinstance(formula, Algebraic) else None
            evidence = guess.start, guess.fitted, terms.last, spare
            rows.append(Row(formula.kind, str(formula), *evidence, solved, latex(solved or str(formula))))
        exact = ((rates.exact(guess.formula, terms), guess.fitted) for guess in self.guesses)
        rate, fitted = next((pair for pair in exact if pair[0]), (rates.estimate(terms), len(terms)))
        if rate:
            rows.append(
                Row("growth", rate.text, None, fitted, terms.last, len(terms) - fitted, None, rate.latex)
            )
        return Formulas.of(rows)

    def briefly(self) -> list[tuple[str, str]]:
        """How far the guesses can be trusted, and then a kind and a text for each row."""
        lines = [
            (row["kind"], (row["solved"] or row["formula"]) + holding(row))
            for row in self.rows.rows(named=True)
        ]
        if not self.guesses:
            nothing = "no formula", f"in the terms up to n = {self.terms.last}"
            return [*lines, ("too few terms to trust", self.hint) if self.hint else nothing]
        spare = len(self.terms) - max(guess.fitted for guess in self.guesses)
        trust = ("guessed", f"with {spare} spare terms; F starts at n = {self.terms.first}")
        return [trust, *[("doubtful", self._doubt)] * self.is_short, *lines]

    @property
    def _doubt(self) -> str:
        return f"Size {self.terms.last} may be too small to feel all of the definition."

    def remarks(self) -> Iterator[str]:
        """What the rows mean, or what was ruled out."""
        terms = self.terms
        if self.guesses:
            start = ", with a(0) = 1" * (bool(self.horizon) and not terms.first)
            yield f"Not proved. F sums a(n) x^n from n = {terms.first}{start}."
            if self.is_short:
                yield self._doubt
            return
        if self.hint:
            yield f"Fits {self.hint}."
            yield f"The terms up to n = {terms.last} are too few to trust that; more terms are needed."
        else:
            yield f"No formula is found in the terms up to n = {terms.last}."
            if len(terms) < _FEW:
                yield "So few terms can show only the simplest formulas; more terms are needed."
        if orders := self.searches["rational"].excluded:
            yield f"Ruled out: recurrences with constant coefficients up to order {max(orders)}."
        series = f"x^{terms.pole}*F" if terms.pole else f"F/x^{terms.first}" if own_shift(terms) else "F"
        for kind, what in (
            ("recurrence", "recurrences up to (order, degree in n)"),
            ("algebraic", f"equations for {series} up to (degree in F, degree in x)"),
        ):
            degrees = self.searches[kind].excluded
            if corners := [f"({k}, {d})" for k, d in sorted(degrees.items()) if d > degrees.get(k + 1, 0)]:
                yield f"Ruled out: {what} = {', '.join(corners)}."
        if values := rates.extrapolations(terms):
            low, high = min(values), max(values)
            if high < _UNSETTLED * low:
                yield f"Extrapolations of the ratios run from {low:.6g} to {high:.6g}."
            else:
                yield "The ratios of the terms have not settled enough to estimate the growth."


def of_terms(
    given: str | Iterable[int] | None, bfile: PathLike | None, start: int | None, n: int | None
) -> Findings:
    values, first = terms_of(given if bfile is None else Path(bfile), start)
    values = values if n is None else values[: max(0, whole_number(n, "the size") + 1 - first)]
    if not values:
        raise PermdbError("there are no terms")
    if len(values) > MAX_TERMS or max(map(abs, values)) >= 10**MAX_DIGITS:
        raise TooLargeError(LIMITS)
    return Findings(Terms(values, first))


def of_counts(cls: x.Class, counts: list[int]) -> Findings:
    """A class given by patterns or sorting starts with the empty permutation."""
    from_zero = holds_empty(cls) == (True, [])
    return Findings(Terms([1, *counts], 0) if from_zero else Terms(counts), max(1, cls.horizon()))


def of_class(context: Context, cls: x.Class, n: int | None, seconds: float | None) -> Findings:
    if n is not None:
        if seconds is not None:
            raise PermdbError("give either the last size (-n) or the time (--seconds), not both")
        return of_counts(cls, count(context, cls, context.counted_sizes(n))["count"].to_list())
    allowed = DEFAULT_SECONDS if seconds is None else read_seconds(seconds)
    extension, found, shown = Counts(context, cls, allowed), None, 0
    with stage("counting terms", 1000, "") as advance:
        for counts in extension.lists():
            interim(partial(count_rows, range(1, len(counts) + 1), counts))
            advance((now := min(1000, int(1000 * (1 - extension.seconds_left / allowed)))) - shown)
            found, shown = of_counts(cls, counts), now
            if found.is_confirmed:
                if len(counts) >= _ENOUGH:
                    break
                extension.deadline = min(extension.deadline, time.perf_counter() + _MOMENT)
    if found is None:
        raise TooLargeError(f"no term of {cls} is counted in {allowed:g} s; allow more time")
    return found


def formula(
    context: Context,
    cls: x.Class | None,
    terms: str | Iterable[int] | None,
    bfile: PathLike | None,
    start: int | None,
    n: int | None,
    seconds: float | None,
) -> Findings:
    if sum(each is not None for each in (cls, terms, bfile)) != 1:
        raise PermdbError("give one of a class, terms (--terms 1,2,5,14) and a b-file (--bfile FILE)")
    if cls is None:
        return of_terms(terms, bfile, start, n)
    if start is not None:
        raise PermdbError("--from gives the first n of --terms; a class starts at 0 or 1 by itself")
    return of_class(context, cls, n, seconds)
