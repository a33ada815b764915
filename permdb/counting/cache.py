"""Answering a job from kept results, and holding what is computed against them."""

from __future__ import annotations

from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial
from itertools import groupby, takewhile
from typing import TYPE_CHECKING

import numpy as np
import polars as pl

from permdb.counting.tallies import Job, tally_rows, value_names
from permdb.errors import DatabaseError, DisagreementError
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.normal_form import find_opaque_node, normalize_class, normalize_stat
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.theory.closure import Assumptions
from permdb.schema import kept
from permdb.schema.kept import KeptRow
from permdb.session import Session

if TYPE_CHECKING:
    from permdb.schema.store import Store

Run = Callable[[], Iterator[dict[int, pl.DataFrame]]]


class CacheKey:
    """A class and statistics that have definitions, as text under each symmetry. The identity comes first."""

    def __init__(self, cls: x.Class, stats: Sequence[x.Stat] = ()) -> None:
        self.stats = stats
        self.images = [
            (str(normalize_class(cls, word)), tuple(str(normalize_stat(stat, word)) for stat in stats))
            for word in SYMMETRIES
        ]
        self.cls, self.statistics = self.images[0]
        self.family = min(text for text, _ in self.images)

    @staticmethod
    def of(job: Job) -> CacheKey | None:
        stats = [value for value in job.values if isinstance(value, x.Stat)]
        defined = len(stats) == len(job.values) and not find_opaque_node([job.cls, *stats])
        return CacheKey(job.cls, stats) if defined else None

    def places(self, entry: KeptRow) -> list[int] | None:
        """Where its statistics are among those of a kept result, if that determines its answer."""
        for cls, statistics in self.images:
            if cls == entry.cls and set(statistics) <= set(entry.statistics):
                return list(map(entry.statistics.index, statistics))
        return None


@dataclass(frozen=True)
class SizeResult:
    """A finished size of a question."""

    question: CacheKey
    n: int
    rows: pl.DataFrame
    method: str


def total_count(rows: pl.DataFrame) -> int:
    return sum(rows["count"].to_list())


def _summed(rows: pl.DataFrame, places: Sequence[int], is_huge: bool) -> pl.DataFrame:
    """The tally of some of the statistics in the stored rows of one size."""
    names = value_names(len(places))
    chosen = rows.select(*(pl.col("value").list.get(k).alias(v) for k, v in zip(places, names, strict=True)))
    if not is_huge:
        return chosen.with_columns(rows["count"].cast(pl.Int64)).group_by(names).agg(pl.col("count").sum())
    counts = Counter[tuple[int, ...]]()
    for value, digits in zip(chosen.rows(), rows["count"], strict=True):
        counts[value] += int(digits)
    return tally_rows(np.array(list(counts), np.int64).reshape(-1, len(places)), list(counts.values()))


def _counter(rows: pl.DataFrame) -> Counter[tuple[int, ...]]:
    return Counter({tuple(value): count for *value, count in rows.rows()})


@dataclass(frozen=True)
class KeptAnswer:
    """One size of a question, and the kept result that gives it."""

    entry: KeptRow
    rows: pl.DataFrame

    @property
    def source(self) -> str:
        entry = self.entry
        what = f"distribution of {', '.join(entry.statistics)} on" if entry.statistics else "counts of"
        return f"the kept {what} {entry.cls}"


