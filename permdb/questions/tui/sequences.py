"""A class's counting sequence, as the TUI extends it."""

from functools import partial

from permdb.engine.context import Context
from permdb.engine.extending import Extension
from permdb.maths import expressions as x
from permdb.monitor import interim
from permdb.questions.count import count_rows

SECONDS, TERMS = 4, 24


def extend(cls: x.Class, counts: list[int]) -> None:
    """Report further terms as they arrive. It needs no file, and so holds no lock."""
    extension = Extension(Context(), cls, SECONDS)
    extension.counts, extension.top = list(counts), min(extension.top, TERMS)
    for found in extension:
        interim(partial(count_rows, range(1, len(found) + 1), found))
