"""Notes on the word `mod`: permdb reads it as %, but papers often mean it for a whole sum or equation."""

import re

from permdb.maths.expressions import nodes as x
from permdb.maths.notation.scanner import Scanner

_ENDS_IN_MOD = r"(?<![^\W\d])mod\b\s*(?:\w+|\([^()]*\))$"


def _is_remainder(stat: x.Stat) -> bool:
    return isinstance(stat, x.Remainder) or (isinstance(stat, x.Product) and stat.sign == "%")


def _is_ambiguous(scanner: Scanner, start: int, earlier: list[x.Stat], last: x.Stat) -> bool:
    """Tell whether the text from `start` on ends in a `mod` that could apply to the earlier parts too."""
    if scanner.is_stored or not _is_remainder(last) or any(map(_is_remainder, earlier)):
        return False
    return bool(re.search(_ENDS_IN_MOD, scanner.text_from(start), re.IGNORECASE))


def note_final_mod(scanner: Scanner, total: x.Sum, start: int) -> None:
    """Note that in a sum such as `des + inv mod 2`, which began at `start`, only the last term is reduced."""
    *earlier, last = total.first, *(term for _, term in total.terms)
    if _is_ambiguous(scanner, start, earlier, last):
        text = scanner.text_from(start)
        scanner.note(f"{text[:100]} is read as {total!s:.100}; to reduce the whole sum, put it in brackets.")


def resolve_congruence(scanner: Scanner, condition: x.Condition, start: int) -> x.Condition:
    """Turn a condition such as `inv = 0 mod 2`, which began at `start`, into the congruence that it means.

    Nobody means to reduce just the 0. A condition such as `fp = n mod 2` makes sense as it stands, so it is
    returned unchanged, with a note.
    """
    left, right = condition.left, condition.right
    if condition.relation not in ("=", "!=") or not _is_ambiguous(scanner, start, [left], right):
        return condition
    text = scanner.text_from(start)[:100]
    if not (isinstance(right, x.Remainder) and isinstance(right.stat, x.Constant)):
        scanner.note(f"{text} is read as {condition!s:.100}; for a congruence, reduce both sides.")
        return condition
    residue = x.Constant(right.stat.value % right.modulus)
    congruence = x.Condition(x.Remainder(left, right.modulus), condition.relation, residue)
    scanner.note(f"{text} is read as a congruence, {congruence!s:.100}; to reduce one side alone, write %.")
    return congruence
