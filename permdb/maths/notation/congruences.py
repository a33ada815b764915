"""Reading the word `mod` as papers use it: at the end of a sum or an equation, it applies to all of it.

The sign % always binds as tightly as a product does.
"""

import re

from permdb.maths import expressions as x
from permdb.maths.notation.scanner import Scanner


def _split_modulus(stat: x.Stat, text: str) -> tuple[x.Stat, x.Stat] | None:
    """Give the dividend and the modulus, if the statistic was written with `mod` and a modulus at its end."""
    if not re.search(r"mod\s*(?:\w+|\([^()]*\))$", text, re.IGNORECASE):
        return None
    if isinstance(stat, x.Remainder):
        return stat.stat, x.Constant(stat.modulus)
    return (stat.left, stat.right) if isinstance(stat, x.Product) and stat.sign == "%" else None


def _reduce(stat: x.Stat, modulus: x.Stat) -> x.Stat:
    if isinstance(modulus, x.Constant) and modulus.value > 0:
        return x.Remainder(stat, modulus.value)
    return x.Product(stat, "%", modulus)


def _is_remainder(stat: x.Stat) -> bool:
    return isinstance(stat, x.Remainder) or (isinstance(stat, x.Product) and stat.sign == "%")


def reduce_whole_sum(scanner: Scanner, total: x.Sum, start: int) -> x.Stat:
    """Read `des + inv mod 2`, which began at `start`, as (des + inv) % 2. Other sums stay as they are."""
    *middle, (sign, last) = total.terms
    text = scanner.text_from(start)
    split = _split_modulus(last, text)
    if not split or any(map(_is_remainder, [total.first, *(term for _, term in middle)])):
        return total
    if isinstance(total.first, x.Constant):  # 1 + i mod n is the usual way to write the successor on a circle
        scanner.note(f"{text[:100]} is read as {total!s:.100}; to reduce the whole sum, put it in brackets.")
        return total
    reduced = _reduce(x.Sum(total.first, (*middle, (sign, split[0]))), split[1])
    scanner.note(f"{text[:100]} is read as {reduced!s:.100}; to reduce the last term alone, write %.")
    return reduced


def read_as_congruence(scanner: Scanner, condition: x.Condition, start: int) -> x.Condition:
    """Read `inv = 0 mod 2`, which began at `start`, as a congruence. Other conditions stay as they are."""
    text = scanner.text_from(start)
    split = _split_modulus(condition.right, text)
    if not split or condition.relation not in ("=", "!=") or _is_remainder(condition.left):
        return condition
    dividend, modulus = split
    right = condition.right
    if isinstance(right, x.Remainder) and isinstance(dividend, x.Constant):
        right = x.Constant(dividend.value % right.modulus)
    congruence = x.Condition(_reduce(condition.left, modulus), condition.relation, right)
    scanner.note(
        f"{text[:100]} is read as a congruence, {congruence!s:.100}; to reduce one side alone, write %."
    )
    return congruence
