"""Users' Python functions as classes, statistics, maps and moves.

They are called on a `Perm`. That can apply one itself, so it lies above this module, and is passed as `kind`.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol

import numpy as np

from permdb.errors import PermdbError, TooLargeError
from permdb.maths.blocks import Block, Values, block_of, identity, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import Letter, RegisteredMap, Word
from permdb.maths.notation import parse_word
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import raise_if_cancelled

MAX_NEIGHBOURS = 50_000


@dataclass(frozen=True)
class blockwise:
    """Marks a function as working on many permutations at once.

    It gets an int64 array of shape (n, rows), whose row j holds the 1-based j-th entries, and returns
    one value for each column; as a map, an array of the same shape.

    >>> import permdb
    >>> ends_lower = permdb.blockwise(lambda p: p[-1] < p[0])
    >>> permdb.Database().count(ends_lower, n=4)["count"].to_list()
    [0, 1, 3, 12]
    """

    function: Callable[[Values], Any]

    def __call__(self, p: Values) -> Any:
        return self.function(p)


UserFunction = Callable[[Any], Any]
Entries = tuple[int, ...]


class PermType(Protocol):
    def __call__(self, entries: Any) -> Entries: ...

    def unchecked(self, entries: Entries) -> Entries: ...


def _name(function: UserFunction) -> str:
    name = getattr(function.function if isinstance(function, blockwise) else function, "__name__", "")
    return name if name.isidentifier() else "function"


def _integer(value: Any) -> int:
    return int(value) if isinstance(value, np.bool_) else operator.index(value)


def _results(function: UserFunction, name: str, p: Block, kind: PermType) -> Iterator[tuple[Entries, Any]]:
    for perm in map(kind.unchecked, to_tuples(p)):
        raise_if_cancelled()
        try:
            result = function(perm)
        except Exception as error:
            raise PermdbError(f"{name} failed on {perm}: {error!r}") from error
        yield perm, result


def _block_result(function: blockwise, name: str, p: Block) -> Values:
    try:
        return np.asarray(function(p.astype(np.int64)))
    except Exception as error:
        raise PermdbError(f"{name} failed on a block of size {len(p)}: {error!r}") from error


def _one_by_one(function: UserFunction, p: Block, is_class: bool, kind: PermType) -> Values:
    values = np.empty(p.shape[1], np.int64)
    for row, (perm, value) in enumerate(_results(function, _name(function), p, kind)):
        try:
            values[row] = _integer(value)
        except (TypeError, OverflowError):
            wanted = "True or False" if is_class else "a 64-bit integer"
            raise PermdbError(f"{_name(function)} gave {value!r:.60} for {perm}; expected {wanted}") from None
    return values


def _at_once(function: blockwise, p: Block) -> Values:
    values = _block_result(function, _name(function), p)
    if values.shape != p.shape[1:] or values.dtype.kind not in "biu" or values.max(initial=0) > (1 << 63) - 1:
        raise PermdbError(
            f"{_name(function)} gave {values.dtype} values of shape {values.shape} for a block of shape "
            f"{p.shape}; expected one 64-bit integer or boolean for each column"
        )
    return values.astype(np.int64)


def _on_blocks(function: UserFunction, is_class: bool, kind: PermType) -> Callable[[Block], Values]:
    def run(p: Block) -> Values:
        if isinstance(function, blockwise) and p.shape[1]:
            values = _at_once(function, p)
        else:
            values = _one_by_one(function, p, is_class, kind)
        if is_class and len(odd := values[(values != 0) & (values != 1)]):
            raise PermdbError(f"{_name(function)} gave {odd[0]}; a class needs True or False")
        return values.astype(np.bool_) if is_class else values

    return run


def class_from_function(function: UserFunction, kind: PermType) -> x.Class:
    return x.ClassFunction(_name(function), _on_blocks(function, True, kind), local=True)


def stat_from_function(function: UserFunction, kind: PermType) -> x.Stat:
    return x.StatFunction(_name(function), _on_blocks(function, False, kind), local=True)


def _checked(name: str, what: str, perm: Entries, given: Any, kind: PermType) -> Entries:
    try:
        image = kind(given)
    except PermdbError as error:
        raise PermdbError(f"{name} gave {given!r:.60} for {perm}: {str(error).splitlines()[0]}") from None
    if len(image) != len(perm):
        raise PermdbError(f"{name} gave {image} for {perm}; a {what} keeps the size")
    return image


def map_from_function(function: UserFunction, kind: PermType, name: str | None = None) -> Letter:
    """A function from a `Perm` to a permutation of the same size, or on blocks, whose results are checked."""
    name = name or _name(function)

    def run(p: Block) -> Block:
        if not isinstance(function, blockwise) or not p.size:
            return block_of(
                (_checked(name, "map", *each, kind) for each in _results(function, name, p, kind)), len(p)
            )
        images = _block_result(function, name, p)
        if images.shape != p.shape or images.dtype.kind not in "iu":
            raise PermdbError(
                f"{name} gave {images.dtype} values of shape {images.shape}; "
                f"expected integers of shape {p.shape}"
            )
        for row in np.flatnonzero((np.sort(images, axis=0) != identity(len(p))).any(axis=0))[:1]:
            perm = format_permutation(p[:, row].tolist())
            raise PermdbError(f"{name} gave {images[:, row].tolist()} for {perm}, which is not a permutation")
        return images.astype(np.uint8)

    return Letter(name, function=run)


def _plain_block(perms: list[Any], n: int) -> Block | None:
    """These as a block, if all are lists of the numbers 1..n. That is far quicker than reading each."""
    try:
        p = np.array(perms).T
    except ValueError:
        return None
    plain = p.shape == (n, len(perms)) and p.dtype.kind in "iu" and (np.sort(p, axis=0) == identity(n)).all()
    return np.ascontiguousarray(p, np.uint8) if plain else None


def distance_from_function(function: UserFunction, kind: PermType, name: str) -> x.Distance:
    """The distance under a function that yields the permutations one move away from a `Perm`."""

    def listed(perm: Entries) -> list[Any]:  # a list that is yielded may be changed afterwards
        found = islice(function(perm), MAX_NEIGHBOURS + 1)
        return [each.copy() if isinstance(each, list | np.ndarray) else each for each in found]

    def neighbours(p: Block) -> tuple[Values, Block]:
        results = []
        for perm, found in _results(listed, name, p, kind):
            if len(found) > MAX_NEIGHBOURS:
                raise TooLargeError(f"{name} gave more than {MAX_NEIGHBOURS:,} neighbours for {perm}")
            results.append((perm, found))
        reached = _plain_block([each for _, found in results for each in found], len(p))
        if reached is None:
            read = (_checked(name, "move", perm, each, kind) for perm, found in results for each in found)
            reached = block_of(read, len(p))
        return np.array([len(found) for _, found in results]), reached

    return x.Distance(name, neighbours)


def resolve_word(given: str | UserFunction, kind: PermType, maps: Mapping[str, Letter] | None = None) -> Word:
    """A map from text, in which `maps` have their names, or from a function."""
    if isinstance(given, RegisteredMap):
        return parse_word(given.name)
    if isinstance(given, str):
        return parse_word(given, maps)
    if not callable(given):
        raise PermdbError(f"expected a map such as 'foata', or a function, not {given!r:.40}")
    return (map_from_function(given, kind),)
