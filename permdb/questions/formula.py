"""formula: the generating function, recurrence and growth of a sequence: proved, or guessed from terms."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from pathlib import Path

from permdb.engine.context import Context, PathLike, whole_number
from permdb.engine.extending import MAX_TERMS as MAX_COUNTED
from permdb.engine.extending import Extension
from permdb.engine.limits import read_seconds
from permdb.engine.tallies import Job
from permdb.errors import DisagreementError, NoProofError, PermdbError, TooLargeError
from permdb.formats.notebooks import Formulas, Row
from permdb.formats.sequences import LIMITS, MAX_DIGITS, MAX_TERMS
from permdb.inference import rates, refined
from permdb.inference.estimates import Estimate, estimates
from permdb.inference.formulas import Algebraic, Equation, Formula, Terms
from permdb.inference.guessing import Guess, Search, own_shift, searches
from permdb.inference.spelling import latex, variables
from permdb.maths import expressions as x
from permdb.maths.empty import holds_empty
from permdb.monitor import interim, stage
from permdb.questions.count import count, count_rows
from permdb.questions.dist import distribution
from permdb.questions.identify import terms_of
from permdb.questions.prove import Theorem, prove

DEFAULT_SECONDS = 20
_CONFIRMING = 8  # spare terms
_ENOUGH = 30  # terms; up to here counting goes on for a moment, for the other kinds of formula
_FEW = 12  # terms
_MOMENT = 2.0
_HOPING = 0.2  # seconds for a search for a proof that need not close
_SHOWN_TERMS, _SHOWN_POLYNOMIALS = 30, 6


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
    def has_formula(self) -> bool:
        return bool(self.guesses)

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
    def _estimates(self) -> list[Estimate]:
        return estimates(self.terms)

    def _growth(self) -> Row | None:
        count, last = len(self.terms), self.terms.last
        for guess in self.guesses:
            if rate := rates.exact(guess.formula, self.terms):
                return Row(
                    "growth", rate.text, None, guess.fitted, last, count - guess.fitted, None, rate.latex
                )
        if not self._estimates:
            return None
        best = self._estimates[0]
        label, ends = f"(an estimate: {best})", (float(best.low), float(best.high))
        text, typeset = f"about {best.rate:f} {label}", rf"{best.rate:f} \text{{ {label}}}"
        return Row("growth", text, None, count, last, 0, None, typeset, False, *ends)

    def _solved(self, formula: Formula) -> str | None:
        return formula.solved(self.terms) if isinstance(formula, Algebraic) else None

    def _row(self, guess: Guess) -> Row:
        formula, solved = guess.formula, self._solved(guess.formula)
        evidence = guess.start, guess.fitted, self.terms.last, len(self.terms) - guess.fitted
        return Row(formula.kind, str(formula), *evidence, solved, latex(solved or str(formula)))

    @cached_property
    def rows(self) -> Formulas:
        return Formulas.of(filter(None, [*map(self._row, self.guesses), self._growth()]))

    @property
    def shown(self) -> list[str]:
        """The first terms."""
        return list(map(str, self.terms.values[:_SHOWN_TERMS]))

    @property
    def _lines(self) -> list[tuple[str, str]]:
        rows = self.rows.rows(named=True)
        return [(row["kind"], (row["solved"] or row["formula"]) + holding(row)) for row in rows]

    def briefly(self) -> list[tuple[str, str]]:
        """How far the guesses can be trusted, and then a kind and a text for each row."""
        lines = self._lines
        if not self.guesses:
            nothing = "no formula", f"in the terms up to n = {self.terms.last}"
            return [*lines, ("too few terms to trust", self.hint) if self.hint else nothing]
        spare = len(self.terms) - max(guess.fitted for guess in self.guesses)
        trust = ("guessed", f"with {spare} spare terms; F starts at n = {self.terms.first}")
        return [trust, *[("doubtful", self._doubt)] * self.is_short, *lines]

    @property
    def _doubt(self) -> str:
        return f"Size {self.terms.last} may be too small to feel all of the definition."

    @property
    def _meaning(self) -> str:
        start = ", with a(0) = 1" * (bool(self.horizon) and not self.terms.first)
        return f"F sums a(n) x^n from n = {self.terms.first}{start}"

    def remarks(self) -> Iterator[str]:
        """What the rows mean, or what was ruled out."""
        terms = self.terms
        if self.guesses:
            yield f"Not proved. {self._meaning}."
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
        yield from self._failures()

    def _failures(self) -> Iterator[str]:
        terms = self.terms
        if orders := self.searches["rational"].excluded:
            yield f"Ruled out: recurrences with constant coefficients up to order {max(orders)}."
        series = f"x^{terms.pole}*F" if terms.pole else f"F/x^{terms.first}" if own_shift(terms) else "F"
        for kind, what in (
            ("recurrence", "recurrences up to (order, degree in n)"),
            ("algebraic", f"equations for {series} up to (degree in F, degree in x)"),
        ):
            yield from _ruled_out(what, self.searches[kind])
        if not self._estimates:
            yield "The ratios of the terms have not settled enough to estimate the growth."
        elif others := self._estimates[1:]:
            yield f"Worse fits to the growth: {'; '.join(map(str, others))}."


def _ruled_out(what: str, search: Search) -> Iterator[str]:
    degrees = search.excluded
    if corners := [f"({k}, {d})" for k, d in sorted(degrees.items()) if d > degrees.get(k + 1, 0)]:
        yield f"Ruled out: {what} = {', '.join(corners)}."


@dataclass(frozen=True, kw_only=True)
class Refinements(Findings):
    """For F(x, q, ...), in which each q marks a statistic. `terms` are the totals."""

    table: refined.Table
    stats: Sequence[x.Stat]

    @cached_property
    def searches(self) -> dict[str, Search]:
        return {"equation": refined.search(self.table)}

    def _growth(self) -> None:
        return None

    def _solved(self, formula: Formula) -> str | None:
        return formula.solved(self.table.series) if isinstance(formula, Equation) else None

    @property
    def shown(self) -> list[str]:
        return list(map(self.table.spelled, self.table.rows[:_SHOWN_POLYNOMIALS]))

    @property
    def _meaning(self) -> str:
        marks = zip(variables(len(self.stats))[1:], self.stats, strict=True)
        return super()._meaning + "".join(f", and {q} marks {stat}" for q, stat in marks)

    def _failures(self) -> Iterator[str]:
        return _ruled_out("equations for F up to (degree in F, degree in x)", self.searches["equation"])


@dataclass(frozen=True, kw_only=True)
class Proved(Findings):
    """A theorem, and the terms that were `counted` to hold it against."""

    theorem: Theorem
    counted: Findings
    has_formula = True

    @cached_property
    def rows(self) -> Formulas:
        return self.theorem.rows(self.terms.last)

    @property
    def shown(self) -> list[str]:
        return self.counted.shown

    def briefly(self) -> list[tuple[str, str]]:
        return [("proved", f"by a finite automaton; F starts at n = {self.terms.first}"), *self._lines]

    def remarks(self) -> Iterator[str]:
        return self.theorem.remarks()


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


def _of_rows(cls: x.Class, stats: Sequence[x.Stat], counted: Sequence[Iterable[tuple[int, ...]]]) -> Findings:
    """For each size from 1, rows of the statistics' values and a count."""
    rows = [{row[:-1]: row[-1] for row in own} for own in counted]
    plain = of_counts(cls, [sum(row.values()) for row in rows])
    if not stats:
        return plain
    for k, stat in enumerate(stats):
        if any(values[k] < 0 for row in rows for values in row):
            raise PermdbError(f"{stat} can be negative, and a power of q cannot; add a multiple of n to it")
    first = plain.terms.first
    table = refined.Table([*[{(0,) * len(stats): 1}] * (not first), *rows], len(stats), first)
    horizon = plain.horizon + max(stat.horizon() for stat in stats)
    return Refinements(table.totals, horizon, table=table, stats=stats)


