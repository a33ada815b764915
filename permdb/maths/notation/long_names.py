"""The names that Sage, FindStat and papers give to statistics and classes, and FindStat's ids.

Each stands for a text in permdb's own notation, as which it is printed and stored. None is reserved: a
user's column of the same name comes first.
"""

import re
from collections.abc import Container

from permdb.maths.notation.scanner import NAME_REGEX, Scanner
from permdb.maths.statistics import STATISTICS

# Each table maps a text in permdb's notation to its long names, which are separated by spaces. The names in
# the first table say what is counted, and are also read with number_of_ before them.
_NAMES_OF_COUNTS = {
    "des": "descents",
    "ascents": "ascents",
    "inv": "inversions",
    "noninv": "noninversions non_inversions",
    "exc": "excedances exceedances excedences",
    "exc + fp": "weak_excedances weak_exceedances weak_excedences",
    "fp": "fixed_points",
    "sfp": "strong_fixed_points",
    "cyc": "cycles cycles_in_the_cycle_decomposition",
    "peak": "peaks inner_peaks",
    "valley": "valleys inner_valleys",
    "dasc": "double_ascents",
    "ddes": "double_descents",
    "cpeak": "cyclic_peaks",
    "cvalley": "cyclic_valleys",
    "des.i": "recoils idescents inverse_descents",
    "lmax": "left_to_right_maxima",
    "lmin": "left_to_right_minima",
    "rmax": "right_to_left_maxima saliances",
    "rmin": "right_to_left_minima",
    "comp": "components",
}
_OTHER_NAMES = {
    "n": "size",
    "des": "desc",
    "maj": "major_index",
    "maj.i": "imajor_index inverse_major_index imaj",
    "des.i": "ides",
    "lmax": "lrmax",
    "lmin": "lrmin",
    "rmax": "rlmax",
    "rmin": "rlmin",
    "comaj": "comajor_index",
    "den": "denert_index",
    "inv": "length coxeter_length inversion_number",
    "n - cyc": "absolute_length reflection_length",
    "1 - 2*(inv % 2)": "sign signature",
    "ord": "order",
    "head": "first_entry",
    "last": "last_entry",
    "lis": "longest_increasing_subsequence_length length_of_the_longest_increasing_subsequence",
    "lds": "longest_decreasing_subsequence_length length_of_the_longest_decreasing_subsequence",
    "des_set": "descent_set",
    "shape": "rs_partition",
    "des <= 1": "grassmannian",
    "inv % 2 = 0": "is_even",
}

LONG_NAMES: dict[str, str] = {
    **{
        name: text
        for text, names in _NAMES_OF_COUNTS.items()
        for name in names.split()
        if name not in STATISTICS
    },
    **{f"number_of_{name}": text for text, names in _NAMES_OF_COUNTS.items() for name in names.split()},
    **{name: text for text, names in _OTHER_NAMES.items() for name in names.split()},
}
FINDSTAT_IDS: dict[str, str] = {
    statistic.findstat.lower(): name for name, statistic in STATISTICS.items() if statistic.findstat
}
SAGE_AND_FINDSTAT_NAMES = LONG_NAMES | FINDSTAT_IDS

_MAX_FURTHER_WORDS = 14  # A long name is looked for in at most this many words after the first.
# FindStat's titles wrap a name, as in the_major_index_of_a_permutation.
_TITLE = r"(?:the_)?(\w+?)(?:_(?:of|in)_(?:a|the)_permutation)?"


def read_name(scanner: Scanner, names: Container[str]) -> str:
    """Read one word, or a long name in several words, as in FindStat's "the major index of a permutation".

    The words of a long name are returned joined by underscores. `names` holds the names that are in use: a
    hyphen between those is a minus sign.
    """
    phrase = scanner.peek(rf"{NAME_REGEX}(?:(?: +|-){NAME_REGEX}){{1,{_MAX_FURTHER_WORDS}}}")
    words = re.split(" +|-", phrase[0].lower()) if phrase else []
    for length in range(len(words), 1, -1):
        joined = "_".join(words[:length])
        title = re.fullmatch(_TITLE, joined)
        name = title[1] if title else joined
        is_known = name in LONG_NAMES or (name != joined and name in STATISTICS)
        if is_known and not all(word in names for word in words[:length]):
            scanner.take("(?: +|-)".join([r"\w+"] * length))
            return name
    return scanner.expect(NAME_REGEX, "a class or a statistic")[0]
