"""Statistics whose values are sets or partitions.

Each value is one integer, so that it is counted and compared as any other. A set has a bit for each element,
and a partition a bit for each sum of its largest parts.
"""

from collections.abc import Iterable
from itertools import accumulate, pairwise

import numpy as np

from permdb.maths.blocks import Block, Flags, Values, accumulate_rows, as_uint8, identity, sort_columns
from permdb.maths.statistics.adjacent import descent_flags
from permdb.maths.statistics.cycles import cycle_lengths
from permdb.maths.statistics.registry import statistic

MAX_SET_ELEMENT = 62


def encode_collection(kind: str, items: Iterable[int]) -> int:
    return sum(1 << item for item in (set(items) if kind == "set" else accumulate(items)))


def decode_collection(kind: str, code: int) -> list[int]:
    bits = [k for k in range(code.bit_length()) if code >> k & 1]
    return bits if kind == "set" else [high - low for low, high in pairwise([0, *bits])]


def format_stat_value(kind: str, code: int) -> str:
    """A value of a statistic of any kind, as the notation reads it."""
    if kind == "number":
        return str(code)
    text = ",".join(map(str, decode_collection(kind, code)))
    return f"{{{text}}}" if kind == "set" else f"({text})"


def _set(flags: Flags, elements: Block) -> Values:
    bits = np.left_shift(as_uint8(flags), elements, dtype=np.min_scalar_type(1 << len(flags) + 2))
    return np.asarray(np.bitwise_or.reduce(bits, axis=0)).astype(np.int64)


def _peaks(p: Block) -> Flags:
    down = descent_flags(p)
    return ~down[:-1] & down[1:]


def _partition(parts: Block) -> Values:
    """From the parts in decreasing order, padded with zeros."""
    return _set(parts > 0, accumulate_rows(np.add, parts))


_sets = statistic(kind="set", max_size=MAX_SET_ELEMENT - 1, reserved=False)
_partitions = statistic(kind="partition", max_size=MAX_SET_ELEMENT - 1, reserved=False)


@_sets
def des_set(p: Block) -> Values:
    """The set of descents: positions i with σ(i) > σ(i+1)."""
    return _set(descent_flags(p), identity(len(p) - 1))


@_sets
def exc_set(p: Block) -> Values:
    """The set of excedances: positions i with σ(i) > i."""
    return _set(p > identity(len(p)), identity(len(p)))


@_sets
def peak_set(p: Block) -> Values:
    """The set of positions of the peaks."""
    return _set(_peaks(p), identity(len(p))[1:-1])


@_sets
def pinnacle_set(p: Block) -> Values:
    """The set of values at the peaks."""
    return _set(_peaks(p), p[1:-1])


@_sets
def lmax_set(p: Block) -> Values:
    """The set of values of the left-to-right maxima."""
    return _set(p == accumulate_rows(np.maximum, p), p)


@_sets
def lmin_set(p: Block) -> Values:
    """The set of values of the left-to-right minima."""
    return _set(p == accumulate_rows(np.minimum, p), p)


@_sets
def rmax_set(p: Block) -> Values:
    """The set of values of the right-to-left maxima."""
    return lmax_set(p[::-1])


@_sets
def rmin_set(p: Block) -> Values:
    """The set of values of the right-to-left minima."""
    return lmin_set(p[::-1])


@_partitions
def cycle_type(p: Block) -> Values:
    """The lengths of the cycles, in decreasing order."""
    return _partition(sort_columns(cycle_lengths(p))[::-1])


@_partitions
def shape(p: Block) -> Values:
    """The shape of the tableaux under the Robinson–Schensted correspondence."""
    kind = np.min_scalar_type(1 << len(p))
    entries, tableau = np.left_shift(1, p, dtype=kind), np.zeros(p.shape, kind)  # each row is a set of bits
    for j, entry in enumerate(entries):
        for row in tableau[: j + 1]:
            larger = row & -entry
            larger &= -larger
            row ^= larger | entry
            entry = larger
    return _partition(np.bitwise_count(tableau))
