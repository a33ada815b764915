"""Classes and statistics as syntax trees. Printing one gives text that parses back to it."""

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
    """A function of permutations. `binding` is how tightly its printed form holds together."""

    binding = 9

    def __init_subclass__(cls, abstract: bool = False) -> None:
        if not abstract and "min_reliable_size" not in vars(cls):
            raise TypeError(f"{cls.__name__} must say what its horizon is; none is inherited")

    def min_reliable_size(self) -> int:
        """The size that its patterns, numbers and maps add up to. Smaller sizes may not feel all of them.

        It is a rule of thumb, by which a guess from small sizes is doubted.
        """
        raise NotImplementedError

    def parts(self) -> tuple[Expression, ...]:
        return ()

    def walk(self) -> Iterator[Expression]:
        """This expression and everything in it, through names."""
        yield self
        for part in self.parts():
            yield from part.walk()

    @property
    def words(self) -> tuple[Word, ...]:
        """The maps that it applies itself."""
        return ()

    @cached_property
    def is_total(self) -> bool:
        """Whether it surely has a value on every permutation."""
        return all(part.is_total for part in self.parts()) and not any(
            isinstance(letter, Letter) and (letter.function or letter.domain != "all")
            for word in self.words
            for letter in word
        )

    def _operand(self, part: Expression) -> str:
        return f"({part})" if part.binding <= self.binding else str(part)


def _of_nothing(_: Expression) -> int:
    """The horizon of a kind that mentions no size or number."""
    return 0


def _of_parts(node: Expression) -> int:
    return max((part.min_reliable_size() for part in node.parts()), default=0)


def _of_map(node: MapNode) -> int:
    return min_reliable_size_through(node.word, max(1, _of_parts(node)))


def _product(factors: Iterable[Expression]) -> int:
    return prod(max(1, factor.min_reliable_size()) for factor in factors)


def _side_by_side(classes: Iterable[Expression]) -> int:
    """To leave several classes at once takes a pattern of each. A horizon allows for two."""
    return (sum(each.min_reliable_size() for each in classes) + 1) // 2


class Class(Expression, abstract=True):
    """A set of permutations."""


class Stat(Expression, abstract=True):
    """An integer for each permutation. If its `kind` is "set" or "partition", the integer stands for one."""

    @property
    def kind(self) -> str:
        return "number"


@dataclass(frozen=True)
class NamedExpression(Expression, abstract=True):
    """A name for another expression."""

    name: str
    body: Expression

    def parts(self) -> tuple[Expression, ...]:
        return (self.body,)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Function(Expression, abstract=True):
    """A definition given as code on blocks.

    `sizes` are the sizes at which it has values, if not all. `local` code stays on the calling thread.
    """

    name: str
    function: Callable[[Block], Values] = field(repr=False)
    sizes: frozenset[int] | None = None
    local: bool = False

    def __str__(self) -> str:
        return self.name


class NamedClass(NamedExpression, Class):
    body: Class

    min_reliable_size = _of_parts


class NamedStat(NamedExpression, Stat):
    body: Stat

    @property
    def kind(self) -> str:
        return self.body.kind

    min_reliable_size = _of_parts


class ClassFunction(Function, Class):
    min_reliable_size = _of_nothing


class StatFunction(Function, Stat):
    min_reliable_size = _of_nothing


@dataclass(frozen=True)
class BuiltInStat(Stat):
    """A statistic of the registry."""

    name: str

    @property
    def kind(self) -> str:
        return STATISTICS[self.name].kind

    @property
    def max_size(self) -> int:
        return STATISTICS[self.name].max_size

    def __str__(self) -> str:
        return self.name

    min_reliable_size = _of_nothing


@dataclass(frozen=True)
class BuiltInClass(Class):
    """A class that is built in as code. If it is closed under patterns, its basis starts at `basis_from`."""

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
    """The fewest moves that sort. They are of a registered kind, or given by a user's `function`."""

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
        """As for the orbit of one map."""
        return 2


@dataclass(frozen=True)
class Size(Stat):
    def __str__(self) -> str:
        return "n"

    min_reliable_size = _of_nothing


