"""The nodes of the syntax trees that stand for classes and statistics.

Each concrete subclass of `Expression` is a *kind* of expression, and has the duties below.
tests/maths/expressions/test_duties.py needs a sample of every kind, and checks each duty under its name.

Every kind must do these:

- printing: `__str__` and `binding` give text that notation/grammar.py parses back to the same node, also
  inside a larger expression.
- parts: `parts` returns every expression directly inside the node, and `words` every map that it applies.
- min_reliable_size: the kind defines this method itself. One that does not fails on import.
- evaluation: `Batch.evaluate`, in evaluation.py, gives the values of the definition in tests/naive.py.
- comprehensions: the node has the same values inside a comprehension. A kind whose parts can hold a variable
  needs a case in comprehension_evaluation.py.
- empty_permutation: empty_permutation.py gives the node a value at size 0, or raises PermdbError.
- normal_form: normal_form.py gives it a normal form under each symmetry, unless `find_opaque_node` names it.

These may decline a kind, and do so by default, which costs only speed or a proof. If they accept it, they
must be right:

- sql: `to_sql`, in schema/columns.py, translates it or returns None.
- monotonicity: `is_monotone`, in theory/monotonicity.py, finds its direction or returns False.
- closure: `closed_superclass`, in theory/closure.py, finds a closed class around it or returns None.
- counters: counting/methods/transfer/stat_counters.py supports it or raises UnsupportedPartError.
- proofs: inference/proofs/conditions.py supports it or raises UnsupportedPartError.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property
from math import prod

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Flags, Values
from permdb.maths.maps.registry import (
    Letter,
    Word,
    find_formal_inverse,
    format_word,
    invert_word,
    min_reliable_size_through,
)
from permdb.maths.moves import MAX_DISTANCE_SIZE, MAX_USER_DISTANCE_SIZE, NeighbourFunction
from permdb.maths.patterns.grids import GridMatrix
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.statistics import STATISTICS
from permdb.maths.statistics.sets import format_stat_value


class Expression:
    """A class or a statistic, as a node of a syntax tree.

    `binding` is the precedence of its printed text: the higher it is, the less the text needs brackets.
    """

    binding = 9

    def __init_subclass__(cls, abstract: bool = False) -> None:
        if not abstract and "min_reliable_size" not in vars(cls):
            raise TypeError(f"{cls.__name__} must define min_reliable_size, which is never inherited")

    def min_reliable_size(self) -> int:
        """Estimate the size from which every pattern, number and map of this expression has an effect.

        It is a rule of thumb that adds up their sizes. A formula guessed from smaller sizes is doubted.
        """
        raise NotImplementedError

    def parts(self) -> tuple[Expression, ...]:
        """Return the expressions directly inside this one."""
        return ()

    def walk(self) -> Iterator[Expression]:
        """Yield this expression and everything inside it, including the definitions of names."""
        yield self
        for part in self.parts():
            yield from part.walk()

    @property
    def words(self) -> tuple[Word, ...]:
        """The operator words that this node applies, not counting those of its parts."""
        return ()

    @cached_property
    def is_total(self) -> bool:
        """Whether this expression is known to have a value on every permutation.

        A kind that can itself fail, as a division can, must override this. A subscript outside 1..n does not
        count as a failure, because the comprehension around it leaves that tuple out.
        """
        has_partial_map = any(
            isinstance(letter, Letter) and (letter.function or letter.domain != "all")
            for word in self.words
            for letter in word
        )
        return not has_partial_map and all(part.is_total for part in self.parts())

    def _format_operand(self, part: Expression) -> str:
        """Return the text of an operand, in brackets unless it binds more tightly than this expression."""
        return f"({part})" if part.binding <= self.binding else str(part)


def walk_all(expressions: Iterable[Expression]) -> Iterator[Expression]:
    """Yield each of these expressions and everything inside it, including the definitions of names."""
    for expression in expressions:
        yield from expression.walk()


def _size_zero(_: Expression) -> int:
    """Return 0, the `min_reliable_size` of a kind of expression that mentions no size or number."""
    return 0


def _size_from_parts(node: Expression) -> int:
    """Return the largest `min_reliable_size` among the parts of a node."""
    return max((part.min_reliable_size() for part in node.parts()), default=0)


def _size_from_map(node: MapNode) -> int:
    """Return the `min_reliable_size` of a node that applies a map: that of its parts, raised by the map."""
    return min_reliable_size_through(node.word, max(1, _size_from_parts(node)))


def _multiply_sizes(factors: Iterable[Expression]) -> int:
    """Return the product of the factors' `min_reliable_size`, with each taken as at least 1."""
    return prod(max(1, factor.min_reliable_size()) for factor in factors)


