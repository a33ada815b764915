"""The `formula` command: a sequence's generating function, recurrence and growth rate, proved or guessed.

This file chooses between a proof and a guess, and divides the time. `term_counting.py` counts the terms, and
`findings.py` searches them and words the result.
"""

import time
from collections.abc import Callable, Iterable, Sequence
from pathlib import Path

from permdb.commands.findings import Findings, ProvedFindings
from permdb.commands.keeping import keep_if_asked
from permdb.commands.kept_formulas import find_kept_theorem, keep_formulas
from permdb.commands.prove import Theorem, note_theorems, start_budget
from permdb.commands.subsequences import Progression, find_support
from permdb.commands.term_counting import count_to_size, count_until_confirmed, count_within
from permdb.commands.timed_reading import load_terms_within
from permdb.deadlines import Deadline
from permdb.errors import DisagreementError, NoProofError, PermdbError, TooLargeError, format_reasons
from permdb.formats.sequences import MAX_DIGITS, MAX_TERMS, TERM_LIMITS_MESSAGE
from permdb.inference.formulas import Terms
from permdb.inference.proofs.proof import Patience, prove
from permdb.inference.proofs.specification_proofs import UnsolvedSpecificationError
from permdb.maths.expressions import nodes as x
from permdb.monitor import note
from permdb.options import PathLike
from permdb.session import ClassLike, Session, StatsLike, require_integer

_DEFAULT_SECONDS = 20  # Without a budget, the search for a proof and the counting share this time.
_UNCERTAIN_PROOF_SECONDS = 0.2  # A search for an automaton that need not close is given up after this time.
_FIRST_SEARCH_SECONDS = 0.1  # The first search for a specification is given up after this time.
_SOLVING_SECONDS = 1  # Solving a specification that it finds is given up after this time.
_SECOND_TRY_SHARE = 0.12  # After a long count, a proof gets this share of its time once more.
_PROOF_CHECK_SIZE = 12  # By default, a proved formula is checked against counts up to this size.
# Counting gets this share of what is left of a budget, and the last search for formulas gets the rest.
_COUNTING_SHARE = 0.9
_COUNTING_SHARE_WITH_STATS = 0.6


def _guess_from_terms(
    source: str | Path | Iterable[int] | None, start: int | None, n: int | None, seconds: float | None
) -> Findings:
    """Return the findings of the terms in a text, a file or a list, leaving out any after the n-th."""
    deadline = start_budget(seconds)
    values, first = load_terms_within(deadline, source, start)
    if n is not None:
        values = values[: max(0, require_integer(n, "the size") + 1 - first)]
    if not values:
        raise PermdbError("there are no terms")
    if len(values) > MAX_TERMS or max(map(abs, values)) >= 10**MAX_DIGITS:
        raise TooLargeError(TERM_LIMITS_MESSAGE)
    return Findings(Terms(values, first), deadline=deadline)


def check_theorem(session: Session, theorem: Theorem, n: int | None, deadline: Deadline) -> ProvedFindings:
    """Check a theorem against terms that are counted independently, and return it as findings."""
    cls, stats = theorem.proof.cls, theorem.proof.stats
    if deadline.is_finite:
        counted = count_within(session, cls, stats, _PROOF_CHECK_SIZE, deadline.seconds_left / 2)
        if counted.terms.last < _PROOF_CHECK_SIZE:
            note(f"There was time to check the proof against counts only up to n = {counted.terms.last}.")
    else:
        counted = count_to_size(session, cls, stats, _PROOF_CHECK_SIZE if n is None else n)
    return _compare_with_counts(theorem, counted)


def _compare_with_counts(theorem: Theorem, counted: Findings) -> ProvedFindings:
    """Return a theorem as findings, or raise DisagreementError if it does not give the counted terms."""
    cls, terms = theorem.proof.cls, counted.terms
    if theorem.counts(terms.last) != [terms[size] for size in range(1, terms.last + 1)]:
        raise DisagreementError(f"the proved function of {cls} disagrees with its counts")
    note_theorems(cls)
    return ProvedFindings(terms, theorem=theorem, counted=counted)


def _choose_budget(deadline: Deadline) -> Deadline:
    """Return the user's deadline if there is one, and otherwise the default one."""
    return deadline if deadline.is_finite else Deadline.after(_DEFAULT_SECONDS)


def _count_and_guess(
    session: Session,
    cls: x.Class,
    stats: Sequence[x.Stat],
    n: int | None,
    deadline: Deadline,
    budget: Deadline,
    select: Callable[[Findings], Findings] = lambda findings: findings,
) -> Findings:
    """Count up to size n, or else within the user's `deadline` or the default `budget`.

    `select` turns the findings of all the terms into those that are wanted.
    """
    if n is not None:
        return select(count_to_size(session, cls, stats, n))
    if deadline.is_finite:
        seconds = (_COUNTING_SHARE_WITH_STATS if stats else _COUNTING_SHARE) * deadline.seconds_left
        return count_until_confirmed(session, cls, stats, seconds, deadline, select)
    seconds = max(budget.seconds / 2, budget.seconds_left)
    return count_until_confirmed(session, cls, stats, seconds, select=select)