@dataclass(frozen=True)
class Constant(Stat):
    value: int

    def __str__(self) -> str:
        return str(self.value)

    def min_reliable_size(self) -> int:
        return abs(self.value)


@dataclass(frozen=True)
class CollectionConstant(Stat):
    """One set or partition."""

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
    return Constant(value) if kind == "number" else CollectionConstant(kind, value)


@dataclass(frozen=True)
class Call(Stat):
    """abs, min or max."""

    name: str
    arguments: tuple[Stat, ...]

    def parts(self) -> tuple[Expression, ...]:
        return self.arguments

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.arguments))})"

    min_reliable_size = _of_parts


@dataclass(frozen=True)
class MapNode(Expression, abstract=True):
    """Something that follows from one map, written `head`(map)."""

    word: Word
    head = ""

    @property
    def words(self) -> tuple[Word, ...]:
        return (self.word,)

    def __str__(self) -> str:
        return f"{self.head}({format_word(self.word)})"


class Fertility(MapNode, Stat):
    """The number of preimages."""

    head = "fertility"

    min_reliable_size = _of_map


class Orbit(MapNode, Stat):
    """The length of the cycle that the permutation ends in."""

    head = "orbit"

    min_reliable_size = _of_map


@dataclass(frozen=True)
class Occurrences(Stat):
    pattern: Pattern

    def __str__(self) -> str:
        return f"occ({self.pattern})"

    def min_reliable_size(self) -> int:
        return len(self.pattern.letters)


@dataclass(frozen=True)
class StatOfImage(Stat):
    """A statistic of the image under an operator word."""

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
        return f"{self._operand(self.stat)}.{format_word(self.word)}"

    def min_reliable_size(self) -> int:
        return min_reliable_size_through(self.word, self.stat.min_reliable_size())


def compose_stat(stat: Stat, word: Word) -> Stat:
    return StatOfImage(stat, word) if word else stat


@dataclass(frozen=True)
class Remainder(Stat):
    stat: Stat
    modulus: int
    binding = 6

    def parts(self) -> tuple[Expression, ...]:
        return (self.stat,)

    def __str__(self) -> str:
        return f"{self._operand(self.stat)} % {self.modulus}"

    def min_reliable_size(self) -> int:
        return self.stat.min_reliable_size() + abs(self.modulus)


@dataclass(frozen=True)
class Product(Stat):
    """`sign` is "*", "//" for division that rounds down, or "%" for what that leaves."""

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
        right = self._operand(self.right)
        if self.sign == "%" and right[0] in "-0123456789":  # bare, it would be read as a modulus
            right = f"({right})"
        return f"{self._operand(self.left)}{'*' if self.sign == '*' else f' {self.sign} '}{right}"

    def min_reliable_size(self) -> int:
        """A divisor acts on what the quotient is compared with, so the condition counts it."""
        return self.left.min_reliable_size() if self.sign == "//" else _product(self.parts())


@dataclass(frozen=True)
class Sum(Stat):
    """The first statistic, with each further one added ("+") or subtracted ("-")."""

    first: Stat
    terms: tuple[tuple[str, Stat], ...]
    binding = 5

    def parts(self) -> tuple[Expression, ...]:
        return (self.first, *(term for _, term in self.terms))

    def __str__(self) -> str:
        return self._operand(self.first) + "".join(f" {sign} {self._operand(t)}" for sign, t in self.terms)

    def min_reliable_size(self) -> int:
        return sum(part.min_reliable_size() for part in self.parts())


@dataclass(frozen=True)
class Everything(Class):
    def __str__(self) -> str:
        return "all"

    min_reliable_size = _of_nothing


@dataclass(frozen=True)
class Avoid(Class):
    patterns: tuple[Pattern, ...]

    def __str__(self) -> str:
        return f"Av({', '.join(map(str, self.patterns))})"

    def min_reliable_size(self) -> int:
        return max((len(pattern.letters) for pattern in self.patterns), default=0)