def _size_outside_all(classes: Iterable[Expression]) -> int:
    """Estimate the `min_reliable_size` that is needed for a permutation to lie outside all these classes.

    Such a permutation holds a pattern of each class, so their sizes add up. The sum is halved, because
    guesses are already doubted up to twice the `min_reliable_size`.
    """
    return (sum(cls.min_reliable_size() for cls in classes) + 1) // 2


class Class(Expression, abstract=True):
    """A set of permutations."""


class Stat(Expression, abstract=True):
    """A statistic: a function that gives each permutation an integer."""

    @property
    def kind(self) -> str:
        """What the integer stands for: a "number", or the code of a "set" or of a "partition"."""
        return "number"


@dataclass(frozen=True)
class NamedExpression(Expression, abstract=True):
    """An expression that is printed as `name` and defined by `body`."""

    name: str
    body: Expression

    def parts(self) -> tuple[Expression, ...]:
        return (self.body,)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Function(Expression, abstract=True):
    """A class or statistic that is defined by a Python function on blocks, and not by the notation.

    `sizes` are the sizes at which it has values, or None for all sizes. If `local` is true, the function
    must run on the calling thread.
    """

    name: str
    function: Callable[[Block], Values] = field(repr=False)
    sizes: frozenset[int] | None = None
    local: bool = False

    def __str__(self) -> str:
        return self.name


class NamedClass(NamedExpression, Class):
    """A class that has a name, such as `baxter`."""

    body: Class

    min_reliable_size = _size_from_parts


class NamedStat(NamedExpression, Stat):
    """A statistic that a user has given a name."""

    body: Stat

    @property
    def kind(self) -> str:
        return self.body.kind

    min_reliable_size = _size_from_parts


class ClassFunction(Function, Class):
    """A class whose members a Python function picks out."""

    min_reliable_size = _size_zero


class StatFunction(Function, Stat):
    """A statistic whose values a Python function computes."""

    min_reliable_size = _size_zero


@dataclass(frozen=True)
class BuiltInStat(Stat):
    """A statistic from the registry `STATISTICS`, such as `des`."""

    name: str

    @property
    def kind(self) -> str:
        return STATISTICS[self.name].kind

    @property
    def max_size(self) -> int:
        return STATISTICS[self.name].max_size

    def __str__(self) -> str:
        return self.name

    min_reliable_size = _size_zero


@dataclass(frozen=True)
class BuiltInClass(Class):
    """A class that permdb defines by a function on blocks, such as `simple`, up to size `max_size`.

    If the class is closed under patterns, `basis_from` is the size of its shortest basis element.
    """

    name: str
    function: Callable[[Block], Flags] = field(repr=False)
    max_size: int
    basis_from: int | None = None

    def __str__(self) -> str:
        return self.name

    def min_reliable_size(self) -> int:
        return self.basis_from or 0


@dataclass(frozen=True)
class Distance(Stat):
    """The least number of moves that sort a permutation.

    `moves` names a registered kind of move, unless a user's `function` lists each permutation's neighbours.
    """

    moves: str
    function: NeighbourFunction | None = field(default=None, repr=False)

    @property
    def max_size(self) -> int:
        return MAX_USER_DISTANCE_SIZE if self.function else MAX_DISTANCE_SIZE

    @cached_property
    def is_total(self) -> bool:
        return not self.function

    def __str__(self) -> str:
        return f"distance({self.moves})"

    def min_reliable_size(self) -> int:
        """Return 2, which is also the `min_reliable_size` of the orbit under a single map."""
        return 2


@dataclass(frozen=True)
class Size(Stat):
    """The size of the permutation, written `n`."""

    def __str__(self) -> str:
        return "n"

    min_reliable_size = _size_zero


@dataclass(frozen=True)
class Constant(Stat):
    """An integer, as a statistic that has the same value on every permutation."""

    value: int

    def __str__(self) -> str:
        return str(self.value)

    def min_reliable_size(self) -> int:
        return abs(self.value)


@dataclass(frozen=True)
class CollectionConstant(Stat):
    """A constant set or partition, such as `{1,3}`. `of_kind` says which, and `code` encodes it."""

    of_kind: str
    code: int

    @property
    def kind(self) -> str:
        return self.of_kind

    def __str__(self) -> str:
        return format_stat_value(self.kind, self.code)

    def min_reliable_size(self) -> int:
        return self.code.bit_length()


def make_constant(kind: str, value: int) -> Stat:
    """Return the constant that stands for one value of a statistic of this kind: number, set or partition."""
    return Constant(value) if kind == "number" else CollectionConstant(kind, value)


@dataclass(frozen=True)
class Call(Stat):
    """The function `abs`, `min` or `max`, applied to statistics."""

    name: str
    arguments: tuple[Stat, ...]

    def parts(self) -> tuple[Expression, ...]:
        return self.arguments

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.arguments))})"

    min_reliable_size = _size_from_parts


