"""Counting one of the paper's classes by the multiplicities of the labels in its generating tree."""

from collections.abc import Iterator

import numpy as np

from permdb.counting.cost import FREE, Forecast
from permdb.counting.method import Plan, UnsupportedError
from permdb.counting.tallies import FinishedSizes, Job, tally_rows
from permdb.limits import refuse_unless_forced
from permdb.maths.theory.closure import Assumptions
from permdb.maths.trees.paper import PAPER_TREES, find_paper_tree, refinement_names
from permdb.session import Session


class LabelsPlan(Plan):
    """The plan that applies the paper's rewriting system. It relies on that theorem, so it must be forced."""

    name = "labels"
    max_size = 1000
    is_automatic = False

    def __init__(self, session: Session, job: Job) -> None:
        super().__init__(session, job)
        if job.assumptions < Assumptions.THEOREMS:
            raise UnsupportedError(
                "labels give counts, not the members that this question compares; use another method"
            )
        tree = find_paper_tree(job.cls)
        if tree is None:
            choice = ", ".join(known.class_texts[0] for known in PAPER_TREES)
            raise UnsupportedError(
                f"no rewriting system is known for {job.cls}; counting by labels works for {choice}"
            )
        self._system = tree.refined(refinement_names(job.values))
        if job.top > self._system.limit:
            reason = f"counting by the labels of {self._system} reaches size {self._system.limit}"
            refuse_unless_forced(self.options.force, reason)

    def describe(self, n: int) -> str:
        return f"the labels of {self._system}, relying on the paper's description of its tree"

    def forecast(self) -> Forecast:
        """Forecast no cost, since each system states the size that it reaches."""
        return FREE

    def run(self) -> Iterator[FinishedSizes]:
        for n, counts in enumerate(self._system.distributions(self.job.top), 1):
            if n in self.job.sizes:
                yield {n: tally_rows(np.array(list(counts), np.int64), list(counts.values()))}
