"""The members of a class, a page at a time."""

from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np
import polars as pl

from permdb.commands.list import list_rows
from permdb.commands.sample import sample
from permdb.counting import tuning
from permdb.counting.members import list_members
from permdb.counting.planner import is_slow_to_list
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.errors import TooLargeError
from permdb.formats.frames import member_frame
from permdb.maths.blocks import Block, decode_perms
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, require_defined
from permdb.schema.manifest import ordered_rows_sql
from permdb.session import Session

_SORTED_ROWS = 10_000_000
_RANDOM_ROWS = 20
_SHORT_WORD_SIZE = 11  # Longer words would push the other columns off the screen.


@dataclass(frozen=True)
class Browse:
    """The members of one size that pass a filter, with some columns, in some order."""

    cls: str
    size: int
    columns: str = ""
    where: str = ""
    sort: str = ""
    descending: bool = False

    def chosen(self, session: Session) -> x.Class:
        return x.all_of(*map(session.parse_class, filter(None, (self.cls, self.where))))


def _stored_page(session: Session, browse: Browse, key: x.Stat | None, start: int, rows: int) -> Block | None:
    where = session.sql_for(browse.chosen(session), browse.size)
    by = session.sql_for(key, browse.size) if key else "rank"
    if where is None or by is None:
        return None
    order = f"ORDER BY {by} {'DESC' * browse.descending}, rank" if key or browse.descending else ""
    source = f"{ordered_rows_sql(session.require_store(), browse.size)} AND {where}"
    query = f"SELECT code {source} {order} LIMIT {rows} OFFSET {start}"
    return decode_perms(browse.size, session.require_store().table(query).column(0).to_numpy())


def _computed_page(session: Session, browse: Browse, key: x.Stat | None, start: int, rows: int) -> Block:
    best, keys = np.empty((browse.size, 0), np.uint8), np.empty(0, np.int64)
    seen, plain = 0, not key and not browse.descending
    job = Job(browse.chosen(session), [browse.size], [key] if key else [])
    for block in list_members(session, job, first_members_only=plain):
        values = (
            Batch(block).evaluate(key).astype(np.int64) if key else np.arange(seen, seen + block.shape[1])
        )
        seen += block.shape[1]
        keys = np.concatenate([keys, -values if browse.descending else values])
        first = np.argsort(keys, kind="stable")[: start + rows]
        best, keys = np.concatenate([best, block], axis=1)[:, first], keys[first]
        if plain and seen >= start + rows:
            break
    return best[:, start:]


def page(session: Session, browse: Browse, start: int, rows: int) -> pl.DataFrame:
    """`word` and the chosen columns. Ties are in lexicographic order."""
    columns, key = (
        session.parse_stats(browse.columns or None),
        session.parse_stat(browse.sort) if browse.sort else None,
    )
    require_defined(columns, session.resolve_sizes(None, browse.size))
    block = _stored_page(session, browse, key, start, rows)
    if block is None:
        block = _computed_page(session, browse, key, start, rows)
    return member_frame(block, columns).drop("n")


def is_long(session: Session, browse: Browse) -> bool:
    """Whether the first page would be too long in coming."""
    if browse.size <= tuning.MAX_FIRST_PAGE_SCAN_SIZE:
        return False
    return is_slow_to_list(session, browse.chosen(session), browse.size, tuning.FIRST_PAGE_SECONDS)


def random_page(session: Session, browse: Browse) -> pl.DataFrame:
    """The word comes last, since it may be long."""
    columns = session.parse_stats(browse.columns or None)
    rows = sample(session, browse.chosen(session), browse.size, _RANDOM_ROWS, None, columns)
    return rows.select(*rows.columns[2:], "word") if browse.size > _SHORT_WORD_SIZE else rows.drop("n")


def every_page(session: Session, browse: Browse) -> Iterator[pl.DataFrame]:
    """All the rows, for export."""
    columns = session.parse_stats(browse.columns or None)
    if not browse.sort and not browse.descending:
        return list_rows(session, Job(browse.chosen(session), [browse.size], columns))
    total = tally_jobs(session, Job(browse.chosen(session), [browse.size]))[0].count(browse.size)
    if total > _SORTED_ROWS:
        raise TooLargeError(
            f"at most {_SORTED_ROWS:,} rows are exported in a chosen order; sort by word instead"
        )
    return iter([page(session, browse, 0, total).insert_column(0, pl.lit(browse.size, pl.Int64).alias("n"))])


def stored_counts(session: Session) -> dict[str, list[int]]:
    """The counting sequences of the stored classes that are known up to the bound."""
    query = "SELECT class, list(count ORDER BY n) FROM class_counts GROUP BY class HAVING count(*) = ?"
    return dict(session.require_store().execute(query, [session.bound]))
