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


def kept_classes(context: Session) -> dict[str, int]:
    """The classes that were kept last, each with its largest size."""
    found = list(kept.select_classes(context.database).items()) if context.has_kept else []
    return {cls: n for cls, (_, n) in found[-_LISTED:]}


def with_kept(context: Session, cls: x.Class, counts: list[int]) -> list[int]:
    """The counts of the first sizes, and the kept ones that follow them."""
    sizes = range(len(counts) + 1, MAX_SIZE + 1)
    known = shelf.totals if (shelf := CacheLookup(context, Job(cls, sizes)).shelf) else {}
    return [*counts, *(known[n].entry.total for n in takewhile(known.__contains__, sizes))]


def extend(cls: x.Class, counts: list[int]) -> None:
    """Report further terms as they arrive. It needs no file, and so holds no lock."""
    extension = TimedRun(Session(), [Job(cls, range(1, TERMS + 1))], SECONDS, len(counts))
    found = dict(enumerate(counts, 1))
    for _, _, finished in extension.quietly():
        found |= {n: sum(rows["count"]) for n, rows in finished.items()}
        sizes = range(1, extension.done + 1)
        report_partial(partial(count_rows, sizes, [found[n] for n in sizes]))
