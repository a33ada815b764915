"""count and dist by the multiplicities of labels."""

from collections.abc import Sequence
from itertools import islice

import polars as pl

from permdb.engine.context import Context
from permdb.errors import PermdbError, TooLargeError
from permdb.formats.frames import integers, statistic_names
from permdb.maths import expressions as x
from permdb.maths.trees.paper import PAPER_TREES, paper_tree


def by_labels(
    context: Context, cls: x.Class, stats: Sequence[x.Stat] | None, sizes: Sequence[int]
) -> pl.DataFrame:
    """The rows of `dist`, or of `count` if `stats` is None, from the multiplicities of labels."""
    names = [] if stats is None else statistic_names(stats)
    known = paper_tree(cls)
    if known is None:
        choice = ", ".join(tree.spellings[0] for tree in PAPER_TREES)
        raise PermdbError(f"no rewriting system is known for {cls}; counting by labels works for {choice}")
    system = known.refined(list(map(str, stats or ())))
    if sizes[-1] > system.limit and not context.force:
        raise TooLargeError(
            f"counting by the labels of {system} reaches size {system.limit}; "
            "ask for smaller sizes, or use --force (force=True in Python)"
        )
    distributions = islice(system.distributions(sizes[-1]), sizes[0] - 1, None)
    rows = [
        (n, *key, found[key]) for n, found in zip(sizes, distributions, strict=True) for key in sorted(found)
    ]
    return pl.DataFrame(
        [integers(name, column) for name, *column in zip(("n", *names, "count"), *rows, strict=True)]
    )
