"""A class's counting sequence, as the TUI extends it."""

from functools import partial
from itertools import takewhile

from permdb.commands.count import count_rows
from permdb.counting.cache import CacheLookup
from permdb.counting.tallies import Job
from permdb.counting.timed_run import TimedRun
from permdb.maths.blocks import MAX_SIZE
from permdb.maths.expressions import nodes as x
from permdb.monitor import report_partial
from permdb.schema import kept
from permdb.session import Session

SECONDS, TERMS = 4, 24
_LISTED = 100  # a survey may keep thousands of classes


def kept_classes(session: Session) -> dict[str, int]:
    """The classes that were kept last, each with its largest size."""
    found = list(kept.select_classes(session.require_store()).items()) if session.has_kept_results else []
    return {cls: n for cls, (_, n) in found[-_LISTED:]}


def with_kept(session: Session, cls: x.Class, counts: list[int]) -> list[int]:
    """The counts of the first sizes, and the kept ones that follow them."""
    sizes = range(len(counts) + 1, MAX_SIZE + 1)
    kept_results = CacheLookup(session, Job(cls, sizes)).results
    known = kept_results.totals if kept_results else {}
    return [*counts, *(known[n].origin.total for n in takewhile(known.__contains__, sizes))]


def extend(cls: x.Class, counts: list[int]) -> None:
    """Report further terms as they arrive. It needs no file, and so holds no lock."""
    if len(counts) >= TERMS:
        return
    run = TimedRun(Session(), [Job(cls, range(len(counts) + 1, TERMS + 1))], SECONDS)
    (tally,) = run.results.tallies
    for _ in run.without_progress():
        terms = [*counts, *map(tally.count, run.results.sizes)]
        report_partial(partial(count_rows, range(1, len(terms) + 1), terms))
