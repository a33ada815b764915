"""Counting from the database: by one SQL query if the columns say all, or else by testing stored rows."""

from collections.abc import Iterator, Sequence
from functools import partial
from itertools import groupby

import polars as pl

from permdb.counting import tuning
from permdb.counting.cost import FREE, Forecast, estimate_scan_seconds
from permdb.counting.method import Plan, UnsupportedError
from permdb.counting.methods.listing import ListingPlan, Stage, filter_and_evaluate
from permdb.counting.methods.tasks import BLOCK_ROWS, FilterTask, Task
from permdb.counting.tallies import FinishedSizes, Job, Tally, value_names
from permdb.maths.blocks import Block, Values, decode_perms
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.schema.manifest import ordered_rows_sql
from permdb.session import Session


class StoredColumnsPlan(Plan):
    """The plan that has DuckDB count the sizes at which the stored columns determine the class and values."""

    name = "stored columns"
    is_forcible = False
    is_lookup = True

    def __init__(self, session: Session, job: Job) -> None:
        super().__init__(session, job)
        self._queries = {n: self._make_query(n) for n in job.sizes}
        self.job = job.at_sizes(n for n, query in self._queries.items() if query)
        if not self.job.sizes:
            raise UnsupportedError("the stored columns do not determine the answer")

    def _make_query(self, n: int) -> str | None:
        """Write the SQL that tallies the job at size n, or return None if the stored columns cannot do that.

        The caller adds the condition on the size and the grouping, so that several sizes can share a query.
        """
        where, *values = (self.session.sql_for(expression, n) for expression in self.job.expressions)
        if where is None or None in values:
            return None
        names = value_names(len(values))
        columns = "".join(f"{sql}::BIGINT AS {name}, " for sql, name in zip(values, names, strict=True))
        return f"SELECT n, {columns}count(*) AS count FROM permdb_stored WHERE {where}"

    def describe(self, n: int) -> str:
        return "the stored columns"

    def forecast(self) -> Forecast:
        return FREE

    def run(self) -> Iterator[FinishedSizes]:
        for query, group in groupby(self._queries, self._queries.get):
            if query:
                sizes = list(group)
                sql = f"{query} AND n BETWEEN {sizes[0]} AND {sizes[-1]} GROUP BY ALL"
                rows = pl.DataFrame(self.session.require_store().table(sql))
                tally = Tally(len(self.job.values))
                parts = rows.partition_by("n", as_dict=True, include_key=False)
                tally.update((n, parts[n,]) for n in sizes if (n,) in parts)
                yield {n: tally[n] for n in sizes}


def _decode_block(n: int, codes: Values) -> list[Block]:
    return [decode_perms(n, codes)]


class StoredRowsPlan(ListingPlan):
    """The plan that has DuckDB select the rows by the conjuncts which it knows, and tests the others.

    It takes the first sizes at which the stored columns determine some conjunct. Where they determine none,
    making permutations is quicker than reading them all.
    """

    name = "stored rows"
    is_forcible = False

    def __init__(self, session: Session, job: Job) -> None:
        super().__init__(session, job)
        self._conditions: dict[int, list[str]] = {}
        self._tests: dict[int, list[x.Class]] = {}
        for n in job.sizes:
            conditions, tests = self._split_class(n)
            if not conditions:
                break
            self._conditions[n], self._tests[n] = conditions, tests
        self.job = job.at_sizes(self._conditions)
        if not self.job.sizes:
            raise UnsupportedError("the stored columns say nothing about the class")

    def _split_class(self, n: int) -> tuple[list[str], list[x.Class]]:
        """Return the SQL for what the stored columns say of the class, and the conjuncts left to test."""
        parts = conjuncts(self.job.cls)
        if parts and (whole := self.session.sql_for(self.job.cls, n)):
            return [whole], []
        is_basis = all(isinstance(part, x.Avoid) for part in parts)
        if is_basis and not tuning.SMALL_SIZE < self.job.top <= self.session.bound:
            return [], parts  # Growth is quicker than a query, or has to pass through this size anyway.
        translations = [(part, self.session.sql_for(part, n)) for part in parts]
        return [sql for _, sql in translations if sql], [part for part, sql in translations if not sql]

    def describe(self, n: int) -> str:
        return "testing stored rows"

    def _evaluated_expressions(self) -> Sequence[x.Expression]:
        return [*self._tests[self.job.top], *self.job.values]

    def _make_stages(self) -> list[Stage]:
        return [self._make_stage(n) for n in self.job.sizes]

    def _make_stage(self, n: int) -> Stage:
        store, tests, values = self.session.require_store(), self._tests[n], self.job.values
        source = " AND ".join([ordered_rows_sql(store, n), *self._conditions[n]])
        rows = store.execute(f"SELECT count(*) {source}")[0][0]

        def make_tasks() -> Iterator[Task]:
            for batch in store.stream(f"SELECT code {source}", BLOCK_ROWS):
                codes = batch.column(0).to_numpy()
                yield FilterTask(len(codes), partial(_decode_block, n, codes), tests)

        return Stage(
            sizes=[n],
            make_tasks=make_tasks,
            weight=rows,
            cpu_seconds=estimate_scan_seconds(partial(filter_and_evaluate, tests, values), n, rows),
            is_local=x.needs_calling_thread([*tests, *values]),
        )
