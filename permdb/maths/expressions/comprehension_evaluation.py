"""Evaluating forms on a block, for many tuples and many permutations at once.

The last axis of every array runs over the permutations. Each form puts an axis for its tuples in front of
those of the forms around it. An array has length 1 on the axes that it does not depend on, so what does not
depend on a variable, or on the permutation, is worked out once.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator
from dataclasses import dataclass, field, replace
from functools import lru_cache, reduce
from itertools import pairwise
from typing import NamedTuple, Protocol

import numpy as np

from permdb.errors import PermdbError, TooLargeError
from permdb.maths.blocks import Block, Flags, Values, as_uint8, count_true
from permdb.maths.bounded_arrays import BoundedArray, apply_operation, sum_first_axis
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import Comprehension, EntryAt, Variable
from permdb.maths.maps.registry import Word
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.statistics.sets import MAX_SET_ELEMENT
from permdb.monitor import raise_if_cancelled

_CELLS = 1_000_000  # in one array, unless the block alone has more
_WIDE = 30_000  # permutations, from which it pays to read rows in place, a run of tuples at a time

# Why a value is missing. It is no error until it is known that no form or condition leaves the value out.
_OUTSIDE, _ZERO, _ELEMENT = 1, 2, 4
_ZERO_VALUE, _ONE = BoundedArray.constant(0), BoundedArray.constant(1)
_NOTHING = np.int64(-(1 << 63))


class Permutations(Protocol):
    """What is needed of a `Batch`, which lies above this module."""

    p: Block
    n: int
    rows: int

    def image(self, word: Word) -> Permutations: ...

    def evaluate(self, expression: x.Expression) -> Values: ...


class _Result(NamedTuple):
    """Where `missing` has a bit set, `values` holds something arbitrary within its bounds."""

    values: BoundedArray
    missing: Values | None = None


def _either(a: Values | None, b: Values | None) -> Values | None:
    return b if a is None else a if b is None else a | b


def _both(a: Flags, b: Flags) -> Flags:
    """As bytes, since NumPy is slow to broadcast truth values."""
    return np.asarray(as_uint8(a) & as_uint8(b)).view(np.bool_)


def _apply(a: _Result, sign: str, b: _Result) -> _Result:
    divisor, missing = b.values, _either(a.missing, b.missing)
    if sign in ("//", "%") and divisor.low <= 0 <= divisor.high:
        zero = divisor.array == 0
        divisor = BoundedArray(np.where(zero, 1, divisor.array), divisor.low, max(1, divisor.high))
        missing = _either(missing, as_uint8(zero) * _ZERO)
    return _Result(apply_operation(a.values, sign, divisor), missing)


def _negated(a: _Result) -> _Result:
    return _Result(BoundedArray.truth(~a.values.array), a.missing)


def _if_needed(missing: Values | None, needed: Flags) -> Values | None:
    """A condition guards against a division by zero after it. A subscript counts wherever it stands."""
    return None if missing is None else missing & (as_uint8(needed) * (_ZERO | _ELEMENT) | _OUTSIDE)


def _and(a: _Result, b: _Result) -> _Result:
    flags = a.values.array
    return _Result(
        BoundedArray.truth(_both(flags, b.values.array)), _either(a.missing, _if_needed(b.missing, flags))
    )


@lru_cache(maxsize=16)
def _tuples(links: tuple[str, ...], n: int) -> Block:
    """A row for each variable, with the tuples in lexicographic order."""
    found = np.arange(1, n + 1, dtype=np.uint8)[None]
    for link in links:
        least = np.ones_like(found[-1], np.int32) if link == "," else found[-1] + np.int32(link == "<")
        counts = n + 1 - least
        last = np.arange(counts.sum(), dtype=np.int32) - np.repeat(np.cumsum(counts) - n - 1, counts)
        found = np.vstack([np.repeat(found, counts, axis=1), last.astype(np.uint8)])
    return found


@dataclass
class _Scope:
    """The permutations, and the tuples in hand: `cells` of them in all, on `depth` axes.

    `known` holds what depends on no variable.
    """

    batch: Permutations
    variables: dict[str, BoundedArray] = field(default_factory=dict)
    depth: int = 0
    cells: int = 1
    known: dict[tuple[Permutations, object], _Result] = field(default_factory=dict)
    images: dict[tuple[Permutations, Word], Permutations] = field(default_factory=dict)

    def result(self, node: x.Expression) -> _Result:
        match node:
            case Variable():
                return _Result(self.variables[node.name])
            case EntryAt():
                return self._entry(node)
            case x.Constant():
                return _Result(BoundedArray.constant(node.value))
            case x.Size():
                return _Result(BoundedArray.constant(self.batch.n))
            case x.Condition(left, sign, right) | x.Product(left, sign, right):
                return _apply(self.result(left), sign, self.result(right))
            case x.Sum(first, terms):
                return reduce(lambda a, t: _apply(a, t[0], self.result(t[1])), terms, self.result(first))
            case x.Remainder(inner, modulus):
                return _apply(self.result(inner), "%", _Result(BoundedArray.constant(modulus)))
            case x.Call("abs", (inner,)):
                found = self.result(inner)
                return _apply(found, "max", _apply(_Result(_ZERO_VALUE), "-", found))
            case x.Call(name, arguments):
                return reduce(lambda a, b: _apply(a, name, b), map(self.result, arguments))
            case x.Not(source):
                return _negated(self.result(source))
            case x.And(members):
                return reduce(_and, map(self.result, members))
            case x.Or(members):
                return _negated(reduce(_and, (_negated(self.result(each)) for each in members)))
            case x.StatOfImage(inner, word):
                if (self.batch, word) not in self.images:
                    self.images[self.batch, word] = self.batch.image(word)
                return replace(self, batch=self.images[self.batch, word]).result(inner)
            case Comprehension() if node.free:
                return self._form(node)
        if (key := (self.batch, node)) not in self.known:
            self.known[key] = (
                replace(self, variables={}, depth=0, cells=1)._form(node)
                if isinstance(node, Comprehension)
                else _Result(BoundedArray.of(self.batch.evaluate(node)))
            )
        return self.known[key]

    def _row(self, name: str) -> BoundedArray:
        p, n = self.batch.p, self.batch.n
        if name != "code":
            return BoundedArray(p if name == "p" else self.batch.image("i").p, 1, n)
        if (key := (self.batch, name)) not in self.known:
            self.known[key] = _Result(
                BoundedArray(np.array([count_true(p[:j] > p[j]) for j in range(n)]), 0, n - 1)
            )
        return self.known[key].values

    def _entry(self, entry: EntryAt) -> _Result:
        (at, low, high), missing = self.result(entry.subscript)
        n, rows = self.batch.n, self.batch.rows
        if not n:
            return _Result(_ONE, np.full(1, _OUTSIDE, np.uint8))
        if low < 1 or high > n:
            outside = (at < 1) | (at > n)
            at, low, high = np.where(outside, 1, at), 1, n
            if outside.any():
                missing = _either(missing, as_uint8(outside if missing is None else outside & (missing == 0)))
        table, least, most = self._row(entry.row)
        if low == high:
            found = table[low - 1]
        elif at.shape[-1] > 1:
            found = table.take(at.astype(np.intp) * rows + np.arange(-rows, 0))
        elif at.size == high - low + 1 and at.ravel().tolist() == list(range(low, high + 1)):
            found = table[low - 1 : high].reshape(*at.shape[:-1], rows)
        else:
            found = table.take(at[..., 0] - 1, axis=0)
        return _Result(BoundedArray(found, least, most), missing)

    def _bound(self, form: Comprehension, tuples: Block) -> _Scope:
        variables, count = dict(self.variables), tuples.shape[1]
        for name, row in zip(form.variables, tuples, strict=True):
            found = BoundedArray.of(row.reshape(count, *[1] * (self.depth + 1)))
            variables[name] = BoundedArray.constant(found.low) if found.low == found.high else found
        return _Scope(self.batch, variables, self.depth + 1, self.cells * count, self.known, self.images)

    def _spread(self, array: Values, count: int) -> Values:
        """With the axis of the innermost form's tuples at its full length."""
        array = array.reshape((1,) * (self.depth + 1 - array.ndim) + array.shape)
        return array if len(array) == count else np.broadcast_to(array, (count, *array.shape[1:]))

    def _batches(self, form: Comprehension, tests: list[x.Class]) -> Iterator[tuple[Block, Flags | None]]:
        """The tuples that may pass static tests, a few at a time; and where they do, unless everywhere."""
        n, width = self.batch.n, self.cells * self.batch.rows
        every = _tuples(form.links, n) if form.variables else np.empty((0, 1), np.uint8)
        step = max(1, _CELLS // (width * max((inner.tuples(n) for inner in form.dependents), default=1) + 1))
        for start in range(0, every.shape[1], many := max(1, _CELLS // 8 // self.cells)):
            tuples, passed = every[:, start : start + many], None
            if tests:
                scope = self._bound(form, tuples)
                passed = scope._spread(reduce(_and, map(scope.result, tests)).values.array, tuples.shape[1])
                kept = passed.reshape(len(passed), -1).any(axis=1)
                tuples, passed = tuples[:, kept], passed[kept]
            runs = np.flatnonzero((tuples[:-1, 1:] != tuples[:-1, :-1]).any(axis=0)) if width >= _WIDE else ()
            for low, high in pairwise([0, *(end + 1 for end in runs), tuples.shape[1]]):
                for part in (slice(k, min(k + step, high)) for k in range(low, high, step)):
                    yield tuples[:, part], None if passed is None or passed[part].all() else passed[part]

    def _terms(self, form: Comprehension, missing: list[Values]) -> Iterator[tuple[Flags, BoundedArray]]:
        """For each batch of tuples, which of them have an effect, and their values. Adds to `missing`."""
        static, filters = form.tests
        for tuples, passed in self._batches(form, static):
            raise_if_cancelled()
            scope, count = self._bound(form, tuples), tuples.shape[1]
            tests = list(map(scope.result, filters))
            if passed is not None or not tests:
                tests.append(_Result(BoundedArray.truth(np.ones(1, np.bool_) if passed is None else passed)))
            (flags, _, _), lost = reduce(_and, tests)
            values, absent = scope.result(form.body) if isinstance(form.body, x.Stat) else _Result(_ONE)
            if form.head == "set" and not 0 <= values.low <= values.high <= MAX_SET_ELEMENT:
                unfit = (values.array < 0) | (values.array > MAX_SET_ELEMENT)
                values = BoundedArray(np.where(unfit, 0, values.array), 0, MAX_SET_ELEMENT)
                absent = _either(absent, as_uint8(unfit) * _ELEMENT)
            if (lost := _either(lost, _if_needed(absent, flags))) is not None:
                inside = lost & _OUTSIDE == 0
                flags = _both(flags, inside)
                if lost.max() > _OUTSIDE:
                    lost = lost * as_uint8(inside if passed is None else _both(inside, passed))
                    lost = np.bitwise_or.reduce(scope._spread(lost, count), axis=0)
                    missing[:] = [reduce(np.bitwise_or, missing, lost)]
            yield scope._spread(flags, count), values

    def _form(self, form: Comprehension) -> _Result:
        missing: list[Values] = []
        values = _FOLDS[form.head](self._terms(form, missing))
        return _Result(values, missing[0] if missing else None)


Terms = Iterable[tuple[Flags, BoundedArray]]


def _any(terms: Terms) -> BoundedArray:
    found = np.zeros(1, np.uint8)
    for flags, _ in terms:
        found = found | np.bitwise_or.reduce(as_uint8(flags), axis=0)
    return BoundedArray.truth(found.view(np.bool_))


def _sum(terms: Terms) -> BoundedArray:
    found = _ZERO_VALUE
    for flags, values in terms:
        part = (
            BoundedArray.truth(flags)
            if values is _ONE
            else apply_operation(BoundedArray.truth(flags), "*", values)
        )
        found = (
            sum_first_axis(part)
            if found is _ZERO_VALUE
            else apply_operation(found, "+", sum_first_axis(part))
        )
    return found


def _max(terms: Terms) -> BoundedArray:
    found = np.full(1, _NOTHING)
    for flags, (array, low, _) in terms:
        least = array.dtype.type(low)
        # A difference may wrap here, but adding `least` again brings it back.
        best = ((array - least) * flags + least).max(axis=0)
        found = np.maximum(found, np.where(flags.any(axis=0), best, _NOTHING))
    return BoundedArray.of(np.where(found == _NOTHING, 0, found))


def _min(terms: Terms) -> BoundedArray:
    return apply_operation(
        _ZERO_VALUE, "-", _max((flags, apply_operation(_ZERO_VALUE, "-", v)) for flags, v in terms)
    )


def _set(terms: Terms) -> BoundedArray:
    found = np.zeros(1, np.int64)
    for flags, values in terms:
        kind = np.min_scalar_type(1 << values.high)
        bits = np.left_shift(as_uint8(flags), values.cast(kind), dtype=kind)
        found = found | np.bitwise_or.reduce(bits, axis=0).astype(np.int64)
    return BoundedArray.of(found)


_FOLDS: dict[str, Callable[[Terms], BoundedArray]] = {
    "count": _sum,
    "sum": _sum,
    "max": _max,
    "min": _min,
    "set": _set,
    "any": _any,
    "all": lambda terms: BoundedArray.truth(~_any(terms).array),
}


def evaluate(node: EntryAt | Comprehension, batch: Permutations) -> Values:
    """Flags for a class, values for a statistic."""
    if not batch.rows:
        return np.empty(0, np.bool_ if isinstance(node, x.Class) else np.int64)
    try:
        values, missing = _Scope(batch).result(node)
    except OverflowError:
        raise TooLargeError(f"{node} does not fit in 64 bits") from None
    if missing is not None and missing.any():
        row = int(missing.astype(np.bool_).argmax())
        perm = format_permutation(batch.p[:, row].tolist())
        if missing[row] & _OUTSIDE:
            raise PermdbError(
                f"{node} has no value on {perm}, where a subscript is outside 1..{batch.n}; "
                f"leave such permutations out, or write max(k: {node}), which is 0 there"
            )
        if missing[row] & _ZERO:
            raise PermdbError(f"{node} divides by zero on {perm}")
        raise PermdbError(
            f"{node} has an element outside 0..{MAX_SET_ELEMENT} on {perm}, which no set can hold"
        )
    is_small = 0 <= values.low <= values.high < 256 and not (
        isinstance(node, Comprehension) and node.head == "set"
    )
    kind = np.bool_ if isinstance(node, x.Class) else np.uint8 if is_small else np.int64
    return np.broadcast_to(values.array, batch.rows).astype(kind)