def _require_valid_request(stats: Sequence[x.Stat], n: int | None, seconds: float | None) -> None:
    """Raise PermdbError if both a size and a time are given, or a statistic whose values are not numbers."""
    x.require_numbers(stats, "a generating function")
    if n is not None and seconds is not None:
        raise PermdbError("give either the last size (-n) or the time (--seconds), not both")


def find_class_formula(
    session: Session, cls: x.Class, n: int | None, seconds: float | None, stats: Sequence[x.Stat] = ()
) -> Findings:
    """Prove the formulas of a class if a proof is kept or is quick enough, and otherwise guess them.

    The terms are counted up to size n, or else as far as the `seconds` or a default time allow.
    """
    _require_valid_request(stats, n, seconds)
    deadline = start_budget(seconds)
    if kept_theorem := find_kept_theorem(session, cls, stats, deadline.with_grace()):
        return check_theorem(session, kept_theorem, n, deadline)
    budget = _choose_budget(deadline)
    patience = Patience(budget.seconds / 2, _UNCERTAIN_PROOF_SECONDS, _FIRST_SEARCH_SECONDS, _SOLVING_SECONDS)
    try:
        proof = prove(cls, stats, patience, deadline=deadline.share(1 / 2))
        return check_theorem(session, Theorem(proof, deadline.with_grace()), n, deadline)
    except NoProofError as error:
        obstacle = error
    if deadline.is_finite and deadline.seconds_left <= deadline.seconds / 2:
        note(f"No proof in half of the time: {format_reasons(obstacle)}.")
    started = time.perf_counter()
    findings = _count_and_guess(session, cls, stats, n, deadline, budget)
    second_try = deadline.at_most(_SECOND_TRY_SHARE * (time.perf_counter() - started))
    if second_try.seconds_left > 2 * _FIRST_SEARCH_SECONDS:
        try:
            proof = prove(cls, stats, Patience.within(second_try), deadline=second_try)
            return _compare_with_counts(Theorem(proof, deadline.with_grace()), findings)
        except NoProofError as error:
            obstacle = error if isinstance(error, UnsolvedSpecificationError) else obstacle
    if isinstance(obstacle, UnsolvedSpecificationError):
        note(f"For {cls}, {obstacle}. So any formula here is a guess.")
    return findings


def _skip_zeros(findings: Findings) -> Findings:
    """Return the findings of the non-zero terms if they are evenly spaced and the whole shows no formula."""
    support = None if isinstance(findings, ProvedFindings) else find_support(findings.terms)
    if not support:
        return findings
    if findings.guesses:
        note(f"The non-zero terms lie {support.step} apart; --every {support.step} leaves out the others.")
        return findings
    selected = support.select(findings)
    note(f"All other terms are zero, so a(n) stands for the term at {selected.subsequence}.")
    return selected


def _announce_subsequence(findings: Findings) -> Findings:
    """Note what a(n) stands for under `--every`, and return the findings, unless no term is left."""
    if not findings.terms.values:
        raise PermdbError(f"there is no term at {findings.subsequence}; allow larger sizes")
    note(f"Here a(n) stands for the term at {findings.subsequence}.")
    return findings


def find_formula(
    session: Session,
    cls: ClassLike | None,
    n: int | None,
    *,
    stats: StatsLike,
    terms: str | Iterable[int] | None,
    bfile: PathLike | None,
    start: int | None,
    every: int | None = None,
    keep: bool = False,
) -> Findings:
    """Prove or guess the formulas of a class, of given terms, or of a b-file: exactly one must be given.

    With `every`, only each such term is used. For a class, `start` is then the first size to use.
    """
    parsed_class = None if cls is None else session.parse_class(cls)
    parsed_stats = session.parse_stats(stats)
    seconds = session.options.seconds
    step = None if every is None else require_integer(every, "the step of --every", 2)
    if sum(source is not None for source in (cls, terms, bfile)) != 1:
        raise PermdbError("give one of a class, terms (--terms 1,2,5,14) and a b-file (--bfile FILE)")
    if keep and (parsed_class is None or step):
        raise PermdbError("formulas are kept under their class, so --keep needs one, and no --every")
    if parsed_class is None:
        if parsed_stats:
            raise PermdbError("statistics (--stats) need a class, not terms")
        findings = _guess_from_terms(terms if bfile is None else Path(bfile), start, n, seconds)
        return _announce_subsequence(Progression(step).select(findings)) if step else _skip_zeros(findings)
    if step:
        _require_valid_request(parsed_stats, n, seconds)
        sizes = Progression(step, None if start is None else require_integer(start, "the first size", 0))
        deadline = start_budget(seconds)
        budget = _choose_budget(deadline)
        findings = _count_and_guess(session, parsed_class, parsed_stats, n, deadline, budget, sizes.select)
        return _announce_subsequence(findings)
    if start is not None:
        raise PermdbError(
            "--from gives the first n of --terms, or the first size for --every; "
            "a class starts at 0 or 1 by itself"
        )
    with keep_if_asked(session, keep, parsed_class, *parsed_stats):
        findings = _skip_zeros(find_class_formula(session, parsed_class, n, seconds, parsed_stats))
        if keep and findings.subsequence:
            note("These formulas leave out the zero terms, so they are not kept.")
        elif keep:
            theorem = findings.theorem if isinstance(findings, ProvedFindings) else None
            keep_formulas(session, parsed_class, parsed_stats, findings.rows, theorem)
        return findings