def _growing(extension: Extension, cls: x.Class, stats: Sequence[x.Stat]) -> Iterator[Findings]:
    """Whenever there are more terms."""
    counted, shown = dict[int, list[tuple[int, ...]]](), 0
    for _, _, finished in extension.quietly():
        counted |= {n: rows.rows() for n, rows in finished.items()}
        if extension.done > shown:
            sizes = range(1, (shown := extension.done) + 1)
            found = _of_rows(cls, stats, [counted[n] for n in sizes])
            interim(partial(count_rows, sizes, [found.terms[n] for n in sizes]))
            yield found


def _counted(context: Context, cls: x.Class, n: int, stats: Sequence[x.Stat]) -> Findings:
    sizes = context.counted_sizes(n)
    if not stats:
        return of_counts(cls, count(context, cls, sizes)["count"].to_list())
    rows = distribution(context, cls, stats, sizes).rows()
    return _of_rows(cls, stats, [[row[1:] for row in rows if row[0] == size] for size in sizes])


def of_class(
    context: Context, cls: x.Class, n: int | None, seconds: float | None, stats: Sequence[x.Stat] = ()
) -> Findings:
    x.require_numbers(stats, "a generating function")
    if n is not None and seconds is not None:
        raise PermdbError("give either the last size (-n) or the time (--seconds), not both")
    allowed, began = DEFAULT_SECONDS if seconds is None else read_seconds(seconds), time.perf_counter()
    try:
        theorem = prove(cls, stats, allowed / 2, hoping=_HOPING)
    except NoProofError:
        if n is not None:
            return _counted(context, cls, n, stats)
        return _guessed(context, cls, max(allowed / 2, allowed - (time.perf_counter() - began)), stats)
    found = _counted(context, cls, _FEW if n is None else n, stats)
    if theorem.counts(found.terms.last) != [found.terms[k] for k in range(1, found.terms.last + 1)]:
        raise DisagreementError(f"the automaton of {cls} disagrees with its counts")
    return Proved(found.terms, theorem=theorem, counted=found)


def _guessed(context: Context, cls: x.Class, allowed: float, stats: Sequence[x.Stat]) -> Findings:
    extension = Extension(context, [Job(cls, range(1, MAX_COUNTED + 1), stats)], allowed)
    found, shown, due = None, 0, 0.0
    with stage("counting terms", 1000, "") as advance:
        for found in _growing(extension, cls, stats):
            advance((now := min(1000, int(1000 * (1 - extension.seconds_left / allowed)))) - shown)
            shown, started = now, time.perf_counter()
            if started >= due and found.is_confirmed:
                if stats or found.terms.last >= _ENOUGH:
                    break
                extension.deadline = min(extension.deadline, time.perf_counter() + _MOMENT)
            if stats:  # searching is slow, and gets at most half of the time
                due = max(due, 2 * time.perf_counter() - started)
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
    stats: Sequence[x.Stat] = (),
) -> Findings:
    if sum(each is not None for each in (cls, terms, bfile)) != 1:
        raise PermdbError("give one of a class, terms (--terms 1,2,5,14) and a b-file (--bfile FILE)")
    if cls is None:
        if stats:
            raise PermdbError("statistics (--stats) need a class, not terms")
        return of_terms(terms, bfile, start, n)
    if start is not None:
        raise PermdbError("--from gives the first n of --terms; a class starts at 0 or 1 by itself")
    return of_class(context, cls, n, seconds, stats)