@dataclass(frozen=True)
class MapNode(Expression, abstract=True):
    """A class or statistic that is defined by the operator word `word`, and by default printed head(word)."""

    word: Word
    head = ""

    @property
    def words(self) -> tuple[Word, ...]:
        return (self.word,)

    def __str__(self) -> str:
        return f"{self.head}({format_word(self.word)})"


class Fertility(MapNode, Stat):
    """The number of preimages that a permutation has under a map."""

    head = "fertility"

    min_reliable_size = _size_from_map


class Orbit(MapNode, Stat):
    """The length of the cycle that a permutation ends in when a map is applied again and again."""

    head = "orbit"

    min_reliable_size = _size_from_map


@dataclass(frozen=True)
class Occurrences(Stat):
    """The number of occurrences of a pattern, written `occ(pattern)`."""

    pattern: Pattern

    def __str__(self) -> str:
        return f"occ({self.pattern})"

    def min_reliable_size(self) -> int:
        return len(self.pattern.letters)


@dataclass(frozen=True)
class StatOfImage(Stat):
    """A statistic of the permutation's image under an operator word, such as `des.S`."""

    stat: Stat
    word: Word
    binding = 7

    @property
    def kind(self) -> str:
        return self.stat.kind

    def parts(self) -> tuple[Expression, ...]:
        return (self.stat,)

    @property
    def words(self) -> tuple[Word, ...]:
        return (self.word,)

    def __str__(self) -> str:
        return f"{self._format_operand(self.stat)}.{format_word(self.word)}"

    def min_reliable_size(self) -> int:
        return min_reliable_size_through(self.word, self.stat.min_reliable_size())


def compose_stat(stat: Stat, word: Word) -> Stat:
    """Return the statistic of the image under an operator word, or `stat` itself if the word is empty."""
    return StatOfImage(stat, word) if word else stat


@dataclass(frozen=True)
class Remainder(Stat):
    """A statistic modulo a fixed number, such as `inv % 3`. For any other divisor, see `Product`."""

    stat: Stat
    modulus: int
    binding = 6

    def parts(self) -> tuple[Expression, ...]:
        return (self.stat,)

    def __str__(self) -> str:
        return f"{self._format_operand(self.stat)} % {self.modulus}"

    def min_reliable_size(self) -> int:
        return self.stat.min_reliable_size() + abs(self.modulus)


@dataclass(frozen=True)
class Product(Stat):
    """The product ("*"), the quotient rounded down ("//") or the remainder ("%") of two statistics."""

    left: Stat
    sign: str
    right: Stat
    binding = 6

    def parts(self) -> tuple[Expression, ...]:
        return (self.left, self.right)

    @cached_property
    def is_total(self) -> bool:
        return self.sign == "*" and self.left.is_total and self.right.is_total

    def __str__(self) -> str:
        right = self._format_operand(self.right)
        if self.sign == "%" and right[0] in "-0123456789":
            right = f"({right})"  # Without brackets, it would be read as the modulus of a `Remainder`.
        sign = "*" if self.sign == "*" else f" {self.sign} "
        return f"{self._format_operand(self.left)}{sign}{right}"

    def min_reliable_size(self) -> int:
        """Multiply the `min_reliable_size` of the two sides, or take that of the dividend for a quotient.

        A divisor scales whatever the quotient is compared with, so the `Condition` around it counts that.
        """
        return self.left.min_reliable_size() if self.sign == "//" else _multiply_sizes(self.parts())


@dataclass(frozen=True)
class Sum(Stat):
    """A sum of statistics: `first`, with each of the `terms` added ("+") or subtracted ("-")."""

    first: Stat
    terms: tuple[tuple[str, Stat], ...]
    binding = 5

    def parts(self) -> tuple[Expression, ...]:
        return (self.first, *(term for _, term in self.terms))

    def __str__(self) -> str:
        terms = "".join(f" {sign} {self._format_operand(term)}" for sign, term in self.terms)
        return self._format_operand(self.first) + terms

    def min_reliable_size(self) -> int:
        return sum(part.min_reliable_size() for part in self.parts())


@dataclass(frozen=True)
class Everything(Class):
    """The class of all permutations, written `all`."""

    def __str__(self) -> str:
        return "all"

    min_reliable_size = _size_zero


@dataclass(frozen=True)
class Avoid(Class):
    """The permutations that avoid all the given patterns, written `Av(patterns)`."""

    patterns: tuple[Pattern, ...]

    def __str__(self) -> str:
        return f"Av({', '.join(map(str, self.patterns))})"

    def min_reliable_size(self) -> int:
        return max((len(pattern.letters) for pattern in self.patterns), default=0)


