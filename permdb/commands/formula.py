"""formula: the generating function, recurrence and growth of a sequence: proved, or guessed from terms."""

import time
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property, partial
from pathlib import Path
from typing import NamedTuple

from permdb.commands.count import count, count_rows
from permdb.commands.dist import distribution
from permdb.commands.prove import Theorem, note_theorems, start_budget
from permdb.commands.timed_reading import terms_within
from permdb.counting.planner import resolve_counted_sizes
from permdb.counting.tallies import Job
from permdb.counting.timed_run import TimedRun
from permdb.deadlines import NEVER, Deadline
from permdb.errors import DisagreementError, NoProofError, PermdbError, TooLargeError
from permdb.formats.notebooks import FormulaFrame, FormulaRow
from permdb.formats.sequences import MAX_DIGITS, MAX_TERMS, TERM_LIMITS_MESSAGE
from permdb.inference import multivariate, rates
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.inference.formatting import to_latex, unfactored, variable_names
from permdb.inference.formulas import Algebraic, Formula, MultivariateEquation, Terms
from permdb.inference.guessing import Guess, GuessResult, guess_formulas, series_shift, untried_results
from permdb.inference.proofs.proof import prove
from permdb.inference.rate_estimates import RateEstimate, estimate_rates
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.empty_permutation import empty_exponents
from permdb.monitor import note, report_partial, track_progress
from permdb.options import PathLike
from permdb.session import ClassLike, Session, StatsLike, require_integer

DEFAULT_SECONDS = 20
MAX_COUNTED = 100  # terms
_CONFIRMING = 8  # spare terms
_ENOUGH = 30  # terms; up to here counting goes on for a moment, for the other kinds of formula
_FEW = 12  # terms
_MOMENT = 2.0
_HOPING = 0.2  # seconds for a search for a proof that need not close
_SHOWN_TERMS, _SHOWN_POLYNOMIALS = 30, 6
_COUNTING_SHARE, _REFINED_COUNTING_SHARE = 0.9, 0.6  # of a budget; the last search has the rest
_INTERIM_SHARE = 0.25  # of the time left, for a search while counting goes on


def holding(row: dict[str, object]) -> str:
    return f" from n = {row['from_n']}" * (row["kind"] in ("polynomial", "recurrence"))


class _Written(NamedTuple):
    """Findings as text. `estimates` is None if there was no time for them; `omitted` says what is lost."""

    rows: list[FormulaRow]
    hint: str | None = None
    estimates: list[RateEstimate] | None = None
    omitted: str = ""