class KeptResults:
    """What a database holds about a question at some sizes. It is read at once, and then needs no file."""

    def __init__(self, store: Store, question: CacheKey, sizes: Iterable[int]) -> None:
        self.question, wanted = question, set(sizes)
        self.entries = [each for each in kept.select_rows(store, question.family) if each.n in wanted]
        self.totals = {
            each.n: KeptAnswer(
                each, tally_rows(np.empty((1, 0), np.int64), [each.total]).filter(each.total > 0)
            )
            for each in self._by_preference()
            if not each.statistics
        }
        self.answers = self._distributions(store) if question.stats else self.totals

    def _by_preference(self) -> list[KeptRow]:
        """The best last: the class itself, and few statistics."""
        return sorted(self.entries, key=lambda each: (each.cls == self.question.cls, -len(each.statistics)))

    def _distributions(self, store: Store) -> dict[int, KeptAnswer]:
        best = {each.n: (each, at) for each in self._by_preference() if (at := self.question.places(each))}
        groups, answers = defaultdict[tuple[str, tuple[str, ...]], list[int]](list), {}
        for n, (each, _) in best.items():
            groups[each.cls, each.statistics].append(n)
        for (cls, statistics), sizes in groups.items():
            stored = pl.DataFrame(kept.select_values(store, cls, statistics, sizes))
            for n in sizes:
                entry, places = best[n]
                answer = KeptAnswer(entry, _summed(stored.filter(n=n), places, entry.total >= 1 << 63))
                if total_count(answer.rows) != entry.total:
                    raise DatabaseError(f'{answer.source} is damaged at size {n}; run permdb drop "{cls}"')
                answers[n] = answer
        return answers

    def check(self, sizes: Iterable[SizeResult]) -> None:
        """Raise if a computed size differs from a kept one."""
        for size in sizes:
            if (known := self.totals.get(size.n)) and known.entry.total != total_count(size.rows):
                self._disagree(known, size.method, "", total_count(size.rows), known.entry.total)
            if self.question.stats and (known := self.answers.get(size.n)):
                ours, theirs = _counter(size.rows), _counter(known.rows)
                if value := min((v for v in ours | theirs if ours[v] != theirs[v]), default=None):
                    pairs = zip(self.question.stats, value, strict=True)
                    having = ", ".join(f"{stat} = {x.make_constant(stat.kind, v)}" for stat, v in pairs)
                    self._disagree(known, size.method, f" with {having}", ours[value], theirs[value])

    def _disagree(self, known: KeptAnswer, method: str, having: str, ours: int, theirs: int) -> None:
        entry = known.entry
        raise DisagreementError(
            f"two counts disagree: at size {entry.n}, {self.question.cls} has {ours} members{having} by "
            f"{method}, and {theirs} in {known.source}, by {entry.method}. Try a third method; "
            f'permdb drop "{entry.cls}" removes what is kept'
        )


class CacheLookup:
    """A job's dealings with kept results: the sizes that they answer, and those that are left to compute."""

    def __init__(self, context: Session, job: Job) -> None:
        self.context, self.job = context, job
        self.question = CacheKey.of(job) if context.has_kept or context.keep else None
        self.shelf = (
            KeptResults(context.database, self.question, job.sizes)
            if self.question and context.has_kept
            else None
        )

    @cached_property
    def left(self) -> list[int]:
        """The sizes from the first to the last that is not kept, since a method passes through those between.

        A kept result may rest on any theorem, so a job that is there to check one takes nothing.
        """
        context, job = self.context, self.job
        trusting = context.recalls and context.method == "auto" and job.trust == Assumptions.THEOREMS
        known = self.shelf.answers if self.shelf and trusting and not job.scan else {}
        first, last = (len(list(takewhile(known.__contains__, s))) for s in (job.sizes, job.sizes[::-1]))
        return list(job.sizes[first : len(job.sizes) - last])

    def known(self) -> Iterator[tuple[list[int], str, Run]]:
        """The other sizes, in stretches that have one source, which is given in words."""
        if not (self.shelf and (question := self.question)):
            return
        answers, left = self.shelf.answers, set(self.left)

        def run(sizes: list[int]) -> Iterator[dict[int, pl.DataFrame]]:
            self._keep([SizeResult(question, n, answers[n].rows, answers[n].entry.method) for n in sizes])
            yield {n: answers[n].rows for n in sizes}

        for source, group in groupby(self.job.sizes, lambda n: "" if n in left else self._source(answers[n])):
            if source:
                yield (sizes := list(group)), source, partial(run, sizes)

    def _source(self, answer: KeptAnswer) -> str:
        symmetric = self.question and answer.entry.cls != self.question.cls
        return f"{answer.source}{', a symmetric class' if symmetric else ''}, found by {answer.entry.method}"

    def heard(self, run: Run, method: Callable[[], str]) -> Iterator[dict[int, pl.DataFrame]]:
        """What `run` computes, each size checked against the kept results and, if that was asked, kept."""
        for finished in run():
            if self.question:
                sizes = [SizeResult(self.question, n, rows, method()) for n, rows in finished.items()]
                if self.shelf:
                    self.shelf.check(sizes)
                self._keep(sizes)
            yield finished

    def _keep(self, sizes: list[SizeResult]) -> None:
        if self.context.keep:
            self.context.keep(sizes)
