"""Exact linear relations among columns of integers.

A rank modulo a prime is never above the true one, so a full rank there rules a relation out for certain.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from flint import fmpz, fmpz_mat, nmod_mat

from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled

PRIME = 2_147_483_629  # a product of two residues fits in 64 bits


def residues(numbers: Iterable[int | fmpz]) -> Values:
    return np.array([int(number % PRIME) for number in numbers], np.int64)


def _modular(rows: Values) -> nmod_mat:
    raise_if_cancelled()
    entries: list[int] = rows.ravel().tolist()
    return nmod_mat(len(rows), int(rows.shape[1]), entries, PRIME)


def nullity(rows: Values) -> int:
    """At least the number of independent relations that hold on these rows of residues."""
    return int(rows.shape[1]) - _modular(rows).rank()


def needed_rows(rows: Values) -> int:
    """How many of the first rows say as much as all of them."""
    reduced, rank = _modular(rows.T).rref()
    return next(k + 1 for k in range(len(rows)) if int(reduced[rank - 1, k])) if rank else 0


def first_relation(rows: Values) -> dict[int, int]:
    """The relation on these rows of residues that ends first, if any: its columns, and their factors."""
    reduced, rank = _modular(rows).rref()
    end = next((k for k in range(rank) if not int(reduced[k, k])), rank)
    if end == rows.shape[1]:
        return {}
    return {k: factor for k in range(end) if (factor := int(reduced[k, end]))} | {end: PRIME - 1}


def unique_relation(rows: Sequence[Sequence[int]]) -> list[int] | None:
    """The factors that make every row sum to 0, if there is one such list up to scale."""
    basis, count = fmpz_mat([list(row) for row in rows]).nullspace()
    return [int(basis[k, 0]) for k in range(basis.nrows())] if count == 1 else None
