"""Verifying the kept results: small sizes are counted again, and kept proofs are rechecked."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from operator import attrgetter
from typing import NamedTuple

from permdb.commands.check_certificate import judge_certificate
from permdb.commands.kept_formulas import read_kept_proof
from permdb.commands.prove import Theorem
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.deadlines import NEVER
from permdb.errors import DatabaseError, NotationError
from permdb.inference.formatting import unfactored
from permdb.inference.proofs import certificates, consequences
from permdb.maths.expressions import nodes as x
from permdb.monitor import mute_progress, note, track_progress
from permdb.schema import kept, kept_formulas
from permdb.schema.kept_formulas import KeptEntry, Question
from permdb.schema.store import Store
from permdb.session import Session

RECOUNTED_SIZE = 7  # Kept results are counted again up to this size.
_DERIVED_COLUMNS = ("kind", "formula", "from_n", "solved", "latex")  # These follow from a proved function.

_Distribution = dict[tuple[int, ...], int]  # This has the number of members with each tuple of values.


class _Recount(NamedTuple):
    """A kept question in the notation, and its results at small sizes, found without the database."""

    cls: x.Class
    stats: Sequence[x.Stat]
    by_size: dict[int, _Distribution]


def _recount(question: Question, sizes: Sequence[int]) -> _Recount:
    session = Session()
    with mute_progress():
        cls, stats = session.parse_class(question.cls), session.parse_stats(question.statistics)
        if not sizes:
            return _Recount(cls, stats, {})
        (tally,) = tally_jobs(session, Job(cls, sizes, stats))
    return _Recount(cls, stats, {n: {row[:-1]: row[-1] for row in tally[n].rows() if row[-1]} for n in sizes})


def _read_totals(store: Store, question: Question) -> dict[int, int]:
    """Return the number of members at each size that is kept for this very question."""
    rows = kept.select_rows(store, question.family)
    return {row.n: row.total for row in rows if (row.family, row.cls, row.statistics) == question}


def _find_count_fault(
    store: Store, question: Question, totals: dict[int, int], recount: _Recount
) -> str | None:
    """Return what is wrong with the kept counts or distributions of a question, or None."""
    if not totals:
        return None
    sums = kept.sum_values(store, question.cls, question.statistics) if question.statistics else totals
    for n, total in sorted(totals.items()):
        if sums.get(n, 0) != total:
            return f"the kept distribution does not add up to its total at size {n}"
        if n not in recount.by_size:
            continue
        if total != (members := sum(recount.by_size[n].values())):
            return f"two counts disagree: at size {n}, {total} is kept, and a recount gives {members}"
        if question.statistics:
            rows = kept.select_values(store, question.cls, question.statistics, [n]).to_pylist()
            if {tuple(row["value"]): int(row["count"]) for row in rows} != recount.by_size[n]:
                return f"the kept distribution disagrees with a recount at size {n}"
    return None


def _find_proof_fault(entry: KeptEntry, totals: dict[int, int], recount: _Recount) -> str | None:
    """Return what is wrong with the kept formulas of a question, or None. `totals` are its kept counts."""
    if not entry.proof:
        is_claimed = any(formula.proved for formula in entry.formulas)
        return "a formula is marked as proved, but no proof is kept" if is_claimed else None
    theorem = read_kept_proof(entry, recount.cls, recount.stats, NEVER)
    try:
        expected = consequences.list_distributions(theorem.proof.function, RECOUNTED_SIZE)
    except Exception:  # FLINT has errors of its own for a quotient that is no power series.
        return "the kept function is no power series"
    for n, distribution in recount.by_size.items():
        if distribution != expected[n]:
            return f"the kept function disagrees with a recount at size {n}"
    for n, count in enumerate(theorem.counts(max(totals, default=1)), 1):
        if totals.get(n, count) != count:
            return f"the kept function disagrees with the kept count at size {n}"
    if wrong := _find_wrong_formula(entry, theorem):
        return f"the kept {wrong} formula does not follow from the kept function"
    if entry.proof.certificate is None:
        return None
    try:
        certificate = json.loads(entry.proof.certificate)
    except ValueError:
        return "the certificate is not JSON"
    is_right, sentence = judge_certificate(certificate)
    if not is_right:
        return sentence[0].lower() + sentence[1:-1]
    if not certificates.agrees_with_function(certificate, theorem.proof.function):
        return "the certificate is for another function"
    return None


def _find_wrong_formula(entry: KeptEntry, theorem: Theorem) -> str | None:
    """Return the kind of a kept formula that differs from the one that the theorem gives now, or None."""
    wrong = set(map(attrgetter(*_DERIVED_COLUMNS), entry.formulas))
    wrong -= set(theorem.make_rows().select(_DERIVED_COLUMNS).rows())
    if wrong:  # A fraction is left unfactored when time is short.
        with unfactored():
            wrong -= set(Theorem(theorem.proof).make_rows().select(_DERIVED_COLUMNS).rows())
    return min((str(kind) for kind, *_ in wrong), default=None)


def _find_fault(store: Store, entry: KeptEntry) -> str | None:
    """Return what is wrong with all that is kept for an entry's question, or None."""
    question = entry.question
    try:
        totals = _read_totals(store, question)
    except (TypeError, ValueError):
        return "a kept count is not a number"
    # A size that was never asked for may have no answer: a statistic may divide by zero there.
    sizes = [n for n in range(1, RECOUNTED_SIZE + 1) if entry.proof or n in totals]
    recount = _recount(question, sizes)
    return _find_count_fault(store, question, totals, recount) or _find_proof_fault(entry, totals, recount)


def find_kept_problems(store: Store) -> Iterator[str]:
    """Verify every kept result, yield a description of each fault, and note what was verified."""
    with_formulas = set(kept_formulas.select_questions(store))
    questions = sorted({*map(Question._make, kept.select_questions(store)), *with_formulas})
    proofs = Counter[bool]()  # The sound ones are counted, by whether they have a certificate.
    with track_progress("checking kept results", len(questions), "results") as advance:
        for question in questions:
            entry = KeptEntry(question, [], None)
            if question in with_formulas:
                entry = kept_formulas.select_entry(store, question)
            try:
                if fault := _find_fault(store, entry):
                    yield f'{question.describe()}: {fault}; permdb drop "{question.cls}" removes what is kept'
                elif entry.proof:
                    proofs[entry.proof.certificate is not None] += 1
            except DatabaseError as error:
                yield str(error)
            except NotationError:
                note(f"{question.describe()} was not checked, since its text cannot be read.")
            advance(1)
    note(
        f"Kept results were counted again up to size {RECOUNTED_SIZE}. "
        "To check a larger size, ask for it with a --method."
    )
    if total := proofs.total():
        note(f"Kept proofs: {total:,} held against the counts, and {proofs[True]:,} checked by certificate.")