@dataclass(frozen=True)
class Grid(Class):
    """The monotone grid class of a matrix."""

    matrix: GridMatrix

    def __str__(self) -> str:
        return f"Grid({'; '.join(' '.join(map(str, row)) for row in self.matrix)})"

    def min_reliable_size(self) -> int:
        """Return one more than the number of nonempty cells, so that some cell must hold two entries."""
        return 1 + sum(cell != 0 for row in self.matrix for cell in row)


class SortedBy(MapNode, Class):
    """The permutations that a map sends to the identity."""

    head = "Id"

    min_reliable_size = _size_from_map


class FixedBy(MapNode, Class):
    """The permutations that a map leaves unchanged."""

    head = "Fix"

    min_reliable_size = _size_from_map


@dataclass(frozen=True)
class MappedClass(MapNode, Class, abstract=True):
    """The image or the preimage of the class `source` under a map."""

    source: Class

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)


class MapImage(MappedClass):
    """The image of a class under a map that is not a symmetry."""

    @cached_property
    def inverse_word(self) -> Word | None:
        """The inverse of the map if it is a bijection of all permutations, and otherwise None."""
        inverse = invert_word(self.word)
        is_defined_everywhere = SortedBy(self.word).is_total
        return inverse if is_defined_everywhere and not find_formal_inverse(inverse) else None

    def __str__(self) -> str:
        return f"{format_word(self.word)}({self.source})"

    min_reliable_size = _size_from_map


class Preimage(MappedClass):
    """The permutations in the domain of a map whose image lies in a class."""

    def __str__(self) -> str:
        return f"{format_word(invert_word(self.word))}({self.source})"

    min_reliable_size = _size_from_map


@dataclass(frozen=True)
class SymmetryImage(Class):
    """The image of a class under a symmetry."""

    word: str
    source: Class

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)

    def __str__(self) -> str:
        return f"{self.word}({self.source})"

    min_reliable_size = _size_from_parts


@dataclass(frozen=True)
class Condition(Class):
    """The permutations on which two statistics stand in a relation, such as `des <= 2`."""

    left: Stat
    relation: str  # This is one of =, !=, <, <=, > and >=.
    right: Stat
    binding = 4

    def parts(self) -> tuple[Expression, ...]:
        return (self.left, self.right)

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"

    def min_reliable_size(self) -> int:
        """Add up the `min_reliable_size` of the two sides, with a margin, and scale it by any divisors.

        The margin is 2 because it takes k + 2 entries to have more than k descents.
        """
        divisors = (node.right for node in self.walk() if isinstance(node, Product) and node.sign == "//")
        both_sides = self.left.min_reliable_size() + self.right.min_reliable_size()
        return (both_sides + 1) * _multiply_sizes(divisors) + 1


@dataclass(frozen=True)
class Not(Class):
    """The permutations that do not lie in the class `source`."""

    source: Class
    binding = 3

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)

    def __str__(self) -> str:
        return f"~({self.source})" if self.source.binding <= Condition.binding else f"~{self.source}"

    min_reliable_size = _size_from_parts


@dataclass(frozen=True)
class Junction(Class, abstract=True):
    """An intersection or a union of classes, printed with `sign` between the members."""

    members: tuple[Class, ...]
    sign = ""

    def parts(self) -> tuple[Expression, ...]:
        return self.members

    def __str__(self) -> str:
        return f" {self.sign} ".join(map(self._format_operand, self.members))


class And(Junction):
    """The intersection of classes."""

    binding = 2
    sign = "&"

    def min_reliable_size(self) -> int:
        complements = (member for member in self.members if isinstance(member, Not))
        return max(_size_from_parts(self), _size_outside_all(complements))


class Or(Junction):
    """The union of classes."""

    binding = 1
    sign = "|"

    def min_reliable_size(self) -> int:
        return max(_size_from_parts(self), _size_outside_all(self.members))


def all_of(*classes: Class) -> Class:
    """Return the intersection of any number of classes. That of none is the class of all permutations."""
    if not classes:
        return Everything()
    return And(classes) if len(classes) > 1 else classes[0]


def needs_calling_thread(expressions: Iterable[Expression]) -> bool:
    """Tell whether these expressions run any code that must stay on the calling thread, as Sage's must."""
    return any(
        (isinstance(node, Function) and node.local) or has_user_map(node) for node in walk_all(expressions)
    )


def has_user_map(node: Expression) -> bool:
    """Tell whether a node itself, apart from its parts, applies a user's function as a map or as moves."""
    if isinstance(node, Distance):
        return node.function is not None
    return any(isinstance(letter, Letter) and letter.function for word in node.words for letter in word)


def require_numbers(stats: Iterable[Stat], purpose: str) -> None:
    """Raise PermdbError if a statistic is a set or a partition. `purpose` names what needs numbers."""
    for stat in stats:
        if stat.kind != "number":
            raise PermdbError(f"{stat} is a {stat.kind}, and {purpose} needs a number")
