"""The built-in classes that have names, such as `baxter`, and classes given by a list of members."""

from collections.abc import Callable
from dataclasses import dataclass
from functools import cache
from itertools import permutations

import numpy as np

from permdb.maths import sortability
from permdb.maths.blocks import MAX_SIZE, Block, Flags, Values, isin_sorted, order_keys
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import TWO_PASS_WORDS
from permdb.maths.notation import SAGE_AND_FINDSTAT_NAMES, SYNONYMS, parse_class, parse_pattern
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.statistics import STATISTICS


@dataclass(frozen=True)
class KnownClass:
    """A built-in class with a name, and the description that users are shown."""

    expression: x.NamedClass
    description: str
    stored: bool  # Whether a database has a column for it.
    reserved: bool  # If not, it was added after a release, and users may give its name to a column.
    max_auto_size: int  # Past this size it is too slow to be tested unless the user asks for it.

    @property
    def name(self) -> str:
        return self.expression.name

    @property
    def definition(self) -> str:
        """The text in the notation that the name stands for."""
        return str(self.expression.body)


def _is_simple(p: Block) -> Flags:
    """Tell for each permutation whether it is simple: no 2 to n - 1 adjacent entries form an interval."""
    simple = np.ones(p.shape[1], np.bool_)
    low = high = p  # The least and the greatest entry of each window of gap + 1 positions.
    for gap in range(1, len(p) - 1):
        low, high = np.minimum(low[:-1], p[gap:]), np.maximum(high[:-1], p[gap:])
        simple &= ~(high - low == gap).any(axis=0)
    return simple


def class_from_members(name: str, members: Callable[[int], Block], largest: int) -> x.Class:
    """Make the class whose members of size n are `members(n)`. Past size `largest` it is unknown."""

    @cache
    def sort_member_keys(n: int) -> Values:
        return np.sort(order_keys(members(n)))

    def contains(p: Block) -> Flags:
        return isin_sorted(order_keys(p), sort_member_keys(len(p)))

    return x.ClassFunction(name, contains, frozenset(range(1, largest + 1)), local=True)


def avoidance_column_name(pattern: Pattern) -> str:
    """Return the name of the column for avoiding a pattern, such as av_231, av_31_4_2 or av_3b5241."""
    return "av_" + str(pattern).replace("-", "_").replace("[", "b").replace("]", "")


# A database has a column for being sorted by each of these words, and for avoiding each of these patterns.
# They are part of the file format.
STORED_WORDS = ("S", "T", "B", *TWO_PASS_WORDS)
STORED_PATTERNS = (
    *(Pattern(letters) for k in (3, 4) for letters in permutations(range(1, k + 1))),
    *map(parse_pattern, ("31-4-2", "3-4-21", "2-41-3", "3-14-2", "2-14-3")),
    *map(parse_pattern, ("3[5]241", "3[5]142", "[2]4135", "[2]4153")),
)

CLASSES: dict[str, KnownClass] = {}


def _register(
    name: str,
    body: str | x.Class,
    description: str,
    *,
    stored: bool = False,
    reserved: bool = True,
    max_auto_size: int = MAX_SIZE,
) -> None:
    """Add a named class to CLASSES. Its `body` is an expression, or text in the notation."""
    expression = x.NamedClass(name, parse_class(body, {}) if isinstance(body, str) else body)
    CLASSES[name] = KnownClass(expression, description, stored, reserved, max_auto_size)


for _word in STORED_WORDS:
    _register(f"sorted_{_word.lower()}", x.SortedBy(_word), f"Sorted by {'∘'.join(_word)}.", stored=True)
for _pattern in STORED_PATTERNS:
    _register(avoidance_column_name(_pattern), x.Avoid((_pattern,)), f"Avoids {_pattern}.", stored=True)
_register("baxter", "Av(2-41-3, 3-14-2)", "Baxter permutations.", stored=True)
_register("twisted_baxter", "Av(2-41-3, 3-41-2)", "Twisted Baxter permutations.")
_register("separable", "Av(2413, 3142)", "Built from 1 by direct and skew sums.")
_register(
    "simple",
    x.BuiltInClass("simple", _is_simple, MAX_SIZE),
    "No interval of 2 to n-1 entries; 1, 12 and 21 count.",
)
_register("involution", "ord <= 2", "Equal to their inverse.")
_register("derangement", "fp = 0", "Without a fixed point.")
_register("alternating", "Av(<123>, <321>) & lir = 1", "Down-up: σ(1) > σ(2) < σ(3) > ...")
_register("indecomposable", "comp = 1", "Not a direct sum of smaller permutations.")
_register("smooth", "Av(3412, 4231)", "Index a smooth Schubert variety.")
_register("vexillary", "Av(2143)", "Vexillary permutations.")
_register(
    "simsun",
    "Av(mesh(321; (1,0), (1,1), (1,2), (2,0), (2,1), (2,2)))",
    "No double descent among the entries 1..k, for every k.",
)
_register("fishburn", "Av((231, {1}, {1}))", "Counted by the Fishburn numbers.", reserved=False)
for _machine, _body in {
    "a deque": x.BuiltInClass("deque", sortability.deque, MAX_SIZE, basis_from=5),
    "two stacks in parallel": x.BuiltInClass(
        "parallel_stacks", sortability.parallel_stacks, MAX_SIZE, basis_from=4
    ),
    "two stacks in series": x.BuiltInClass("series_stacks", sortability.series_stacks, 16, basis_from=7),
}.items():
    _register(_body.name, _body, f"Some run of {_machine} sorts it.", reserved=False, max_auto_size=7)

CLASS_EXPRESSIONS: dict[str, x.Expression] = {name: known.expression for name, known in CLASSES.items()}
BUILT_IN_NAMES = frozenset((*CLASSES, *STATISTICS, *SYNONYMS, *SAGE_AND_FINDSTAT_NAMES))


def parse_built_in_class(text: str) -> x.Class:
    """Parse a class that is written in permdb's own source, so that users' names cannot change it."""
    return parse_class(text, CLASS_EXPRESSIONS)