@dataclass(frozen=True)
class Grid(Class):
    matrix: GridMatrix

    def __str__(self) -> str:
        return f"Grid({'; '.join(' '.join(map(str, row)) for row in self.matrix)})"

    def min_reliable_size(self) -> int:
        """One entry more than there are cells to spread them over."""
        return 1 + sum(cell != 0 for row in self.matrix for cell in row)


class SortedBy(MapNode, Class):
    """The permutations that a map sends to the identity."""

    head = "Id"

    min_reliable_size = _of_map


class FixedBy(MapNode, Class):
    head = "Fix"

    min_reliable_size = _of_map


@dataclass(frozen=True)
class MappedClass(MapNode, Class, abstract=True):
    source: Class

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)


class MapImage(MappedClass):
    """The image of a class under a map that is not a symmetry."""

    @cached_property
    def inverse_word(self) -> Word | None:
        """The inverse of the map, if it is a bijection of all permutations."""
        back = invert_word(self.word)
        return back if SortedBy(self.word).is_total and not find_formal_inverse(back) else None

    def __str__(self) -> str:
        return f"{format_word(self.word)}({self.source})"

    min_reliable_size = _of_map


class Preimage(MappedClass):
    """The permutations in the domain of a map whose image lies in a class."""

    def __str__(self) -> str:
        return f"{format_word(invert_word(self.word))}({self.source})"

    min_reliable_size = _of_map


@dataclass(frozen=True)
class SymmetryImage(Class):
    """The image of a class under a symmetry."""

    word: str
    source: Class

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)

    def __str__(self) -> str:
        return f"{self.word}({self.source})"

    min_reliable_size = _of_parts


@dataclass(frozen=True)
class Condition(Class):
    left: Stat
    relation: str  # one of = != < <= > >=
    right: Stat
    binding = 4

    def parts(self) -> tuple[Expression, ...]:
        return (self.left, self.right)

    def __str__(self) -> str:
        return f"{self.left} {self.relation} {self.right}"

    def min_reliable_size(self) -> int:
        """It takes k + 2 entries to have more than k descents."""
        divisors = (node.right for node in self.walk() if isinstance(node, Product) and node.sign == "//")
        return (self.left.min_reliable_size() + self.right.min_reliable_size() + 1) * _product(divisors) + 1


@dataclass(frozen=True)
class Not(Class):
    source: Class
    binding = 3

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)

    def __str__(self) -> str:
        return f"~({self.source})" if self.source.binding <= Condition.binding else f"~{self.source}"

    min_reliable_size = _of_parts


@dataclass(frozen=True)
class Junction(Class, abstract=True):
    members: tuple[Class, ...]
    sign = ""

    def parts(self) -> tuple[Expression, ...]:
        return self.members

    def __str__(self) -> str:
        return f" {self.sign} ".join(map(self._operand, self.members))


class And(Junction):
    binding, sign = 2, "&"

    def min_reliable_size(self) -> int:
        return max(_of_parts(self), _side_by_side(each for each in self.members if isinstance(each, Not)))


class Or(Junction):
    binding, sign = 1, "|"

    def min_reliable_size(self) -> int:
        return max(_of_parts(self), _side_by_side(self.members))


def all_of(*classes: Class) -> Class:
    """The intersection of any number of classes."""
    return And(classes) if len(classes) > 1 else classes[0] if classes else Everything()


def needs_calling_thread(expressions: Iterable[Expression]) -> bool:
    """Whether any of these runs code that must stay on the calling thread, as Sage's must."""
    return any(
        (isinstance(node, Function) and node.local) or has_user_map(node)
        for each in expressions
        for node in each.walk()
    )


def has_user_map(node: Expression) -> bool:
    """Whether it applies a user's function as a map, or as moves."""
    if isinstance(node, Distance):
        return node.function is not None
    return any(isinstance(letter, Letter) and letter.function for word in node.words for letter in word)


def require_numbers(stats: Iterable[Stat], what: str) -> None:
    if other := next((stat for stat in stats if stat.kind != "number"), None):
        raise PermdbError(f"{other} is a {other.kind}, and {what} needs a number")
