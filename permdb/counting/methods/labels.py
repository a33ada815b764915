"""A job counted by the multiplicities of labels."""

from collections.abc import Iterator

import numpy as np
import polars as pl

from permdb.counting.tallies import Job, tally_rows
from permdb.errors import PermdbError, TooLargeError
from permdb.maths.trees.paper import PAPER_TREES, find_paper_tree, refinement_names


class ByLabels:
    def __init__(self, job: Job, force: bool) -> None:
        if (known := find_paper_tree(job.cls)) is None:
            choice = ", ".join(tree.spellings[0] for tree in PAPER_TREES)
            raise PermdbError(
                f"no rewriting system is known for {job.cls}; counting by labels works for {choice}"
            )
        self.job, self.system = job, known.refined(refinement_names(job.values))
        self.method = f"the labels of {self.system}, relying on the paper's description of its tree"
        if job.sizes[-1] > self.system.limit and not force:
            raise TooLargeError(
                f"counting by the labels of {self.system} reaches size {self.system.limit}; "
                "ask for smaller sizes, or use --force (force=True in Python)"
            )

    def run(self) -> Iterator[dict[int, pl.DataFrame]]:
        for n, found in enumerate(self.system.distributions(self.job.sizes[-1]), 1):
            if n >= self.job.sizes[0]:
                yield {n: tally_rows(np.array(list(found), np.int64), list(found.values()))}
