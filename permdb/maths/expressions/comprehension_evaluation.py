"""Evaluating comprehensions on a block, for many tuples and many permutations at once.

The last axis of every array runs over the permutations. Each comprehension puts an axis for its tuples in
front of the axes of the comprehensions around it. An array has length 1 on the axes that it does not depend
on, so whatever does not depend on a variable, or on the permutation, is computed once.

A value can be *missing*, as after a division by zero. That is recorded beside the values, and becomes an
error only when it is clear that no comprehension or condition leaves the value out.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from permdb.errors import PermdbError, TooLargeError
from permdb.maths.blocks import Block, Flags, Values, as_uint8, count_true
from permdb.maths.bounded_arrays import BoundedArray, apply_operation
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehension_folds import FOLDS, ONE, negate
from permdb.maths.expressions.comprehensions import Comprehension, EntryAt, Variable
from permdb.maths.maps.registry import Word
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.statistics.sets import MAX_SET_ELEMENT
from permdb.monitor import raise_if_cancelled

_MAX_ARRAY_CELLS = 1_000_000  # Tuples are taken in chunks that keep arrays this small, if the block allows.
# From this many cells for each tuple on, a chunk varies only its last variable. Its entries can then be read
# from the block in place, without a copy.
_MIN_IN_PLACE_CELLS = 30_000

# These bits say why a value is missing.
_SUBSCRIPT_OUTSIDE = 1
_DIVISION_BY_ZERO = 2
_BAD_SET_ELEMENT = 4

_ONE_EMPTY_TUPLE = np.empty((0, 1), np.uint8)  # A comprehension without variables goes through this tuple.


class BatchLike(Protocol):
    """The part of `evaluation.Batch` that is needed here. Importing that class would make a circle."""

    p: Block
    n: int
    rows: int

    def image(self, word: Word) -> BatchLike: ...

    def evaluate(self, expression: x.Expression) -> Values: ...


class _Result(NamedTuple):
    """The values of an expression, with bits that say where and why a value is missing.

    Where `missing` has a bit set, `values` holds something arbitrary within its bounds. If `missing` is None,
    every value is present.
    """

    values: BoundedArray
    missing: Values | None = None


def _merge_missing(first: Values | None, second: Values | None) -> Values | None:
    """Return the union of two arrays of reasons for missing values, where None stands for no reasons."""
    if first is None:
        return second
    return first if second is None else first | second


def _intersect_flags(first: Flags, second: Flags) -> Flags:
    """Return `first & second`. It is computed on bytes, since NumPy is slow to broadcast truth values."""
    return np.asarray(as_uint8(first) & as_uint8(second)).view(np.bool_)


def _combine(left: _Result, sign: str, right: _Result) -> _Result:
    """Apply an operation or a relation to two results. A division by zero gives a missing value."""
    operand = right.values
    missing = _merge_missing(left.missing, right.missing)
    if sign in ("//", "%") and operand.low <= 0 <= operand.high:
        is_zero = operand.array == 0
        operand = BoundedArray(np.where(is_zero, 1, operand.array), operand.low, max(1, operand.high))
        missing = _merge_missing(missing, as_uint8(is_zero) * _DIVISION_BY_ZERO)
    return _Result(apply_operation(left.values, sign, operand), missing)


def _logical_not(result: _Result) -> _Result:
    return _Result(BoundedArray.truth(~result.values.array), result.missing)


def _guard_missing(missing: Values | None, guard: Flags) -> Values | None:
    """Clear the reasons for missing values where an earlier condition, `guard`, is false.

    A subscript outside 1..n is not cleared, because it leaves out its tuple wherever it stands.
    """
    if missing is None:
        return None
    relevant: Values = as_uint8(guard) * (_DIVISION_BY_ZERO | _BAD_SET_ELEMENT) | _SUBSCRIPT_OUTSIDE
    return missing & relevant


def _logical_and(first: _Result, second: _Result) -> _Result:
    """Return the conjunction of two conditions, in which the first guards the second."""
    guard = first.values.array
    return _Result(
        BoundedArray.truth(_intersect_flags(guard, second.values.array)),
        _merge_missing(first.missing, _guard_missing(second.missing, guard)),
    )


def _restrict_to_set_elements(result: _Result) -> _Result:
    """Mark as missing the values that a set cannot hold."""
    array, low, high = result.values
    if 0 <= low <= high <= MAX_SET_ELEMENT:
        return result
    is_bad = (array < 0) | (array > MAX_SET_ELEMENT)
    return _Result(
        BoundedArray(np.where(is_bad, 0, array), 0, MAX_SET_ELEMENT),
        _merge_missing(result.missing, as_uint8(is_bad) * _BAD_SET_ELEMENT),
    )


@lru_cache(maxsize=16)
def _list_tuples(links: tuple[str, ...], n: int) -> Values:
    """Return all tuples in 1..n that obey the links, in lexicographic order, as shape (variables, tuples)."""
    tuples = np.arange(1, n + 1, dtype=np.uint8)[None]
    for link in links:
        least = np.ones_like(tuples[-1], np.int32) if link == "," else tuples[-1] + np.int32(link == "<")
        counts = n + 1 - least
        new_values = np.arange(counts.sum(), dtype=np.int32) - np.repeat(np.cumsum(counts) - n - 1, counts)
        tuples = np.vstack([np.repeat(tuples, counts, axis=1), new_values.astype(np.uint8)])
    return tuples


def _slice_tuples(tuples: Values, max_length: int, vary_last_only: bool) -> Iterator[slice]:
    """Cut an array of tuples into slices of at most `max_length` tuples.

    With `vary_last_only`, the tuples of one slice differ only in their last variable.
    """
    cuts: list[int] = []
    if vary_last_only:
        prefix_changes = (tuples[:-1, 1:] != tuples[:-1, :-1]).any(axis=0)
        cuts = (np.flatnonzero(prefix_changes) + 1).tolist()
    for low, high in pairwise([0, *cuts, tuples.shape[1]]):
        for start in range(low, high, max_length):
            yield slice(start, min(start + max_length, high))


@dataclass
class _Scope:
    """A batch of permutations, with values for the variables of the comprehensions being evaluated.

    The values form `tuple_count` tuples in all, on `depth` axes. `cache` holds the results that depend on no
    variable, and `images` the batches under operator words. All scopes of one evaluation share these two.
    """

    batch: BatchLike
    variables: dict[str, BoundedArray] = field(default_factory=dict)
    depth: int = 0
    tuple_count: int = 1
    cache: dict[tuple[BatchLike, object], _Result] = field(default_factory=dict)
    images: dict[tuple[BatchLike, Word], BatchLike] = field(default_factory=dict)

    def evaluate(self, node: x.Expression) -> _Result:
        """Return the values of an expression for every tuple of this scope and every permutation."""
        match node:
            case Variable():
                return _Result(self.variables[node.name])
            case EntryAt():
                return self._evaluate_entry(node)
            case x.Constant():
                return _Result(BoundedArray.constant(node.value))
            case x.Size():
                return _Result(BoundedArray.constant(self.batch.n))
            case x.Condition(left, sign, right) | x.Product(left, sign, right):
                return _combine(self.evaluate(left), sign, self.evaluate(right))
            case x.Sum(first, terms):
                total = self.evaluate(first)
                for sign, term in terms:
                    total = _combine(total, sign, self.evaluate(term))
                return total
            case x.Remainder(inner, modulus):
                return _combine(self.evaluate(inner), "%", _Result(BoundedArray.constant(modulus)))
            case x.Call("abs", (inner,)):
                values, missing = self.evaluate(inner)
                return _Result(apply_operation(values, "max", negate(values)), missing)
            case x.Call(name, arguments):
                return reduce(lambda left, right: _combine(left, name, right), map(self.evaluate, arguments))
            case x.Not(source):
                return _logical_not(self.evaluate(source))
            case x.And(members):
                return reduce(_logical_and, map(self.evaluate, members))
            case x.Or(members):
                negations = (_logical_not(self.evaluate(member)) for member in members)
                return _logical_not(reduce(_logical_and, negations))
            case x.StatOfImage(inner, word):
                if (self.batch, word) not in self.images:
                    self.images[self.batch, word] = self.batch.image(word)
                return replace(self, batch=self.images[self.batch, word]).evaluate(inner)
            case Comprehension() if node.free_variables:
                return self._evaluate_comprehension(node)
        return self._evaluate_without_variables(node)

    def _evaluate_without_variables(self, node: x.Expression) -> _Result:
        """Return the values of an expression that uses no variable in scope. They are computed only once."""
        key = (self.batch, node)
        if key not in self.cache:
            if isinstance(node, Comprehension):
                outermost = replace(self, variables={}, depth=0, tuple_count=1)
                self.cache[key] = outermost._evaluate_comprehension(node)
            else:
                self.cache[key] = _Result(BoundedArray.of(self.batch.evaluate(node)))
        return self.cache[key]

    def _get_array(self, name: str) -> BoundedArray:
        """Return the array "p", "pos" or "code" of every permutation, in the shape of the block."""
        p, n = self.batch.p, self.batch.n
        if name != "code":
            return BoundedArray(p if name == "p" else self.batch.image("i").p, 1, n)
        key = (self.batch, name)
        if key not in self.cache:
            code = np.array([count_true(p[:j] > p[j]) for j in range(n)])
            self.cache[key] = _Result(BoundedArray(code, 0, n - 1))
        return self.cache[key].values

    def _evaluate_entry(self, entry: EntryAt) -> _Result:
        """Return the values of an entry such as `p[i + 1]`, missing where the subscript is outside 1..n."""
        (subscripts, low, high), missing = self.evaluate(entry.subscript)
        n, rows = self.batch.n, self.batch.rows
        if not n:
            return _Result(ONE, np.full(1, _SUBSCRIPT_OUTSIDE, np.uint8))
        if low < 1 or high > n:
            outside = (subscripts < 1) | (subscripts > n)
            subscripts = np.where(outside, 1, subscripts)
            low, high = 1, n
            if outside.any():
                if missing is not None:
                    outside = outside & (missing == 0)  # A subscript that is itself missing is arbitrary.
                missing = _merge_missing(missing, as_uint8(outside))  # The byte 1 is _SUBSCRIPT_OUTSIDE.
        array, least, most = self._get_array(entry.array)
        if low == high:
            entries = array[low - 1]
        elif subscripts.shape[-1] > 1:
            # The subscript depends on the permutation, so each entry is picked from the flattened array.
            entries = array.take(subscripts.astype(np.intp) * rows + np.arange(-rows, 0))
        elif subscripts.size == high - low + 1 and subscripts.ravel().tolist() == list(range(low, high + 1)):
            # Consecutive subscripts are read in place.
            entries = array[low - 1 : high].reshape(*subscripts.shape[:-1], rows)
        else:
            entries = array.take(subscripts[..., 0] - 1, axis=0)
        return _Result(BoundedArray(entries, least, most), missing)

    def _bind(self, comprehension: Comprehension, tuples: Values) -> _Scope:
        """Return the scope inside a comprehension, where its variables run over `tuples` on a new axis."""
        variables = dict(self.variables)
        count = tuples.shape[1]
        shape = (count,) + (1,) * (self.depth + 1)
        for name, row in zip(comprehension.variables, tuples, strict=True):
            values = BoundedArray.of(row.reshape(shape))
            variables[name] = BoundedArray.constant(values.low) if values.low == values.high else values
        return _Scope(
            self.batch, variables, self.depth + 1, self.tuple_count * count, self.cache, self.images
        )

    def _broadcast_to_tuples(self, array: Values, count: int) -> Values:
        """Give an array all the axes of this scope, with length `count` on that of the innermost tuples."""
        array = array.reshape((1,) * (self.depth + 1 - array.ndim) + array.shape)
        return array if len(array) == count else np.broadcast_to(array, (count, *array.shape[1:]))

    def _chunk_tuples(self, comprehension: Comprehension) -> Iterator[tuple[Values, Flags | None]]:
        """Yield, in chunks, the tuples of a comprehension that can pass its static tests.

        Those tests may involve the outer variables, so each chunk comes with flags that say where they
        pass, or with None if they pass everywhere.
        """
        n = self.batch.n
        all_tuples = _list_tuples(comprehension.links, n) if comprehension.variables else _ONE_EMPTY_TUPLE
        cells_per_tuple = self.tuple_count * self.batch.rows
        inner_tuples = max((inner.count_tuples(n) for inner in comprehension.dependents), default=1)
        chunk_length = max(1, _MAX_ARRAY_CELLS // (cells_per_tuple * inner_tuples + 1))
        # Static tests do not look at the permutations, so they can take many more tuples at once.
        static_length = max(1, _MAX_ARRAY_CELLS // 8 // self.tuple_count)
        for start in range(0, all_tuples.shape[1], static_length):
            tuples = all_tuples[:, start : start + static_length]
            passed = None
            if comprehension.static_tests:
                scope = self._bind(comprehension, tuples)
                verdict = reduce(_logical_and, map(scope.evaluate, comprehension.static_tests))
                passed = scope._broadcast_to_tuples(verdict.values.array, tuples.shape[1])
                passes_somewhere = passed.reshape(len(passed), -1).any(axis=1)
                tuples, passed = tuples[:, passes_somewhere], passed[passes_somewhere]
            for chunk in _slice_tuples(tuples, chunk_length, cells_per_tuple >= _MIN_IN_PLACE_CELLS):
                yield tuples[:, chunk], None if passed is None or passed[chunk].all() else passed[chunk]

    def _evaluate_chunk(
        self, comprehension: Comprehension, tuples: Values, passed: Flags | None
    ) -> tuple[Flags, BoundedArray, Values | None]:
        """Evaluate the filters and the body of a comprehension on one chunk from `_chunk_tuples`.

        Return which tuples have an effect, their values, and the reasons, if any, for which the value of the
        whole comprehension is missing.
        """
        scope, count = self._bind(comprehension, tuples), tuples.shape[1]
        tests = list(map(scope.evaluate, comprehension.dynamic_tests))
        if passed is not None or not tests:
            tests.append(_Result(BoundedArray.truth(np.ones(1, np.bool_) if passed is None else passed)))
        verdict = reduce(_logical_and, tests)
        has_effect = verdict.values.array
        body = scope.evaluate(comprehension.body) if isinstance(comprehension.body, x.Stat) else _Result(ONE)
        if comprehension.head == "set":
            body = _restrict_to_set_elements(body)
        missing = _merge_missing(verdict.missing, _guard_missing(body.missing, has_effect))
        errors = None
        if missing is not None:
            # A subscript outside 1..n only leaves out its tuple. The other reasons count in what remains.
            in_range = missing & _SUBSCRIPT_OUTSIDE == 0
            has_effect = _intersect_flags(has_effect, in_range)
            if missing.max() > _SUBSCRIPT_OUTSIDE:
                remains = in_range if passed is None else _intersect_flags(in_range, passed)
                missing = scope._broadcast_to_tuples(missing * as_uint8(remains), count)
                errors = np.bitwise_or.reduce(missing, axis=0)
        return scope._broadcast_to_tuples(has_effect, count), body.values, errors

    def _evaluate_comprehension(self, comprehension: Comprehension) -> _Result:
        """Return the values of a comprehension, by folding its terms one chunk of tuples at a time."""
        missing: Values | None = None

        def generate_terms() -> Iterator[tuple[Flags, BoundedArray]]:
            nonlocal missing
            for tuples, passed in self._chunk_tuples(comprehension):
                raise_if_cancelled()
                has_effect, body_values, errors = self._evaluate_chunk(comprehension, tuples, passed)
                missing = _merge_missing(missing, errors)
                yield has_effect, body_values

        values = FOLDS[comprehension.head](generate_terms())
        return _Result(values, missing)


def _explain_missing_value(node: x.Expression, missing: Values, batch: BatchLike) -> str:
    """Return a message that names the first permutation on which an expression has no value, and says why."""
    index = int(missing.astype(np.bool_).argmax())
    perm = format_permutation(batch.p[:, index].tolist())
    if missing[index] & _SUBSCRIPT_OUTSIDE:
        return (
            f"{node} has no value on {perm}, where a subscript is outside 1..{batch.n}; "
            f"leave such permutations out, or write max(k: {node}), which is 0 there"
        )
    if missing[index] & _DIVISION_BY_ZERO:
        return f"{node} divides by zero on {perm}"
    return f"{node} has an element outside 0..{MAX_SET_ELEMENT} on {perm}, which no set can hold"


def evaluate(node: EntryAt | Comprehension, batch: BatchLike) -> Values:
    """Return the value of an entry or a comprehension on each permutation of a batch.

    A class gives flags, and a statistic integers. Raise PermdbError if some permutation has no value.
    """
    if not batch.rows:
        return np.empty(0, np.bool_ if isinstance(node, x.Class) else np.int64)
    try:
        values, missing = _Scope(batch).evaluate(node)
    except OverflowError:
        raise TooLargeError(f"{node} does not fit in 64 bits") from None
    if missing is not None and missing.any():
        raise PermdbError(_explain_missing_value(node, missing, batch))
    array = np.broadcast_to(values.array, batch.rows)
    if isinstance(node, x.Class):
        return array.astype(np.bool_)
    is_set = isinstance(node, Comprehension) and node.head == "set"
    fits_in_byte = not is_set and 0 <= values.low <= values.high < 256
    return array.astype(np.uint8 if fits_in_byte else np.int64)