@dataclass(frozen=True)
class Findings:
    """What the terms suggest. Searching and writing out end within the grace of the `deadline`."""

    terms: Terms
    horizon: int = 0
    deadline: Deadline = NEVER
    finished_searches: dict[str, GuessResult] | None = None  # if these terms have been searched already

    @cached_property
    def searches(self) -> dict[str, GuessResult]:
        """They have some of the grace, because counting may have used up the time."""
        return self.finished_searches or self._search(self.deadline.with_grace(1 / 2))

    def _search(self, deadline: Deadline) -> dict[str, GuessResult]:
        return run_until(deadline, partial(guess_formulas, self.terms), untried_results())

    @property
    def untried(self) -> list[str]:
        """The formulas that there was no time to look for."""
        return [search.untried for search in self.searches.values() if search.untried]

    @property
    def guesses(self) -> list[Guess]:
        return [search.guess for search in self.searches.values() if search.guess]

    @property
    def has_formula(self) -> bool:
        return bool(self.guesses and self._written.rows)

    @property
    def hint(self) -> str | None:
        return self._written.hint

    def _spell_hint(self) -> str | None:
        """If there is no guess: of what fits and cannot be trusted, that which the fewest terms determine."""
        if self.guesses:
            return None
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
    def is_long(self) -> bool:
        """Whether there are enough terms to confirm a guess."""
        return self.terms.last >= 2 * self.horizon + _CONFIRMING

    @property
    def is_confirmed(self) -> bool:
        return self.is_long and any(
            len(self.terms) - guess.fitted >= max(_CONFIRMING, guess.fitted // 2) for guess in self.guesses
        )

    def _growth(self) -> tuple[FormulaRow | None, list[RateEstimate]]:
        """The row of the growth rate, and the estimates if no guess gives it exactly."""
        count, last = len(self.terms), self.terms.last
        for guess in self.guesses:
            if rate := rates.exact_rate(guess.formula, self.terms):
                spare = count - guess.fitted
                return FormulaRow("growth", rate.text, None, guess.fitted, last, spare, None, rate.latex), []
        if not (fits := estimate_rates(self.terms)):
            return None, []
        best = fits[0]
        label, ends = f"(an estimate: {best})", (float(best.low), float(best.high))
        text, typeset = f"about {best.rate:f} {label}", rf"{best.rate:f} \text{{ {label}}}"
        return FormulaRow("growth", text, None, count, last, 0, None, typeset, False, *ends), fits

    def _solved(self, formula: Formula) -> str | None:
        return formula.closed_form(self.terms) if isinstance(formula, Algebraic) else None

    def _row(self, guess: Guess, solve: bool = True) -> FormulaRow:
        formula, solved = guess.formula, self._solved(guess.formula) if solve else None
        evidence = guess.start, guess.fitted, self.terms.last, len(self.terms) - guess.fitted
        return FormulaRow(formula.kind, str(formula), *evidence, solved, to_latex(solved or str(formula)))

    def _draft(self) -> _Written:
        with unfactored():
            rows = [self._row(guess, solve=False) for guess in self.guesses]
            return _Written(rows, self._spell_hint(), omitted="factoring, solving for F and the growth rate")

    def _write(self) -> _Written:
        fall_back_on(self._draft)
        rows, hint = list(map(self._row, self.guesses)), self._spell_hint()
        fall_back_on(lambda: _Written(rows, hint, omitted="the growth rate"))
        growth, fits = self._growth()
        return _Written([*rows, growth] if growth else rows, hint, fits)

    @cached_property
    def _written(self) -> _Written:
        """Notes what the deadline has cost."""
        if untried := self.untried:  # this searches first, and outside the time for writing
            last = self.terms.last
            note(f"The time ran out with the terms up to n = {last}. Not tried: {', '.join(untried)}.")
        unwritten = _Written([], omitted="writing out what was found" if self.guesses else "the growth rate")
        written = run_until(self.deadline.with_grace(), self._write, unwritten)
        if written.omitted:
            note(f"With the terms up to n = {self.terms.last}, there was no time for {written.omitted}.")
        return written

    @cached_property
    def rows(self) -> FormulaFrame:
        return FormulaFrame.of(self._written.rows)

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
        start = f", with a(0) = {self.shown[0]}" if self.horizon and not self.terms.first else ""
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
        series = f"x^{terms.pole}*F" if terms.pole else f"F/x^{terms.first}" if series_shift(terms) else "F"
        for kind, what in (
            ("recurrence", "recurrences up to (order, degree in n)"),
            ("algebraic", f"equations for {series} up to (degree in F, degree in x)"),
        ):
            yield from _ruled_out(what, self.searches[kind])
        if (fits := self._written.estimates) is None:
            return
        if not fits:
            yield "The ratios of the terms have not settled enough to estimate the growth."
        elif others := fits[1:]:
            yield f"Worse fits to the growth: {'; '.join(map(str, others))}."


def _ruled_out(what: str, search: GuessResult) -> Iterator[str]:
    degrees = search.excluded
    if corners := [f"({k}, {d})" for k, d in sorted(degrees.items()) if d > degrees.get(k + 1, 0)]:
        yield f"Ruled out: {what} = {', '.join(corners)}."


@dataclass(frozen=True, kw_only=True)
class Refinements(Findings):
    """For F(x, q, ...), in which each q marks a statistic. `terms` are the totals."""

    table: multivariate.DistributionTable
    stats: Sequence[x.Stat]

    def _search(self, deadline: Deadline) -> dict[str, GuessResult]:
        return {
            "equation": run_until(
                deadline, partial(multivariate.guess_equation, self.table), GuessResult(untried="equations")
            )
        }

    def _growth(self) -> tuple[None, list[RateEstimate]]:
        return None, []

    def _solved(self, formula: Formula) -> str | None:
        return formula.closed_form(self.table.series) if isinstance(formula, MultivariateEquation) else None

    @property
    def shown(self) -> list[str]:
        return list(map(self.table.format_row, self.table.rows[:_SHOWN_POLYNOMIALS]))

    @property
    def _meaning(self) -> str:
        marks = zip(variable_names(len(self.stats))[1:], self.stats, strict=True)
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
    def rows(self) -> FormulaFrame:
        return self.theorem.rows(self.terms.last)

    @property
    def shown(self) -> list[str]:
        return self.counted.shown

    def briefly(self) -> list[tuple[str, str]]:
        return [("proved", f"by a finite automaton; F starts at n = {self.terms.first}"), *self._lines]

    def remarks(self) -> Iterator[str]:
        return self.theorem.remarks()


def of_terms(
    given: str | Iterable[int] | None,
    bfile: PathLike | None,
    start: int | None,
    n: int | None,
    seconds: float | None = None,
) -> Findings:
    deadline = start_budget(seconds)
    values, first = terms_within(deadline, given if bfile is None else Path(bfile), start)
    values = values if n is None else values[: max(0, require_integer(n, "the size") + 1 - first)]
    if not values:
        raise PermdbError("there are no terms")
    if len(values) > MAX_TERMS or max(map(abs, values)) >= 10**MAX_DIGITS:
        raise TooLargeError(TERM_LIMITS_MESSAGE)
    return Findings(Terms(values, first), deadline=deadline)


def of_counts(cls: x.Class, counts: list[int]) -> Findings:
    """A class given by patterns or sorting starts with the empty permutation."""
    from_zero = empty_exponents(cls, ()) is not None
    return Findings(Terms([1, *counts], 0) if from_zero else Terms(counts), max(1, cls.min_reliable_size()))


def _of_rows(cls: x.Class, stats: Sequence[x.Stat], counted: Sequence[Iterable[tuple[int, ...]]]) -> Findings:
    """For each size from 1, rows of the statistics' values and a count."""
    rows = [{row[:-1]: row[-1] for row in own} for own in counted]
    plain = of_counts(cls, [sum(row.values()) for row in rows])
    if not stats:
        return plain
    for k, stat in enumerate(stats):
        if any(values[k] < 0 for row in rows for values in row):
            raise PermdbError(f"{stat} can be negative, and a power of q cannot; add a multiple of n to it")
    if (empty := empty_exponents(cls, stats)) is None:
        table = multivariate.DistributionTable(rows, len(stats), 1)
    else:
        table = multivariate.DistributionTable([{empty: 1}, *rows], len(stats), 0)
    horizon = plain.horizon + max(stat.min_reliable_size() for stat in stats)
    return Refinements(table.totals, horizon, table=table, stats=stats)


def _growing(run: TimedRun, cls: x.Class, stats: Sequence[x.Stat]) -> Iterator[Findings]:
    """Yield the findings anew whenever the run has counted more terms."""
    (tally,) = run.results.tallies
    for _ in run.without_progress():
        sizes = run.results.sizes
        findings = _of_rows(cls, stats, [tally[n].rows() for n in sizes])
        report_partial(partial(count_rows, sizes, [findings.terms[n] for n in sizes]))
        yield findings


def _counted(session: Session, cls: x.Class, n: int, stats: Sequence[x.Stat]) -> Findings:
    sizes = resolve_counted_sizes(session, n)
    if not stats:
        return of_counts(cls, count(session, cls, sizes)["count"].to_list())
    rows = distribution(session, cls, stats, sizes).rows()
    return _of_rows(cls, stats, [[row[1:] for row in rows if row[0] == size] for size in sizes])


def of_class(
    session: Session, cls: x.Class, n: int | None, seconds: float | None, stats: Sequence[x.Stat] = ()
) -> Findings:
    x.require_numbers(stats, "a generating function")
    if n is not None and seconds is not None:
        raise PermdbError("give either the last size (-n) or the time (--seconds), not both")
    deadline = start_budget(seconds)
    counting = deadline if deadline.is_finite else Deadline.after(DEFAULT_SECONDS)
    try:
        proof = prove(cls, stats, counting.seconds / 2, _HOPING, deadline=deadline.share(1 / 2))
    except NoProofError as error:
        if n is not None:
            return _counted(session, cls, n, stats)
        if not deadline.is_finite:
            return _guessed(session, cls, max(counting.seconds / 2, counting.seconds_left), stats)
        if deadline.seconds_left <= deadline.seconds / 2:
            note(f"No proof in half of the time: {error}.")
        share = _REFINED_COUNTING_SHARE if stats else _COUNTING_SHARE
        return _guessed(session, cls, share * deadline.seconds_left, stats, deadline)
    theorem = Theorem(proof, deadline.with_grace())
    if deadline.is_finite:
        found = _counted_briefly(session, cls, stats, deadline.share(1 / 2).seconds_left)
    else:
        found = _counted(session, cls, _FEW if n is None else n, stats)
    if theorem.counts(found.terms.last) != [found.terms[k] for k in range(1, found.terms.last + 1)]:
        raise DisagreementError(f"the automaton of {cls} disagrees with its counts")
    note_theorems(cls)
    return Proved(found.terms, theorem=theorem, counted=found)


def _counted_briefly(session: Session, cls: x.Class, stats: Sequence[x.Stat], seconds: float) -> Findings:
    """As many of the terms that a proof is held against as these seconds allow."""
    run = TimedRun(session, [Job(cls, range(1, _FEW + 1), stats)], seconds)
    steps = list(_growing(run, cls, stats))
    counted = steps[-1] if steps else _of_rows(cls, stats, [])
    if counted.terms.last < _FEW:
        note(f"There was time to hold the proof against counts only up to n = {counted.terms.last}.")
    return counted


def _guessed(
    session: Session, cls: x.Class, allowed: float, stats: Sequence[x.Stat], deadline: Deadline = NEVER
) -> Findings:
    """Count for the `allowed` seconds, or until a guess is confirmed. All searches end by the `deadline`."""
    run = TimedRun(session, [Job(cls, range(1, MAX_COUNTED + 1), stats)], allowed)
    found, searched, shown, due = None, None, 0, 0.0
    with track_progress("counting terms", 1000, "") as advance:
        for found in _growing(run, cls, stats):
            advance((now := min(1000, int(1000 * (1 - run.deadline.seconds_left / allowed)))) - shown)
            shown, started, searched = now, time.perf_counter(), None
            if started >= due and found.is_long and not (deadline.is_finite and run.deadline.has_passed):
                searched = replace(found, deadline=deadline.share(_INTERIM_SHARE))
                if searched.is_confirmed:
                    if stats or found.terms.last >= _ENOUGH:
                        break
                    run.deadline = run.deadline.at_most(_MOMENT)
            if stats:  # searching is slow, and gets at most half of the time
                due = max(due, 2 * time.perf_counter() - started)
    if found is None:
        budget = deadline.seconds if deadline.is_finite else allowed
        raise TooLargeError(f"no term of {cls} is counted in {budget:g} s; allow more time")
    known = searched.searches if searched and not searched.untried else None
    return replace(found, deadline=deadline, finished_searches=known)


def find_formula(
    session: Session,
    cls: ClassLike | None,
    n: int | None,
    *,
    stats: StatsLike,
    terms: str | Iterable[int] | None,
    bfile: PathLike | None,
    start: int | None,
) -> Findings:
    """Prove or guess the formulas of a class, of given terms, or of a b-file: exactly one must be given."""
    parsed_class = None if cls is None else session.parse_class(cls)
    parsed_stats, seconds = session.parse_stats(stats), session.options.seconds
    if sum(source is not None for source in (cls, terms, bfile)) != 1:
        raise PermdbError("give one of a class, terms (--terms 1,2,5,14) and a b-file (--bfile FILE)")
    if parsed_class is None:
        if parsed_stats:
            raise PermdbError("statistics (--stats) need a class, not terms")
        return of_terms(terms, bfile, start, n, seconds)
    if start is not None:
        raise PermdbError("--from gives the first n of --terms; a class starts at 0 or 1 by itself")
    return of_class(session, parsed_class, n, seconds, parsed_stats)
