"""Statistics whose values are sets or partitions.

Each value is encoded as one integer, its code, so that it is counted and compared like any other statistic.
The code of a set has a bit for each element. A partition is encoded as the set of the partial sums of its
parts, taken in decreasing order: (3,2,1) is encoded as {3,5,6}.
"""

from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np

from permdb.maths.blocks import Block, Flags, Values, accumulate_rows, as_uint8, identity, sort_columns
from permdb.maths.statistics.adjacent import descent_flags, peak_flags
from permdb.maths.statistics.cycles import cycle_lengths
from permdb.maths.statistics.records import lmax_flags, lmin_flags
from permdb.maths.statistics.registry import statistic

# The largest element whose bit fits in a signed 64-bit code.
MAX_SET_ELEMENT = 62


def encode_collection(kind: str, items: Iterable[int]) -> int:
    """Return the integer code of a set, or of a partition whose parts are given in decreasing order."""
    elements = set(items) if kind == "set" else accumulate(items)
    return sum(1 << element for element in elements)


def decode_collection(kind: str, code: int) -> list[int]:
    """Return the increasing elements of the set, or the decreasing parts of the partition, with this code."""
    elements = [k for k in range(code.bit_length()) if (code >> k) & 1]
    return elements if kind == "set" else [high - low for low, high in pairwise([0, *elements])]


def format_stat_value(kind: str, code: int) -> str:
    """Write a statistic's value in the notation: 3 for a number, {1,3} for a set, (3,2) for a partition."""
    if kind == "number":
        return str(code)
    text = ",".join(map(str, decode_collection(kind, code)))
    return f"{{{text}}}" if kind == "set" else f"({text})"


def _encode_sets(flags: Flags, elements: Block) -> Values:
    """Return, for each column, the code of the set of its flagged elements.

    No element may exceed the number of rows by more than 2, which allows for the two ends that peaks lack.
    """
    bits = np.left_shift(as_uint8(flags), elements, dtype=np.min_scalar_type(1 << (len(flags) + 2)))
    return np.asarray(np.bitwise_or.reduce(bits, axis=0)).astype(np.int64)


def _encode_partitions(parts: Block) -> Values:
    """Return the code of the partition in each column, whose parts decrease and are padded with zeros."""
    return _encode_sets(parts > 0, accumulate_rows(np.add, parts))


_set_statistic = statistic(kind="set", max_size=MAX_SET_ELEMENT - 1, reserved=False)
_partition_statistic = statistic(kind="partition", max_size=MAX_SET_ELEMENT - 1, reserved=False)


@_set_statistic
def des_set(p: Block) -> Values:
    """The set of descents: positions i with σ(i) > σ(i+1)."""
    return _encode_sets(descent_flags(p), identity(len(p) - 1))


@_set_statistic
def exc_set(p: Block) -> Values:
    """The set of excedances: positions i with σ(i) > i."""
    return _encode_sets(p > identity(len(p)), identity(len(p)))


@_set_statistic
def peak_set(p: Block) -> Values:
    """The set of positions of the peaks."""
    return _encode_sets(peak_flags(p), identity(len(p))[1:-1])


@_set_statistic
def pinnacle_set(p: Block) -> Values:
    """The set of values at the peaks."""
    return _encode_sets(peak_flags(p), p[1:-1])


@_set_statistic
def lmax_set(p: Block) -> Values:
    """The set of values of the left-to-right maxima."""
    return _encode_sets(lmax_flags(p), p)


@_set_statistic
def lmin_set(p: Block) -> Values:
    """The set of values of the left-to-right minima."""
    return _encode_sets(lmin_flags(p), p)


@_set_statistic
def rmax_set(p: Block) -> Values:
    """The set of values of the right-to-left maxima."""
    return lmax_set(p[::-1])


@_set_statistic
def rmin_set(p: Block) -> Values:
    """The set of values of the right-to-left minima."""
    return lmin_set(p[::-1])


@_partition_statistic
def cycle_type(p: Block) -> Values:
    """The lengths of the cycles, in decreasing order."""
    return _encode_partitions(sort_columns(cycle_lengths(p))[::-1])


@_partition_statistic
def shape(p: Block) -> Values:
    """The shape of the tableaux under the Robinson–Schensted correspondence."""
    dtype = np.min_scalar_type(1 << len(p))
    # An entry is held as a single bit, and a row of the tableau as the bitmask of its entries.
    entries = np.left_shift(1, p, dtype=dtype)
    tableau = np.zeros(p.shape, dtype)
    for j, entry in enumerate(entries):
        for row in tableau[: j + 1]:
            bumped = row & -entry  # These are the row's larger entries,
            bumped &= -bumped  # and this is the least of them, or 0 if there is none.
            row ^= bumped | entry
            entry = bumped
    return _encode_partitions(np.bitwise_count(tableau))
