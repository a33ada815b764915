"""Saying in the notation that an inversion sequence avoids a pattern, whose letters may repeat."""

from collections.abc import Sequence
from itertools import pairwise

_VARIABLES = "ijklmu"


def suggest_inversion_sequences(letters: Sequence[int]) -> str:
    """Give a hint for a word such as 101, which is a pattern of inversion sequences but no permutation.

    >>> suggest_inversion_sequences([1, 0, 1])
    '; for inversion sequences that avoid it, write ~any(i < j < k: code[j] < code[i] = code[k])'
    """
    values = sorted(set(letters))
    is_reduced = values[0] < 2 and values[-1] - values[0] == len(values) - 1
    if not is_reduced or not len(values) < len(letters) <= len(_VARIABLES):
        return ""
    upward = sorted(zip(letters, _VARIABLES, strict=False))
    chain = f"code[{upward[0][1]}]"
    for (lower, _), (upper, variable) in pairwise(upward):
        chain += f" {'=' if lower == upper else '<'} code[{variable}]"
    positions = " < ".join(_VARIABLES[: len(letters)])
    return f"; for inversion sequences that avoid it, write ~any({positions}: {chain})"
