"""Finding the known name of which an unknown one is a misspelling.

Opposite statistics have similar names, and a user who follows a hint from one to the other gets a plausible
wrong table. So no name is offered if one of another meaning is as close, or if it says the opposite of what
was typed.
"""

import re
from collections.abc import Mapping

# Each pair recognises the two sides of one contrast, in long names and in abbreviations.
_CONTRASTS = (
    ("asc|inc|rise|exc|up|^[lr]i[rs]", "des|dec|fall|drop|defic|down|^[lr]d[rs]"),
    ("peak|pinn|pk", "val|vale|trough"),
    ("max|larg|long|big|high", "min|small|short|low"),
    ("left|^l(?=[lrt_]*(?:m[ai]|[id]r))", "right|^r(?=[lrt_]*(?:m[ai]|[id]r))"),
    ("first|head", "last|tail"),
    ("fore", "after"),
    ("even", "odd"),
    ("weak", "strong|strict"),
    ("inner", "outer"),
)
_NEGATION = r"(?:^|_)(no[nt]|anti|un|co_?(?=inv|maj)|in(?=dec))"


def _find_side(name: str, contrast: tuple[str, str]) -> int | None:
    """Return 1 or 2 for the side of a contrast that the name mentions first, or None if it has neither."""
    mention = re.search(f"({contrast[0]})|({contrast[1]})", name)
    return mention.lastindex if mention else None


def _are_opposed(first: str, second: str) -> bool:
    """Tell whether two names say opposite things: only one is negated, or they differ in a contrast."""
    if re.findall(_NEGATION, first) != re.findall(_NEGATION, second):
        return True
    return any({_find_side(first, sides), _find_side(second, sides)} == {1, 2} for sides in _CONTRASTS)


def _count_edits(first: str, second: str) -> int:
    """Count the insertions, deletions, replacements and swaps of neighbours from one text to the other."""
    table = [[max(i, j) for j in range(len(second) + 1)] for i in range(len(first) + 1)]
    for i, a in enumerate(first, 1):
        for j, b in enumerate(second, 1):
            table[i][j] = min(table[i - 1][j] + 1, table[i][j - 1] + 1, table[i - 1][j - 1] + (a != b))
            if i > 1 and j > 1 and (a, b) == (second[j - 2], first[i - 2]):
                table[i][j] = min(table[i][j], table[i - 2][j - 2] + 1)
    return table[-1][-1]


def _may_be_near(typed: str, name: str, edits: int) -> bool:
    """Tell whether a name could be within so many edits of what was typed, by a quick necessary test.

    An edit adds at most one letter, and removes at most one.
    """
    return abs(len(name) - len(typed)) <= edits and len(set(typed) ^ set(name.lower())) <= 2 * edits


def find_nearest_name(typed: str, meanings: Mapping[str, str]) -> str | None:
    """Return the known name that the user probably meant to type, or None if it is not safe to offer one.

    `meanings` maps each known name to its meaning, which synonyms share.
    """
    typed = typed.lower()
    max_edits = max(1, min(3, (len(typed) + 1) // 3))
    edits = {
        name: _count_edits(typed, name.lower()) for name in meanings if _may_be_near(typed, name, max_edits)
    }
    fewest = min([max_edits, *edits.values()])
    nearest = [name for name in edits if edits[name] == fewest]
    if len({meanings[name].lower() for name in nearest}) != 1:
        return None
    name = nearest[0]
    if typed[1:] == name.lower() and typed[0] != typed[1]:
        return None  # Papers put a letter in front for a variant or a negation, as in wexc and nexc.
    return None if _are_opposed(typed, name.lower()) else name
