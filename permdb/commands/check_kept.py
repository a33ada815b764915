"""Verifying the kept results: small sizes are counted again, and kept proofs are rechecked."""

import json
from collections import Counter
from collections.abc import Iterator, Sequence
from typing import NamedTuple

from permdb.commands.check_certificate import judge_certificate
from permdb.commands.kept_formulas import read_kept_proof
from permdb.commands.prove import Theorem
from permdb.counting.cache import CacheKey, KeptResults, SizeResult
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.deadlines import NEVER
from permdb.errors import DatabaseError, DisagreementError, NotationError
from permdb.inference.formatting import unfactored
from permdb.inference.proofs import certificates, consequences
from permdb.maths.expressions import nodes as x
from permdb.monitor import mute_progress, note, track_progress
from permdb.schema import kept, kept_formulas
from permdb.schema.kept_formulas import KeptEntry, Question
from permdb.schema.store import Store
from permdb.session import Session

RECOUNTED_SIZE = 7  # Kept results are counted again up to this size.


class _Recount(NamedTuple):
    """A kept question in the notation, and its results up to `RECOUNTED_SIZE`, found without the database."""

    cls: x.Class
    stats: Sequence[x.Stat]
    results: list[SizeResult]


def _recount(question: Question) -> _Recount:
    session = Session()
    cls, stats = session.parse_class(question.cls), session.parse_stats(question.statistics)
    sizes = range(1, RECOUNTED_SIZE + 1)
    with mute_progress():
        (tally,) = tally_jobs(session, Job(cls, sizes, stats))
    key = CacheKey(cls, stats)
    return _Recount(cls, stats, [SizeResult(key, n, tally[n], "a recount") for n in sizes])


def _check_counts(store: Store, recount: _Recount) -> None:
    """Raise DisagreementError if a kept count or distribution differs from the recount."""
    in_file = KeptResults(store, recount.results[0].key, range(1, RECOUNTED_SIZE + 1))
    for result in recount.results:
        in_file.check(result)


def _find_proof_fault(entry: KeptEntry, recount: _Recount) -> str | None:
    """Return what is wrong with the kept formulas of a question, or None."""
    if not entry.proof:
        is_claimed = any(formula.proved for formula in entry.formulas)
        return "a formula is marked as proved, but no proof is kept" if is_claimed else None
    theorem = read_kept_proof(entry, recount.cls, recount.stats, NEVER)
    try:
        expected = consequences.list_distributions(theorem.proof.function, RECOUNTED_SIZE)
    except Exception:  # FLINT has errors of its own for a quotient that is no power series.
        return "the kept function is no power series"
    for result in recount.results:
        if {row[:-1]: row[-1] for row in result.rows.rows() if row[-1]} != expected[result.n]:
            return f"the kept function disagrees with a recount at size {result.n}"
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
    kept_texts = {(formula.kind, formula.formula) for formula in entry.formulas}
    wrong = kept_texts - set(theorem.make_rows().select("kind", "formula").rows())
    if wrong:  # A fraction is left unfactored when time is short.
        with unfactored():
            wrong -= set(Theorem(theorem.proof).make_rows().select("kind", "formula").rows())
    return min(wrong)[0] if wrong else None


def find_kept_problems(store: Store) -> Iterator[str]:
    """Verify every kept result, yield a description of each fault, and note what was verified."""
    with_formulas = set(kept_formulas.select_questions(store))
    questions = sorted({*map(Question._make, kept.select_questions(store)), *with_formulas})
    proofs = Counter[bool]()  # These are counted by whether they have a certificate.
    with track_progress("checking kept results", len(questions), "results") as advance:
        for question in questions:
            try:
                recount = _recount(question)
                _check_counts(store, recount)
                if question in with_formulas:
                    entry = kept_formulas.select_entry(store, question)
                    if entry.proof:
                        proofs[entry.proof.certificate is not None] += 1
                    if fault := _find_proof_fault(entry, recount):
                        yield f'{question.cls}: {fault}; permdb drop "{question.cls}" removes what is kept'
            except (DisagreementError, DatabaseError) as error:
                yield str(error)
            except NotationError:
                note(f"{question.cls} was not checked, since its text cannot be read.")
            advance(1)
    note(
        f"Kept results were counted again up to size {RECOUNTED_SIZE}. "
        "To check a larger size, ask for it with a --method."
    )
    if total := proofs.total():
        note(f"Kept proofs: {total:,} held against the counts, and {proofs[True]:,} checked by certificate.")
