"""The `formula` command: a sequence's generating function, recurrence and growth rate, proved or guessed.

This file chooses between a proof and a guess, and divides the time. `term_counting.py` counts the terms, and
`findings.py` searches them and words the result.
"""

from collections.abc import Iterable, Sequence
from pathlib import Path

from permdb.commands.findings import Findings, ProvedFindings
from permdb.commands.prove import Theorem, note_theorems, start_budget
from permdb.commands.term_counting import count_to_size, count_until_confirmed, count_within
from permdb.commands.timed_reading import load_terms_within
from permdb.deadlines import Deadline
from permdb.errors import DisagreementError, NoProofError, PermdbError, TooLargeError
from permdb.formats.sequences import MAX_DIGITS, MAX_TERMS, TERM_LIMITS_MESSAGE
from permdb.inference.formulas import Terms
from permdb.inference.proofs.proof import prove
from permdb.maths.expressions import nodes as x
from permdb.monitor import note
from permdb.options import PathLike
from permdb.session import ClassLike, Session, StatsLike, require_integer

_DEFAULT_SECONDS = 20  # Without a budget, the search for a proof and the counting share this time.
_UNCERTAIN_PROOF_SECONDS = 0.2  # A search for an automaton that need not close is given up after this time.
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


def _check_theorem(session: Session, theorem: Theorem, n: int | None, deadline: Deadline) -> ProvedFindings:
    """Check a theorem against terms that are counted independently, and return it as findings."""
    cls, stats = theorem.proof.cls, theorem.proof.stats
    if deadline.is_finite:
        counted = count_within(session, cls, stats, _PROOF_CHECK_SIZE, deadline.seconds_left / 2)
        if counted.terms.last < _PROOF_CHECK_SIZE:
            note(f"There was time to check the proof against counts only up to n = {counted.terms.last}.")
    else:
        counted = count_to_size(session, cls, stats, _PROOF_CHECK_SIZE if n is None else n)
    terms = counted.terms
    if theorem.counts(terms.last) != [terms[size] for size in range(1, terms.last + 1)]:
        raise DisagreementError(f"the automaton of {cls} disagrees with its counts")
    note_theorems(cls)
    return ProvedFindings(terms, theorem=theorem, counted=counted)


def find_class_formula(
    session: Session, cls: x.Class, n: int | None, seconds: float | None, stats: Sequence[x.Stat] = ()
) -> Findings:
    """Prove the formulas of a class if that takes at most half of the time, and otherwise guess them.

    The terms are counted up to size n, or else as far as the `seconds` or a default time allow.
    """
    x.require_numbers(stats, "a generating function")
    if n is not None and seconds is not None:
        raise PermdbError("give either the last size (-n) or the time (--seconds), not both")
    deadline = start_budget(seconds)
    budget = deadline if deadline.is_finite else Deadline.after(_DEFAULT_SECONDS)
    try:
        proof = prove(
            cls, stats, budget.seconds / 2, _UNCERTAIN_PROOF_SECONDS, deadline=deadline.share(1 / 2)
        )
    except NoProofError as error:
        if n is not None:
            return count_to_size(session, cls, stats, n)
        if not deadline.is_finite:
            return count_until_confirmed(session, cls, stats, max(budget.seconds / 2, budget.seconds_left))
        if deadline.seconds_left <= deadline.seconds / 2:
            note(f"No proof in half of the time: {error}.")
        share = _COUNTING_SHARE_WITH_STATS if stats else _COUNTING_SHARE
        return count_until_confirmed(session, cls, stats, share * deadline.seconds_left, deadline)
    return _check_theorem(session, Theorem(proof, deadline.with_grace()), n, deadline)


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
    parsed_stats = session.parse_stats(stats)
    seconds = session.options.seconds
    if sum(source is not None for source in (cls, terms, bfile)) != 1:
        raise PermdbError("give one of a class, terms (--terms 1,2,5,14) and a b-file (--bfile FILE)")
    if parsed_class is None:
        if parsed_stats:
            raise PermdbError("statistics (--stats) need a class, not terms")
        return _guess_from_terms(terms if bfile is None else Path(bfile), start, n, seconds)
    if start is not None:
        raise PermdbError("--from gives the first n of --terms; a class starts at 0 or 1 by itself")
    return find_class_formula(session, parsed_class, n, seconds, parsed_stats)
