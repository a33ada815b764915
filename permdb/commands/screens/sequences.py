"""The counting sequence of a class, which the TUI extends beyond the stored sizes."""

from functools import partial
from itertools import takewhile

from permdb.commands.count import make_count_frame
from permdb.counting.cache import CacheLookup
from permdb.counting.tallies import Job
from permdb.counting.timed_run import TimedRun
from permdb.maths.blocks import MAX_SIZE
from permdb.maths.expressions import nodes as x
from permdb.monitor import report_partial
from permdb.schema import kept
from permdb.session import Session

# A sequence is extended for this many seconds, and to at most this many terms.
_EXTENSION_SECONDS, _MAX_TERMS = 4, 24
_MAX_LISTED_CLASSES = 100  # `wilf` may keep thousands of classes, which are too many for a menu.


def list_kept_classes(session: Session) -> dict[str, int]:
    """Return the most recently kept classes, each with the largest size that is kept for it."""
    if not session.has_kept_results:
        return {}
    classes = list(kept.select_classes(session.require_store()).items())
    return {cls: n for cls, (_, n) in classes[-_MAX_LISTED_CLASSES:]}


def append_kept_counts(session: Session, cls: x.Class, counts: list[int]) -> list[int]:
    """Return the given counts of a class's first sizes, and the kept counts that follow with no gap."""
    sizes = range(len(counts) + 1, MAX_SIZE + 1)
    kept_results = CacheLookup(session, Job(cls, sizes)).results
    totals = kept_results.totals if kept_results else {}
    return [*counts, *(totals[n].origin.total for n in takewhile(lambda n: n in totals, sizes))]


def extend_counts(cls: x.Class, counts: list[int]) -> None:
    """Count the sizes after `counts` for a few seconds, reporting each longer sequence as a partial answer.

    This uses no file, and so holds no lock.
    """
    if len(counts) >= _MAX_TERMS:
        return
    run = TimedRun(Session(), [Job(cls, range(len(counts) + 1, _MAX_TERMS + 1))], _EXTENSION_SECONDS)
    (tally,) = run.results.tallies
    for _ in run.without_progress():
        terms = [*counts, *map(tally.count, run.results.sizes)]
        report_partial(partial(make_count_frame, range(1, len(terms) + 1), terms))
