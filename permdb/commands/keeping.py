"""The option `--keep`, which several commands share."""

from collections.abc import Iterator
from contextlib import contextmanager

from permdb.errors import DatabaseError
from permdb.maths.expressions import nodes as x
from permdb.session import Session


@contextmanager
def keep_if_asked(session: Session, keep: bool, *expressions: x.Expression) -> Iterator[None]:
    """Store the sizes and the formulas that are found inside the `with` statement, if `keep` is set.

    `expressions` are the class and statistics, which are refused at once if they cannot be kept.
    """
    if not keep:
        yield
        return
    from permdb.counting.cache_writer import keep_results  # This loads what writes a file, which is slow.

    if not session.keep_in:
        raise DatabaseError("there is no file to keep results in; use permdb.connect(path, create=True)")
    with keep_results(session, session.keep_in, expressions):
        yield
