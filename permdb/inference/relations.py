"""Exact linear relations among the columns of a matrix of integers.

A *relation* is a non-zero vector of the null space: a coefficient for each column, such that every row sums
to 0. In guessing, a column stands for an unknown coefficient of a formula, and a row for an equation that
the terms impose on those unknowns.

Most of the work is done on *residues* modulo a prime, which is far quicker. The rank modulo a prime is never
above the true rank, so a full rank there rules out a relation for certain. A relation that holds there may
be an accident, and has to be solved for again in integers.
"""

from collections.abc import Iterable, Sequence

import numpy as np
from flint import fmpz, fmpz_mat, nmod_mat

from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled

PRIME = 2_147_483_629  # It is below 2^31, so that a product of two residues fits in 64 bits.


def to_residues(numbers: Iterable[int | fmpz]) -> Values:
    return np.array([int(number % PRIME) for number in numbers], np.int64)


def _to_modular_matrix(rows: Values) -> nmod_mat:
    raise_if_cancelled()
    entries: list[int] = rows.ravel().tolist()
    return nmod_mat(len(rows), int(rows.shape[1]), entries, PRIME)


def nullity(rows: Values) -> int:
    """Return the number of independent relations of a matrix of residues.

    This is an upper bound on their number for the integers that the residues came from.
    """
    return int(rows.shape[1]) - _to_modular_matrix(rows).rank()


def count_needed_rows(rows: Values) -> int:
    """Return how many of the first rows of a matrix of residues it takes to reach its rank."""
    reduced, rank = _to_modular_matrix(rows.T).rref()
    if not rank:
        return 0
    last_pivot = next(k for k in range(len(rows)) if int(reduced[rank - 1, k]))
    return last_pivot + 1


def first_relation(rows: Values) -> dict[int, int]:
    """Return the relation of a matrix of residues whose last column comes earliest, or {} if there is none.

    The result maps each column that takes part to its coefficient modulo the prime.
    """
    reduced, rank = _to_modular_matrix(rows).rref()
    dependent_column = next((k for k in range(rank) if not int(reduced[k, k])), rank)
    if dependent_column == rows.shape[1]:
        return {}
    coefficients = [int(reduced[k, dependent_column]) for k in range(dependent_column)] + [PRIME - 1]
    return {column: coefficient for column, coefficient in enumerate(coefficients) if coefficient}


def unique_relation(rows: Sequence[Sequence[int]]) -> list[int] | None:
    """Return the exact relation of a matrix of integers, or None unless there is just one up to scale."""
    basis, dimension = fmpz_mat([list(row) for row in rows]).nullspace()
    return [int(basis[k, 0]) for k in range(basis.nrows())] if dimension == 1 else None
