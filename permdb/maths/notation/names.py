"""The names that the notation always knows, and the notes and hints about names in a text."""

import re
from collections.abc import Mapping
from functools import cache

from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import ARRAY_NAMES, COMPREHENSION_HEADS
from permdb.maths.maps.registry import MAPS
from permdb.maths.moves import MOVES
from permdb.maths.notation.long_names import LONG_NAMES, SAGE_AND_FINDSTAT_NAMES
from permdb.maths.notation.scanner import NAME_REGEX, Scanner, suggest_name
from permdb.maths.statistics import STATISTICS

Namespace = Mapping[str, x.Expression]  # What each name, in lower case, stands for.

KEYWORDS = ("Av", "Id", "occ", "mesh", "and", "or", "not")  # No column may have one of these names.
CALL_NAMES = ("Av", "Id", "Fix", "Grid", "occ", "fertility", "orbit", "distance", "abs", "min", "max")
# A synonym is printed and stored as what it stands for, so users may give its name to a column.
SYNONYMS: Namespace = {
    "asc": x.BuiltInStat("ascents"),
    "fix": x.BuiltInStat("fp"),
    "cyclic": x.Condition(x.BuiltInStat("cyc"), "=", x.Constant(1)),
    "centrosymmetric": x.FixedBy("rc"),
}
# Papers write these with a capital, as in Des, for the set whose size the statistic is.
_SETS_IN_PAPERS = ("des", "ascents", "exc", "inv", "peak", "valley", "fp", "lmax", "lmin", "rmax", "rmin")


@cache
def get_basic_names() -> Namespace:
    """Return the names that every text may use: `all`, `n`, the synonyms and the built-in statistics."""
    return {
        "all": x.Everything(),
        "n": x.Size(),
        **SYNONYMS,
        **{name: x.BuiltInStat(name) for name in STATISTICS},
    }


def look_up_name(scanner: Scanner, written: str, names: Namespace) -> x.Expression:
    """Return what a known name stands for, with a note if the user may have meant something else by it."""
    name = written.lower()
    meaning = names[name]
    if name in SAGE_AND_FINDSTAT_NAMES:
        scanner.note(f"{name} is read as your column, not as permdb's {SAGE_AND_FINDSTAT_NAMES[name]}.")
    if written[0].isupper() and isinstance(meaning, x.BuiltInStat) and meaning.name in _SETS_IN_PAPERS:
        hint = f"; the set is {meaning}_set" if f"{meaning}_set" in names else ""
        scanner.note(f"{written} is read as the number {meaning}, not as a set{hint}.")
    return meaning


def explain_unknown_name(scanner: Scanner, name: str, names: Namespace, in_comprehension: bool) -> str:
    """Return a hint, to be appended to the error, on what the unknown name before the cursor may mean."""
    if scanner.peek(r"\[") or name.lower() in ARRAY_NAMES:
        return "; entries are written p[i], pos[v] and code[i]"
    if name.lower() in ("poset", "mesh"):
        return f"; a pattern stands inside Av(...) or occ(...), as in Av({name.lower()}(...))"
    if re.fullmatch("st[0-9]+", name.lower()):
        return "; `permdb stats` lists the FindStat ids that permdb knows"
    if scanner.peek(r"\((?!\s*\))"):
        return suggest_name(name, (*CALL_NAMES, *COMPREHENSION_HEADS, *MAPS))
    if len(name) == 1 and (in_comprehension or "[" in scanner.text):
        return f"; a variable is named before a colon, as in count({name}: ...)"
    synonyms = {synonym: str(meaning) for synonym, meaning in SYNONYMS.items()} | LONG_NAMES
    nearest = suggest_name(name, (other for other in names if other not in SYNONYMS), synonyms)
    return nearest or "; `permdb stats` and `permdb classes` list the names"


def read_move_name(scanner: Scanner, names: Namespace) -> x.Distance:
    """Read the kind of move in `distance(...)`, and return the distance under such moves.

    The user's own moves are found in `names`, and hide built-in moves of the same name.
    """
    distances = {name: x.Distance(name) for name in MOVES}
    distances |= {stat.moves: stat for stat in names.values() if isinstance(stat, x.Distance)}
    choices = ", ".join(distances)
    start = scanner.position
    name = scanner.expect(NAME_REGEX, f"a kind of move ({choices})")[0].lower()
    if name not in distances:
        scanner.fail(f"unknown moves {name[:40]!r}; the moves are {choices}", start)
    return distances[name]
