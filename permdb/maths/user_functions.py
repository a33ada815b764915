"""Wrapping users' Python functions as classes, statistics, maps and moves, with checks of what they return.

A function is called on one `Perm` at a time, unless it is marked `blockwise`. `Perm.apply` uses this module,
so `Perm` cannot be imported here, and callers pass it as `perm_type`.
"""

import operator
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass
from itertools import islice
from typing import Any, Protocol

import numpy as np

from permdb.errors import PermdbError, TooLargeError
from permdb.maths.blocks import Block, Flags, Values, block_of, identity, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import Letter, RegisteredMap, Word
from permdb.maths.notation import parse_word
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import raise_if_cancelled

MAX_NEIGHBOURS = 50_000  # A user's moves may give this many for one permutation; it stops endless generators.


@dataclass(frozen=True)
class blockwise:
    """Mark a function as working on many permutations at once, which is much faster than one at a time.

    Use it as a decorator or as a call, on a function that is given as a class, a statistic or a map.

    Parameters
    ----------
    function : callable
        It gets a NumPy int64 array of shape (n, rows). Each column is a permutation of size n with 1-based
        entries, so `p[0]` holds all the first entries. As a class it returns one truth value for each column,
        as a statistic one integer for each column, and as a map an integer array of the same shape, whose
        columns are the images.

    Returns
    -------
    blockwise
        The marked function, which can still be called on an array.

    Raises
    ------
    PermdbError
        Not here, but from the call that uses the function: if the function fails, or if its result has the
        wrong shape, type or values.

    Examples
    --------
    >>> import permdb
    >>> ends_lower = permdb.blockwise(lambda p: p[-1] < p[0])
    >>> permdb.Database().count(ends_lower, n=4)["count"].to_list()
    [0, 1, 3, 12]
    >>> @permdb.blockwise
    ... def reverse(p):
    ...     return p[::-1]
    >>> permdb.Perm("2413").apply(reverse)
    Perm('3142')
    """

    function: Callable[[Values], Any]

    def __call__(self, p: Values) -> Any:
        return self.function(p)


UserFunction = Callable[[Any], Any]
Entries = tuple[int, ...]


class PermType(Protocol):
    """The two constructors of `Perm` that this module uses: one checks its entries, the other does not."""

    def __call__(self, entries: Any) -> Entries: ...

    def unchecked(self, entries: Entries) -> Entries: ...


def _get_name(function: UserFunction) -> str:
    """Return the name by which messages refer to a user's function; a lambda is called "function"."""
    name = getattr(function.function if isinstance(function, blockwise) else function, "__name__", "")
    return name if name.isidentifier() else "function"


def _call_on_perms(
    function: UserFunction, name: str, p: Block, perm_type: PermType
) -> Iterator[tuple[Entries, Any]]:
    """Yield each permutation of a block with the function's result on it. A failure becomes a PermdbError."""
    for perm in map(perm_type.unchecked, to_tuples(p)):
        raise_if_cancelled()
        try:
            result = function(perm)
        except Exception as error:
            raise PermdbError(f"{name} failed on {perm}: {error!r}") from error
        yield perm, result


def _call_on_block(function: blockwise, name: str, p: Block) -> Values:
    """Return a blockwise function's result on an int64 copy of a block. A failure becomes a PermdbError."""
    try:
        return np.asarray(function(p.astype(np.int64)))
    except Exception as error:
        raise PermdbError(f"{name} failed on a block of size {len(p)}: {error!r}") from error


def _evaluate(function: UserFunction, p: Block, perm_type: PermType, expected: str) -> Values:
    """Return a user's class or statistic on a block, as one int64 for each permutation.

    `expected` says, for the error, what the function should return for one permutation.
    """
    name = _get_name(function)
    if isinstance(function, blockwise) and p.shape[1]:
        values = _call_on_block(function, name, p)
        is_integer_row = values.shape == p.shape[1:] and values.dtype.kind in "biu"
        if not is_integer_row or values.max(initial=0) > (1 << 63) - 1:
            raise PermdbError(
                f"{name} gave {values.dtype} values of shape {values.shape} for a block of shape "
                f"{p.shape}; expected one 64-bit integer or boolean for each column"
            )
        return values.astype(np.int64)
    values = np.empty(p.shape[1], np.int64)
    for row, (perm, value) in enumerate(_call_on_perms(function, name, p, perm_type)):
        try:
            values[row] = int(value) if isinstance(value, np.bool_) else operator.index(value)
        except (TypeError, OverflowError):
            raise PermdbError(f"{name} gave {value!r:.60} for {perm}; expected {expected}") from None
    return values


def class_from_function(function: UserFunction, perm_type: PermType) -> x.Class:
    """Make the class of the permutations on which a user's function returns True."""
    name = _get_name(function)

    def contains(p: Block) -> Flags:
        values = _evaluate(function, p, perm_type, "True or False")
        wrong_values = values[(values != 0) & (values != 1)]
        if len(wrong_values):
            raise PermdbError(f"{name} gave {wrong_values[0]}; a class needs True or False")
        return values.astype(np.bool_)

    return x.ClassFunction(name, contains, local=True)


