"""The labels of the nodes of a generating tree. A labelling is a function that labels a whole level."""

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
    """The labels of one level's nodes, with each distinct label held once: node j has `distinct[ids[j]]`."""

    ids: Values
    distinct: Sequence[Hashable]

    def __getitem__(self, row: int) -> Hashable:
        return self.distinct[int(self.ids[row])]


Labelling = Callable[[TreeLevel], Labels]


def format_label(label: Hashable) -> str:
    """Write a label as the paper does, in brackets and without spaces: (2) or (3,2,(1,2))."""
    if not isinstance(label, tuple):
        return f"({label})"
    parts = [format_label(part) if isinstance(part, tuple) else str(part) for part in label]
    return f"({','.join(parts)})"


def _number_labels(labels: Sequence[Hashable]) -> Labels:
    """Turn a list of labels into `Labels`, numbering the distinct ones in the order of first appearance."""
    id_by_label: dict[Hashable, int] = {}
    ids = np.array([id_by_label.setdefault(label, len(id_by_label)) for label in labels], np.int32)
    return Labels(ids, list(id_by_label))


def _read_field(field: Values, nodes: Values) -> Sequence[Hashable]:
    """Return the integer or the tuple that one field of `labels_from_fields` holds for each given node."""
    if field.ndim == 1:
        return list(field[nodes].tolist())
    return [tuple(entry for entry in column if entry >= 0) for column in field[:, nodes].T.tolist()]


def labels_from_fields(fields: Sequence[Values]) -> Labels:
    """Build the labels of a level as tuples that have one part for each field.

    A field is an array with an integer for each node, or a matrix with a column for each node. Such a column
    lists the entries of a tuple, and has -1 in the rows that hold no entry.
    """
    keys = tuple_keys(row for field in fields for row in np.atleast_2d(field))
    _, representatives, key_ids = np.unique(keys, return_index=True, return_inverse=True)
    parts = [_read_field(field, representatives) for field in fields]
    # Columns with -1 in different rows have different keys, but may list the same tuple.
    labels = _number_labels(list(zip(*parts, strict=True)))
    return Labels(labels.ids[key_ids], labels.distinct)


def label_by_degree(level: TreeLevel) -> Labels:
    """Label each node of a level with its number of active sites."""
    return Labels(level.degrees, range(level.n + 2))


def labelling_from_function(label_function: Callable[[Perm, tuple[int, ...]], Hashable]) -> Labelling:
    """Return a labelling that calls a user's function on each permutation and its active sites.

    The labelling raises a PermdbError if the function fails or returns something that cannot be hashed.
    """

    def label_level(level: TreeLevel) -> Labels:
        labels = []
        for row, entries in enumerate(to_tuples(level.p)):
            raise_if_cancelled()
            perm = Perm.unchecked(entries)
            sites = level.sites(row)
            try:
                label = label_function(perm, sites)
                hash(label)
            except Exception as error:
                raise PermdbError(f"the label function failed on {perm}: {error!r}") from error
            labels.append(label)
        return _number_labels(labels)

    return label_level
