"""The registry of named maps, and the operator words that are made of them.

The notation, `permdb maps`, completion and the manual all take their maps from `MAPS`. An operator word is a
sequence of letters, which act from right to left. A letter is a character such as "S", or a `Letter`. A
formal inverse is the letter f^-1 for a map f that has no inverse: it gives the preimage of a class, and
cannot be applied to a permutation.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from dataclasses import dataclass, field, replace
from inspect import signature
from typing import Any, TypeVar

from permdb.maths.blocks import Block

MapFunction = TypeVar("MapFunction", bound=Callable[..., Block])


@dataclass
class MapDefinition:
    """A registered map: its function on blocks, and what the notation and the manual need to know of it.

    `definition` is the sentence that users see, and `letter` the character that stands for the map, if any.
    `domain` and `codomain` are classes, written in the notation.

    A map with arguments needs two more fields. `usage_example` is an example of its use, such as "power[2]".
    `min_reliable_size(size, *arguments)` turns the `min_reliable_size` of a question about the image into
    that of the same question about the permutation. A map without arguments adds 1 to that size.
    """

    name: str
    definition: str
    function: Callable[..., Block]
    letter: str | None = None
    usage_example: str | None = None
    domain: str = "all"
    codomain: str = "all"
    inverse: Callable[[Block], Block] | None = None
    min_reliable_size: Callable[..., int] | None = None

    def __post_init__(self) -> None:
        has_arguments = self.usage_example or len(signature(self.function).parameters) > 1
        if has_arguments and not self.min_reliable_size:
            raise TypeError(f"{self.name} takes arguments, so it must say what its min_reliable_size is")

    @property
    def title(self) -> str:
        """The name of the map's function as words, such as "stack sort"."""
        return self.function.__name__.replace("_", " ")


MAPS: dict[str, MapDefinition] = {}


class RegisteredMap:
    """The base class of objects, such as `permdb.PHI`, that stand for the registered map called `name`."""

    name: str


def register_map(name: str | None = None, **fields: Any) -> Callable[[MapFunction], MapFunction]:
    """Return a decorator that registers a function on blocks as a map, by default under the function's name.

    The function's docstring becomes the map's definition. `fields` are further fields of `MapDefinition`.
    """

    def register(function: MapFunction) -> MapFunction:
        map_name = name or function.__name__
        definition = " ".join((function.__doc__ or "").split())
        MAPS[map_name] = MapDefinition(map_name, definition, function, **fields)
        return function

    return register


def register_inverse(name: str) -> Callable[[MapFunction], MapFunction]:
    """Return a decorator that registers a function on blocks as the inverse of the map called `name`."""

    def register(function: MapFunction) -> MapFunction:
        MAPS[name].inverse = function
        return function

    return register


@dataclass(frozen=True)
class Letter:
    """A letter of an operator word that no single character stands for. Calling it applies it to a block.

    It is the registered map `name` with the arguments in `argument`, or else a user's `function`. If it is
    `inverted` it stands for the inverse, which is only formal if the map has none.
    """

    name: str
    argument: tuple[Any, ...] = ()
    inverted: bool = False
    function: Callable[[Block], Block] | None = field(default=None, repr=False)

    def __str__(self) -> str:
        text = self.name
        if not self.function:
            definition = MAPS[self.name]
            if definition.letter:
                text = definition.letter
            elif definition.usage_example:
                text = definition.usage_example.partition("[")[0]
        if self.argument:
            text += f"[{', '.join(map(str, self.argument))}]"
        return f"{text}^-1" if self.inverted else text

    @property
    def is_formal(self) -> bool:
        """Whether this letter asks for the inverse of a map that has no registered inverse."""
        return self.inverted and (self.function is not None or MAPS[self.name].inverse is None)

    @property
    def domain(self) -> str:
        """The class of permutations that this letter can be applied to, written in the notation."""
        if self.function:
            return "all"
        definition = MAPS[self.name]
        return definition.codomain if self.inverted else definition.domain

    def __call__(self, p: Block) -> Block:
        if self.function:
            return self.function(p)
        definition = MAPS[self.name]
        if self.inverted and definition.inverse:
            return definition.inverse(p)
        return definition.function(p, *self.argument)


# An operator word. If all its letters are characters it is a string, as "SrS" is.
Word = Sequence[str | Letter]


def make_word(letters: Iterable[str | Letter]) -> Word:
    """Return the operator word with these letters: a string if all are characters, and otherwise a tuple."""
    word = tuple(letters)
    return "".join(map(str, word)) if all(isinstance(letter, str) for letter in word) else word


def format_word(word: Word) -> str:
    """Write an operator word in the notation, such as "SrS" or "foata^-1.i"."""
    return word if isinstance(word, str) else ".".join(map(str, word))


def min_reliable_size_through(word: Word, size: int) -> int:
    """Return the `min_reliable_size` of a question that is asked of the image under an operator word.

    `size` is the `min_reliable_size` of the question by itself.
    """
    for letter in word:
        if isinstance(letter, Letter) and letter.argument:
            rule = MAPS[letter.name].min_reliable_size
            size = rule(max(1, size), *letter.argument) if rule else size + 1
        else:
            size += 1
    return size


def _invert_letter(letter: str | Letter) -> str | Letter:
    """Return the letter for the inverse of a letter's map, as a character where one stands for it."""
    if isinstance(letter, str):
        if letter in "rci":  # These three are involutions.
            return letter
        name = next(definition.name for definition in MAPS.values() if definition.letter == letter)
        return Letter(name, inverted=True)
    if not letter.inverted:
        return replace(letter, inverted=True)
    character = None if letter.argument or letter.function else MAPS[letter.name].letter
    return character or replace(letter, inverted=False)


def invert_word(word: Word) -> Word:
    """Return the inverse of an operator word, with a formal inverse for each map that has no inverse."""
    return make_word(map(_invert_letter, reversed(word)))


def find_formal_inverse(word: Word) -> Letter | None:
    """Return the first letter of a word that asks for the inverse of a map that has none, or else None."""
    return next((letter for letter in word if isinstance(letter, Letter) and letter.is_formal), None)
