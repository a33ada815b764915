"""The members of a class, which the TUI shows a page at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from permdb.commands.list import list_rows
from permdb.commands.sample import sample
from permdb.counting import tuning
from permdb.counting.members import list_members
from permdb.counting.planner import is_slow_to_list
from permdb.counting.runner import count_members
from permdb.counting.tallies import Job
from permdb.errors import TooLargeError
from permdb.formats.frames import member_frame
from permdb.maths.blocks import Block, decode_perms
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, require_defined
from permdb.schema.manifest import ordered_rows_sql
from permdb.session import Session

_MAX_SORTED_EXPORT_ROWS = 10_000_000  # An export in a chosen order is sorted in memory, so it is limited.
_RANDOM_PAGE_ROWS = 20
_MAX_SHORT_WORD_SIZE = 11  # Longer permutations would push the other columns off the screen.


@dataclass(frozen=True)
class BrowseRequest:
    """A request to browse the members of one size, as the user typed it.

    `columns` are the statistics to show, `where` is a further class that members must be in, and `sort` is
    the statistic to sort by. Without one, the order is lexicographic.
    """

    cls: str
    size: int
    columns: str = ""
    where: str = ""
    sort: str = ""
    descending: bool = False

    @property
    def is_lexicographic(self) -> bool:
        """Whether the rows are wanted in increasing lexicographic order, which is how they are listed."""
        return not self.sort and not self.descending

    def parse_class(self, session: Session) -> x.Class:
        """Return the class whose members are shown, which is the intersection of `cls` and `where`."""
        return x.all_of(*(session.parse_class(text) for text in (self.cls, self.where) if text))

    def parse_columns(self, session: Session) -> list[x.Stat]:
        return session.parse_stats(self.columns or None)


def _read_page(
    session: Session, browse: BrowseRequest, key: x.Stat | None, start: int, rows: int
) -> Block | None:
    """Read a page from the stored rows, or return None if they do not determine the class or the sort key."""
    where = session.sql_for(browse.parse_class(session), browse.size)
    key_sql = session.sql_for(key, browse.size) if key else "rank"
    if where is None or key_sql is None:
        return None
    direction = "DESC" if browse.descending else "ASC"
    order = "" if browse.is_lexicographic else f"ORDER BY {key_sql} {direction}, rank"
    source = f"{ordered_rows_sql(session.require_store(), browse.size)} AND {where}"
    query = f"SELECT code {source} {order} LIMIT {rows} OFFSET {start}"
    return decode_perms(browse.size, session.require_store().table(query).column(0).to_numpy())


def _compute_page(
    session: Session, browse: BrowseRequest, key: x.Stat | None, start: int, rows: int
) -> Block:
    """Find a page by listing the members, holding only the first `start + rows` in the order at any time."""
    leaders, keys = np.empty((browse.size, 0), np.uint8), np.empty(0, np.int64)
    seen = 0
    job = Job(browse.parse_class(session), [browse.size], [key] if key else [])
    for block in list_members(session, job, first_members_only=browse.is_lexicographic):
        values = (
            Batch(block).evaluate(key).astype(np.int64) if key else np.arange(seen, seen + block.shape[1])
        )
        seen += block.shape[1]
        keys = np.concatenate([keys, -values if browse.descending else values])
        order = np.argsort(keys, kind="stable")[: start + rows]
        leaders, keys = np.concatenate([leaders, block], axis=1)[:, order], keys[order]
        if browse.is_lexicographic and seen >= start + rows:
            break
    return leaders[:, start:]


def fetch_page(session: Session, browse: BrowseRequest, start: int, rows: int) -> pl.DataFrame:
    """Return up to `rows` members from the index `start` on, with `word` and the chosen columns.

    Members that tie under the sort key are in lexicographic order.
    """
    columns = browse.parse_columns(session)
    key = session.parse_stat(browse.sort) if browse.sort else None
    require_defined(columns, session.resolve_sizes(None, browse.size))
    block = _read_page(session, browse, key, start, rows)
    if block is None:
        block = _compute_page(session, browse, key, start, rows)
    return member_frame(block, columns).drop("n")


def is_slow_to_browse(session: Session, browse: BrowseRequest) -> bool:
    """Tell whether the first page would take too long to compute."""
    if browse.size <= tuning.MAX_FIRST_PAGE_SCAN_SIZE:
        return False
    return is_slow_to_list(session, browse.parse_class(session), browse.size, tuning.FIRST_PAGE_SECONDS)


def draw_random_page(session: Session, browse: BrowseRequest) -> pl.DataFrame:
    """Return a page of uniformly random members. If they are long, `word` is the last column."""
    columns = browse.parse_columns(session)
    rows = sample(session, browse.parse_class(session), browse.size, _RANDOM_PAGE_ROWS, None, columns)
    return rows.select(*rows.columns[2:], "word") if browse.size > _MAX_SHORT_WORD_SIZE else rows.drop("n")


def export_pages(session: Session, browse: BrowseRequest) -> Iterator[pl.DataFrame]:
    """Return the rows of all pages in the chosen order, as frames for export with the added column `n`."""
    columns = browse.parse_columns(session)
    cls = browse.parse_class(session)
    if browse.is_lexicographic:
        return list_rows(session, Job(cls, [browse.size], columns))
    (total,) = count_members(session, cls, [browse.size])
    if total > _MAX_SORTED_EXPORT_ROWS:
        raise TooLargeError(
            f"at most {_MAX_SORTED_EXPORT_ROWS:,} rows are exported in a chosen order; sort by word instead"
        )
    return iter(
        [fetch_page(session, browse, 0, total).insert_column(0, pl.lit(browse.size, pl.Int64).alias("n"))]
    )


def read_stored_counts(session: Session) -> dict[str, list[int]]:
    """Return the counting sequence of each stored class that is known at every stored size."""
    query = "SELECT class, list(count ORDER BY n) FROM class_counts GROUP BY class HAVING count(*) = ?"
    return dict(session.require_store().execute(query, [session.bound]))
