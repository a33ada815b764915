"""`prove` against a database: reusing a kept theorem, and keeping a new one with `--keep`."""

from contextlib import nullcontext

from permdb.commands.formula import check_theorem
from permdb.commands.keeping import keep_if_asked
from permdb.commands.kept_formulas import find_kept_theorem, keep_formulas
from permdb.commands.prove import Theorem, note_theorems, prove, start_budget
from permdb.options import PathLike
from permdb.session import ClassLike, Session, StatsLike


def find_theorem(
    session: Session,
    given_class: ClassLike,
    given_stats: StatsLike,
    seconds: float | None,
    certificate: PathLike | None,
    keep: bool,
    needs_proof: bool = False,
) -> Theorem:
    """Return the kept theorem for a question, or prove one. Raise NoProofError with the reason if neither.

    A kept theorem will not do for a `certificate`, or if the caller `needs_proof` to write it out. With
    `keep` the first sizes are counted too, which checks the theorem and lets `identify` find the class.
    """
    cls, stats = session.parse_class(given_class), session.parse_stats(given_stats)
    # A proof may take minutes, in which another process should be able to write the file.
    releasing = session.store.link.release_when_idle() if session.store and not keep else nullcontext()
    with keep_if_asked(session, keep, cls, *stats), releasing:
        theorem: Theorem | None = None
        if certificate is None and not needs_proof:
            theorem = find_kept_theorem(session, cls, stats, start_budget(seconds).with_grace())
        if theorem:
            note_theorems(cls)
        else:
            theorem = prove(cls, stats, seconds, certificate, session.store.path if session.store else None)
        if keep:
            keep_formulas(
                session, cls, stats, check_theorem(session, theorem, None, theorem.deadline).rows, theorem
            )
        return theorem
