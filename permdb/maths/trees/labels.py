"""The labels of a level's nodes, each distinct label held once."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np

from permdb.errors import PermdbError
from permdb.maths.blocks import Values, to_tuples, tuple_keys
from permdb.maths.perm import Perm
from permdb.maths.trees.tree import TreeLevel
from permdb.monitor import raise_if_cancelled


@dataclass(frozen=True)
class Labels:
    """Node j has the label `distinct[ids[j]]`."""

    ids: Values
    distinct: Sequence[Hashable]

    def __getitem__(self, row: int) -> Hashable:
        return self.distinct[int(self.ids[row])]


Labelling = Callable[[TreeLevel], Labels]


def format_label(label: Hashable) -> str:
    """As the paper writes it: (3,2,(1,2))."""
    if not isinstance(label, tuple):
        return f"({label})"
    return f"({','.join(format_label(part) if isinstance(part, tuple) else str(part) for part in label)})"


def labels_from_fields(fields: Sequence[Values]) -> Labels:
    """Labels that are tuples with one part for each field.

    A field is one integer for each node, or a matrix whose column lists a tuple, with -1 for no entry.
    """
    keys = tuple_keys(row for field in fields for row in np.atleast_2d(field))
    _, first, ids = np.unique(keys, return_index=True, return_inverse=True)
    parts = [
        field[first].tolist()
        if field.ndim == 1
        else [tuple(v for v in column if v >= 0) for column in field[:, first].T.tolist()]
        for field in fields
    ]
    return _numbered(list(zip(*parts, strict=True)), ids)  # gaps in different places can hide equal tuples


def _numbered(labels: Sequence[Hashable], ids: Values | None = None) -> Labels:
    numbers: dict[Hashable, int] = {}
    own = np.array([numbers.setdefault(label, len(numbers)) for label in labels], np.int32)
    return Labels(own if ids is None else own[ids], list(numbers))


def label_by_degree(level: TreeLevel) -> Labels:
    """The number of active sites."""
    return Labels(level.degrees, range(level.n + 2))


def labelling_from_function(label: Callable[[Perm, tuple[int, ...]], Hashable]) -> Labelling:
    """A labelling from a function of a permutation and its active sites."""

    def labelling(level: TreeLevel) -> Labels:
        labels = []
        for row, entries in enumerate(to_tuples(level.p)):
            raise_if_cancelled()
            perm, sites = Perm.unchecked(entries), level.sites(row)
            try:
                hash(found := label(perm, sites))
            except Exception as error:
                raise PermdbError(f"the label function failed on {perm}: {error!r}") from error
            labels.append(found)
        return _numbered(labels)

    return labelling
