"""A hint for users who give a pattern of inversion sequences, whose letters may repeat."""

from collections.abc import Sequence
from itertools import pairwise

_VARIABLES = "ijklmu"


def suggest_inversion_sequences(letters: Sequence[int]) -> str:
    """Return a hint on how to write that an inversion sequence avoids a word such as 101.

    Return "" unless the word is a short pattern with a repeated letter.

    >>> suggest_inversion_sequences([1, 0, 1])
    '; for inversion sequences that avoid it, write ~any(i < j < k: code[j] < code[i] = code[k])'
    """
    values = sorted(set(letters))
    is_standardized = values[0] < 2 and values[-1] - values[0] == len(values) - 1
    if not is_standardized or not len(values) < len(letters) <= len(_VARIABLES):
        return ""
    by_value = sorted(zip(letters, _VARIABLES, strict=False))
    chain = f"code[{by_value[0][1]}]"
    for (lower, _), (upper, variable) in pairwise(by_value):
        chain += f" {'=' if lower == upper else '<'} code[{variable}]"
    positions = " < ".join(_VARIABLES[: len(letters)])
    return f"; for inversion sequences that avoid it, write ~any({positions}: {chain})"
