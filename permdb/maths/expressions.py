"""Classes and statistics as syntax trees. Printing one gives text that parses back to it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field
from functools import cached_property

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Values
from permdb.maths.maps.registry import Letter, Word, formal_letter, inverted, spell_word
from permdb.maths.patterns.grids import Matrix
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.statistics import STATISTICS
from permdb.maths.statistics.sets import spell_value


class Expression:
    """A function of permutations. `binding` is how tightly its printed form holds together."""

    binding = 9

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


class Class(Expression):
    """A set of permutations."""


class Stat(Expression):
    """An integer for each permutation. If its `kind` is "set" or "partition", the integer stands for one."""

    @property
    def kind(self) -> str:
        return "number"


@dataclass(frozen=True)
class Name(Expression):
    """A name for another expression."""

    name: str
    body: Expression

    def parts(self) -> tuple[Expression, ...]:
        return (self.body,)

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Function(Expression):
    """A definition given as code on blocks.

    `sizes` are the sizes at which it has values, if not all. `local` code stays on the calling thread.
    """

    name: str
    function: Callable[[Block], Values] = field(repr=False)
    sizes: frozenset[int] | None = None
    local: bool = False

    def __str__(self) -> str:
        return self.name


class NamedClass(Name, Class):
    body: Class


class NamedStat(Name, Stat):
    body: Stat

    @property
    def kind(self) -> str:
        return self.body.kind


class ClassFunction(Function, Class):
    pass


class StatFunction(Function, Stat):
    pass


@dataclass(frozen=True)
class Basic(Stat):
    """A statistic of the registry."""

    name: str

    @property
    def kind(self) -> str:
        return STATISTICS[self.name].kind

    def __str__(self) -> str:
        return self.name


@dataclass(frozen=True)
class Size(Stat):
    def __str__(self) -> str:
        return "n"


@dataclass(frozen=True)
class Constant(Stat):
    value: int

    def __str__(self) -> str:
        return str(self.value)


@dataclass(frozen=True)
class Collection(Stat):
    """One set or partition."""

    of_kind: str
    code: int

    @property
    def kind(self) -> str:
        return self.of_kind

    def __str__(self) -> str:
        return spell_value(self.kind, self.code)


def constant(kind: str, value: int) -> Stat:
    return Constant(value) if kind == "number" else Collection(kind, value)


@dataclass(frozen=True)
class Call(Stat):
    """abs, min or max."""

    name: str
    arguments: tuple[Stat, ...]

    def parts(self) -> tuple[Expression, ...]:
        return self.arguments

    def __str__(self) -> str:
        return f"{self.name}({', '.join(map(str, self.arguments))})"


@dataclass(frozen=True)
class OfMap(Expression):
    """Something that follows from one map, written `head`(map)."""

    word: Word
    head = ""

    @property
    def words(self) -> tuple[Word, ...]:
        return (self.word,)

    def __str__(self) -> str:
        return f"{self.head}({spell_word(self.word)})"


class Fertility(OfMap, Stat):
    """The number of preimages."""

    head = "fertility"


class Orbit(OfMap, Stat):
    """The length of the cycle that the permutation ends in."""

    head = "orbit"


@dataclass(frozen=True)
class Occurrences(Stat):
    pattern: Pattern

    def __str__(self) -> str:
        return f"occ({self.pattern})"


@dataclass(frozen=True)
class Composed(Stat):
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
        return f"{self._operand(self.stat)}.{spell_word(self.word)}"


def composed(stat: Stat, word: Word) -> Stat:
    return Composed(stat, word) if word else stat


@dataclass(frozen=True)
class Remainder(Stat):
    stat: Stat
    modulus: int
    binding = 6

    def parts(self) -> tuple[Expression, ...]:
        return (self.stat,)

    def __str__(self) -> str:
        return f"{self._operand(self.stat)} % {self.modulus}"


@dataclass(frozen=True)
class Product(Stat):
    """`sign` is "*", or "//" for division that rounds down."""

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
        return f"{self._operand(self.left)}{'*' if self.sign == '*' else ' // '}{self._operand(self.right)}"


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


@dataclass(frozen=True)
class Everything(Class):
    def __str__(self) -> str:
        return "all"


@dataclass(frozen=True)
class Avoid(Class):
    patterns: tuple[Pattern, ...]

    def __str__(self) -> str:
        return f"Av({', '.join(map(str, self.patterns))})"


@dataclass(frozen=True)
class Grid(Class):
    matrix: Matrix

    def __str__(self) -> str:
        return f"Grid({'; '.join(' '.join(map(str, row)) for row in self.matrix)})"


class Sorted(OfMap, Class):
    """The permutations that a map sends to the identity."""

    head = "Id"


class Fixed(OfMap, Class):
    head = "Fix"


@dataclass(frozen=True)
class Mapped(OfMap, Class):
    source: Class

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)


class ImageOf(Mapped):
    """The image of a class under a map that is not a symmetry."""

    @cached_property
    def undone(self) -> Word | None:
        """The inverse of the map, if it is a bijection of all permutations."""
        back = inverted(self.word)
        return back if Sorted(self.word).is_total and not formal_letter(back) else None

    def __str__(self) -> str:
        return f"{spell_word(self.word)}({self.source})"


class Preimage(Mapped):
    """The permutations in the domain of a map whose image lies in a class."""

    def __str__(self) -> str:
        return f"{spell_word(inverted(self.word))}({self.source})"


@dataclass(frozen=True)
class Image(Class):
    """The image of a class under a symmetry."""

    word: str
    source: Class

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)

    def __str__(self) -> str:
        return f"{self.word}({self.source})"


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


@dataclass(frozen=True)
class Not(Class):
    source: Class
    binding = 3

    def parts(self) -> tuple[Expression, ...]:
        return (self.source,)

    def __str__(self) -> str:
        return f"~({self.source})" if self.source.binding <= Condition.binding else f"~{self.source}"


@dataclass(frozen=True)
class Junction(Class):
    members: tuple[Class, ...]
    sign = ""

    def parts(self) -> tuple[Expression, ...]:
        return self.members

    def __str__(self) -> str:
        return f" {self.sign} ".join(map(self._operand, self.members))


class And(Junction):
    binding, sign = 2, "&"


class Or(Junction):
    binding, sign = 1, "|"


def all_of(*classes: Class) -> Class:
    """The intersection of any number of classes."""
    return And(classes) if len(classes) > 1 else classes[0] if classes else Everything()


def is_local(expressions: Iterable[Expression]) -> bool:
    """Whether any of these runs code that must stay on the calling thread, as Sage's must."""
    return any(
        (isinstance(node, Function) and node.local) or has_own_map(node)
        for each in expressions
        for node in each.walk()
    )


def has_own_map(node: Expression) -> bool:
    """Whether it applies a user's function as a map."""
    return any(isinstance(letter, Letter) and letter.function for word in node.words for letter in word)


def require_numbers(stats: Iterable[Stat], what: str) -> None:
    if other := next((stat for stat in stats if stat.kind != "number"), None):
        raise PermdbError(f"{other} is a {other.kind}, and {what} needs a number")