def stat_from_function(function: UserFunction, perm_type: PermType) -> x.Stat:
    """Make the statistic whose values are the integers that a user's function returns."""

    def evaluate(p: Block) -> Values:
        return _evaluate(function, p, perm_type, "a 64-bit integer")

    return x.StatFunction(_get_name(function), evaluate, local=True)


def _validate_image(name: str, role: str, perm: Entries, result: Any, perm_type: PermType) -> Entries:
    """Convert a function's result on `perm` to a permutation of the same size, or raise a PermdbError.

    `role` is "map" or "move", for the message.
    """
    try:
        image = perm_type(result)
    except PermdbError as error:
        raise PermdbError(f"{name} gave {result!r:.60} for {perm}: {str(error).splitlines()[0]}") from None
    if len(image) != len(perm):
        raise PermdbError(f"{name} gave {image} for {perm}; a {role} keeps the size")
    return image


def _apply_blockwise_map(function: blockwise, name: str, p: Block) -> Block:
    """Return the images of a block under a blockwise function, after checking that they are permutations."""
    images = _call_on_block(function, name, p)
    if images.shape != p.shape or images.dtype.kind not in "iu":
        raise PermdbError(
            f"{name} gave {images.dtype} values of shape {images.shape}; expected integers of shape {p.shape}"
        )
    is_wrong = (np.sort(images, axis=0) != identity(len(p))).any(axis=0)
    if is_wrong.any():
        row = is_wrong.argmax()
        perm = format_permutation(p[:, row].tolist())
        raise PermdbError(f"{name} gave {images[:, row].tolist()} for {perm}, which is not a permutation")
    return images.astype(np.uint8)


def map_from_function(function: UserFunction, perm_type: PermType, name: str | None = None) -> Letter:
    """Make a letter of an operator word from a user's function, whose images are checked at every use.

    The function takes a `Perm` to a permutation of the same size, or is `blockwise`.
    """
    name = name or _get_name(function)

    def apply(p: Block) -> Block:
        if isinstance(function, blockwise) and p.size:
            return _apply_blockwise_map(function, name, p)
        results = _call_on_perms(function, name, p, perm_type)
        images = (_validate_image(name, "map", perm, result, perm_type) for perm, result in results)
        return block_of(images, len(p))

    return Letter(name, function=apply)


def _convert_number_lists(perms: list[Any], n: int) -> Block | None:
    """Return the permutations as a block if all are sequences of the numbers 1..n, and otherwise None.

    This is far quicker than making a `Perm` of each.
    """
    try:
        p = np.array(perms).T
    except ValueError:
        return None
    if p.shape == (n, len(perms)) and p.dtype.kind in "iu" and (np.sort(p, axis=0) == identity(n)).all():
        return np.ascontiguousarray(p, np.uint8)
    return None


def distance_from_function(function: UserFunction, perm_type: PermType, name: str) -> x.Distance:
    """Make the statistic `distance(name)` from a function that yields the neighbours of a `Perm`.

    The neighbours are the permutations that are one move away.
    """

    def list_neighbours(perm: Entries) -> list[Any]:
        # The function may change a list after yielding it, so each is copied at once.
        yielded = islice(function(perm), MAX_NEIGHBOURS + 1)
        return [item.copy() if isinstance(item, list | np.ndarray) else item for item in yielded]

    def find_neighbours(p: Block) -> tuple[Values, Block]:
        results = []
        for perm, neighbours in _call_on_perms(list_neighbours, name, p, perm_type):
            if len(neighbours) > MAX_NEIGHBOURS:
                raise TooLargeError(f"{name} gave more than {MAX_NEIGHBOURS:,} neighbours for {perm}")
            results.append((perm, neighbours))
        all_neighbours = [neighbour for _, neighbours in results for neighbour in neighbours]
        block = _convert_number_lists(all_neighbours, len(p))
        if block is None:
            validated = (
                _validate_image(name, "move", perm, neighbour, perm_type)
                for perm, neighbours in results
                for neighbour in neighbours
            )
            block = block_of(validated, len(p))
        return np.array([len(neighbours) for _, neighbours in results]), block

    return x.Distance(name, find_neighbours)


def resolve_word(
    given: str | UserFunction, perm_type: PermType, maps: Mapping[str, Letter] | None = None
) -> Word:
    """Convert a map that is given as text or as a function to an operator word.

    The text may use the names in `maps`, which are the user's own maps.
    """
    if isinstance(given, RegisteredMap):
        return parse_word(given.name)
    if isinstance(given, str):
        return parse_word(given, maps)
    if not callable(given):
        raise PermdbError(f"expected a map such as 'foata', or a function, not {given!r:.40}")
    return (map_from_function(given, perm_type),)
