"""The list from which the notation, `permdb maps`, completion and the manual take their maps."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any, TypeVar

from permdb.maths.blocks import Block

F = TypeVar("F", bound=Callable[..., Block])


@dataclass
class MapDefinition:
    """`domain` and `codomain` are classes, as text.

    A map with arguments has an example, `takes`, and a `horizon`: from that of a question about the image,
    and the arguments, to that of the same question about the permutation. Any other map adds 1.
    """

    name: str
    definition: str
    function: Callable[..., Block]
    letter: str | None = None
    takes: str | None = None
    domain: str = "all"
    codomain: str = "all"
    inverse: Callable[[Block], Block] | None = None
    horizon: Callable[..., int] | None = None

    def __post_init__(self) -> None:
        if (self.takes or len(signature(self.function).parameters) > 1) and not self.horizon:
            raise TypeError(f"{self.name} takes arguments, so it must say what its horizon is")

    @property
    def title(self) -> str:
        return self.function.__name__.replace("_", " ")


MAPS: dict[str, MapDefinition] = {}


class RegisteredMap:
    """An object that stands for the map `name` of the list."""

    name: str


def register_map(name: str | None = None, **facts: Any) -> Callable[[F], F]:
    """Register a function on blocks as a map. Its docstring is its definition."""

    def register(function: F) -> F:
        key = name or function.__name__
        MAPS[key] = MapDefinition(key, " ".join((function.__doc__ or "").split()), function, **facts)
        return function

    return register


def register_inverse(name: str) -> Callable[[F], F]:
    """Register a function on blocks as the inverse of a map."""

    def register(function: F) -> F:
        MAPS[name].inverse = function
        return function

    return register


@dataclass(frozen=True)
class Letter:
    """A map in a word that no single character stands for: a registered one, or a user's `function`.

    An `inverted` one that is no bijection can only be applied to a class, whose preimage it gives.
    """

    name: str
    argument: tuple[Any, ...] = ()
    inverted: bool = False
    function: Callable[[Block], Block] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        known = None if self.function else MAPS[self.name]
        head = (known and (known.letter or (known.takes or "").partition("[")[0])) or self.name
        return (
            head
            + (f"[{', '.join(map(str, self.argument))}]" if self.argument else "")
            + "^-1" * self.inverted
        )

    @property
    def is_formal(self) -> bool:
        return self.inverted and (self.function is not None or MAPS[self.name].inverse is None)

    @property
    def domain(self) -> str:
        return (
            "all" if self.function else MAPS[self.name].codomain if self.inverted else MAPS[self.name].domain
        )

    def __call__(self, p: Block) -> Block:
        if self.function:
            return self.function(p)
        known = MAPS[self.name]
        return known.inverse(p) if self.inverted and known.inverse else known.function(p, *self.argument)


# Maps that act one after the other, from the right. It is a string if all are characters, as "SrS" is.
Word = Sequence[str | Letter]


def make_word(letters: Iterable[str | Letter]) -> Word:
    word = tuple(letters)
    return "".join(map(str, word)) if all(isinstance(letter, str) for letter in word) else word


def format_word(word: Word) -> str:
    return word if isinstance(word, str) else ".".join(map(str, word))


def min_reliable_size_through(word: Word, horizon: int) -> int:
    """The horizon of a question about the image under a word, given that of the question itself."""
    for letter in word:
        if isinstance(letter, Letter) and letter.argument and (rule := MAPS[letter.name].horizon):
            horizon = rule(max(1, horizon), *letter.argument)
        else:
            horizon += 1
    return horizon


def invert_word(word: Word) -> Word:
    """The inverse of a word, with formal letters for the maps that have none."""

    def one(letter: str | Letter) -> str | Letter:
        if isinstance(letter, str):
            name = next(known.name for known in MAPS.values() if known.letter == letter)
            return letter if letter in "rci" else Letter(name, inverted=True)
        plain = letter.inverted and not letter.argument and not letter.function and MAPS[letter.name].letter
        return plain or replace(letter, inverted=not letter.inverted)

    return make_word(map(one, reversed(word)))


def find_formal_inverse(word: Word) -> Letter | None:
    """The first letter that asks for the inverse of a map that has none."""
    return next((letter for letter in word if isinstance(letter, Letter) and letter.is_formal), None)
