"""What Permuta computes under the same definition as permdb. The benchmarks use this too."""

from functools import lru_cache

from permuta import MeshPatt, Perm, VincularPatt

from permdb.maths.classes import STORED_PATTERNS, avoidance_column_name
from permdb.maths.maps.operators import TWO_PASS_WORDS

STATISTICS = {
    "des": Perm.count_descents,
    "ascents": Perm.count_ascents,
    "maj": Perm.major_index,
    "inv": Perm.count_inversions,
    "peak": Perm.count_peaks,
    "valley": Perm.count_valleys,
    "lmax": Perm.count_ltrmax,
    "lmin": Perm.count_ltrmin,
    "rmax": Perm.count_rtlmax,
    "rmin": Perm.count_rtlmin,
    "fp": Perm.count_fixed_points,
    "cyc": Perm.count_cycles,
    "ord": Perm.order,
    "depth": Perm.depth,
    "zeil": Perm.maximal_decreasing_run,
    "comp": lambda p: len(p.sum_decomposition()),
    "stack_passes": Perm.count_stack_sorts,
    "pop_passes": Perm.count_pop_stack_sorts,
}
ON_DEMAND = {
    "noninv": Perm.count_non_inversions,
    "max_asc_run": Perm.length_of_longestrun_ascending,
    "max_desc_run": Perm.length_of_longestrun_descending,
    "bounce": Perm.count_bounces,
    "max_exc": Perm.max_drop_size,
    "prime_sums": Perm.count_column_sum_primes,
    "holeyness": Perm.holeyness,
    "pinnacles": Perm.count_pinnacles,
    "cpeak": Perm.count_cyclic_peaks,
    "cvalley": Perm.count_cyclic_valleys,
    "double_exc": Perm.count_double_excedance,
    "double_drops": Perm.count_double_drops,
    "asc0": Perm.count_inc_bonds,
    "des0": Perm.count_dec_bonds,
    "sfp": lambda p: len(list(p.strong_fixed_points())),
    "scomp": lambda p: len(p.skew_decomposition()),
}
_LETTERS = {
    "S": Perm.stack_sort,
    "B": Perm.bubble_sort,
    "r": Perm.reverse,
    "c": Perm.complement,
    "i": Perm.inverse,
}


def convert(entries):
    return Perm(v - 1 for v in entries)


def convert_pattern(pattern):
    """A pattern with at most one bar; that bar is a shaded cell."""
    core = convert(pattern.core)
    if pattern.barred:
        (at,) = pattern.barred
        return MeshPatt(core, [(at, pattern.letters[at] - 1)])
    if pattern.adjacent:
        return VincularPatt(core, pattern.adjacent)
    return MeshPatt(core, pattern.shaded) if pattern.shaded else core


_first_pass = lru_cache(maxsize=1)(Perm.stack_sort)  # as a careful script would, sort once for all the words


def _sorted_by(word):
    def test(p):
        for k, letter in enumerate(reversed(word)):
            p = _first_pass(p) if (k, letter) == (0, "S") else _LETTERS[letter](p)
        return p.is_increasing()

    return test


def _avoiding(pattern):
    return lambda p: p.avoids(pattern)


COLUMNS = {
    **STATISTICS,
    **{f"sorted_{word.lower()}": _sorted_by(word) for word in ("S", "B", *TWO_PASS_WORDS)},
    "sorted_t": _sorted_by("Sr"),
    **{avoidance_column_name(pattern): _avoiding(convert_pattern(pattern)) for pattern in STORED_PATTERNS},
}
