"""Evaluating classes and statistics on a block."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable, Sequence
from functools import cached_property, reduce

import numpy as np

from permdb.errors import PermdbError, TooLargeError, UnknownValuesError
from permdb.maths.blocks import Block, Flags, Values, all_true, filter_block
from permdb.maths.expressions import comprehension_evaluation, comprehensions, tables
from permdb.maths.expressions import nodes as x
from permdb.maths.maps import operators
from permdb.maths.maps.registry import Letter, Word
from permdb.maths.notation import parse_class
from permdb.maths.patterns.grids import in_grid
from permdb.maths.patterns.matching import Matcher
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.statistics import STATISTICS
from permdb.monitor import Mapper, raise_if_cancelled

RELATIONS = {
    "=": operator.eq,
    "!=": operator.ne,
    "<": operator.lt,
    "<=": operator.le,
    ">": operator.gt,
    ">=": operator.ge,
}


def require_defined(expressions: Iterable[x.Expression], sizes: Iterable[int]) -> None:
    """Raise unless all of these have values at all of these sizes."""
    wanted = set(sizes)
    for node in (node for expression in expressions for node in expression.walk()):
        if (
            isinstance(node, x.BuiltInStat | x.BuiltInClass | x.Distance)
            and max(wanted, default=0) > node.max_size
        ):
            raise TooLargeError(f"{node} is computed up to size {node.max_size} only")
        if isinstance(node, comprehensions.Comprehension):
            node.require_affordable(max(wanted, default=0))
        if isinstance(node, x.Function) and node.sizes is not None and (missing := wanted - node.sizes):
            known = f"up to size {max(node.sizes)}" if node.sizes else "at no size"
            raise UnknownValuesError(
                f"{node} is unknown at size {min(missing)}: it has values {known}. "
                "Ask for smaller sizes, or add it again with values for more"
            )


def is_defined(expression: x.Expression, n: int) -> bool:
    try:
        require_defined([expression], [n])
    except (UnknownValuesError, TooLargeError):
        return False
    return True


class Batch:
    """A block, with the images and order planes that several definitions share."""

    def __init__(self, p: Block) -> None:
        self.p = p
        self.n: int = p.shape[0]
        self.rows: int = p.shape[1]
        self._images: dict[str | Letter, Batch] = {}

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self.p)

    def image(self, word: Word) -> Batch:
        """The block after an operator word. The first few steps are kept, since words share them."""
        batch = self
        for letter in reversed(word[-4:]):
            if letter not in batch._images:
                batch._images[letter] = Batch(operators.apply_word([letter], batch.p))
            batch = batch._images[letter]
        return Batch(operators.apply_word(word[:-4], batch.p)) if word[:-4] else batch

    def select(self, classes: Iterable[x.Class]) -> Batch:
        """The permutations that lie in all the classes."""
        batch = self
        for cls in classes:
            if batch.rows and not (flags := batch.holds(cls)).all():
                batch = Batch(filter_block(batch.p, flags))
        return batch

    def evaluate(self, expression: x.Expression) -> Values:
        """Membership flags for a class, values for a statistic."""
        raise_if_cancelled()
        match expression:
            case x.NamedExpression(_, body):
                return self.evaluate(body)
            case x.Function(_, function) | x.BuiltInClass(_, function):
                require_defined([expression], [self.n])
                return function(self.p)
            case comprehensions.EntryAt() | comprehensions.Comprehension():
                require_defined([expression], [self.n])
                return comprehension_evaluation.evaluate(expression, self)
            case x.MapImage(source=source) if expression.inverse_word:
                return self.image(expression.inverse_word).holds(source)
            case x.MapImage() | x.Fertility() | x.Orbit() | x.Distance():
                return tables.evaluate(expression, self.p, membership_flags)
            case x.Class():
                return self._membership(expression)
        return self._values(expression)

    def holds(self, cls: x.Class) -> Flags:
        return self.evaluate(cls)

    def _membership(self, cls: x.Class) -> Values:
        match cls:
            case x.Everything():
                return np.ones(self.rows, np.bool_)
            case x.Avoid(patterns):
                return ~reduce(operator.or_, map(self.matcher.contains, patterns))
            case x.SortedBy(word):
                return operators.is_sorted_by(word[0], self.image(word[1:]).p)
            case x.FixedBy(word):
                return all_true(self.image(word).p == self.p)
            case x.Preimage(word, source):
                return self._preimage(word, source)
            case x.Grid(matrix):
                return in_grid(matrix, self.p)
            case x.SymmetryImage(word, source):
                return self.image(operators.invert_symmetry(word)).holds(source)
            case x.Condition(left, relation, right):
                return np.asarray(RELATIONS[relation](self.evaluate(left), self.evaluate(right)))
            case x.Not(source):
                return ~self.holds(source)
            case x.Junction(members):
                return self._junction(members, isinstance(cls, x.And))
        raise TypeError(cls)

    def _preimage(self, word: Word, source: x.Class) -> Flags:
        rest = x.Preimage(word[:-1], source) if word[:-1] else source
        if isinstance(first := word[-1], str) or first.domain == "all":
            return self.image(word[-1:]).holds(rest)
        flags = self.holds(parse_class(first.domain, {})).copy()
        if len(rows := np.flatnonzero(flags)):
            flags[rows] = self.part(rows).image(word[-1:]).holds(rest)
        return flags

    def _junction(self, members: Sequence[x.Class], all_: bool) -> Flags:
        """A member that may be undefined somewhere sees only what the earlier ones leave open."""
        flags = np.full(self.rows, all_)
        for member in members:
            if member.is_total or (flags == all_).all():
                flags = flags & self.holds(member) if all_ else flags | self.holds(member)
            elif len(rows := np.flatnonzero(flags == all_)):
                flags[rows] = self.part(rows).holds(member)
        return flags

    def part(self, rows: Values) -> Batch:
        return Batch(self.p.take(rows, axis=1))

    def _values(self, stat: x.Expression) -> Values:
        match stat:
            case x.BuiltInStat(name):
                require_defined([stat], [self.n])
                return STATISTICS[name].function(self.p)
            case x.Size():
                return np.full(self.rows, self.n, np.uint8)
            case x.Constant(value):
                return np.full(self.rows, value, np.min_scalar_type(value) if 0 <= value < 256 else np.int64)
            case x.CollectionConstant(_, code):
                return np.full(self.rows, code)
            case x.Call(name, arguments):
                columns = [self.evaluate(argument).astype(np.int64) for argument in arguments]
                return (
                    np.abs(columns[0])
                    if name == "abs"
                    else reduce(np.minimum if name == "min" else np.maximum, columns)
                )
            case x.Occurrences(pattern):
                return self.matcher.count(pattern)
            case x.StatOfImage(inner, word):
                return self.image(word).evaluate(inner)
            case x.Remainder(inner, modulus):
                return self.evaluate(inner).astype(np.int64) % modulus
            case x.Product(left, sign, right):
                a, b = (self.evaluate(side).astype(np.int64) for side in (left, right))
                if sign != "*" and not b.all():
                    raise PermdbError(
                        f"{stat} divides by zero on {format_permutation(self.p[:, (b == 0).argmax()].tolist())}"
                    )
                if sign == "*" and _magnitude(a) * _magnitude(b) >= 1 << 63:
                    raise TooLargeError(f"{stat} does not fit in 64 bits")
                return a * b if sign == "*" else a // b if sign == "//" else a % b
            case x.Sum(first, terms):
                result = self.evaluate(first).astype(np.int64)
                for sign, term in terms:
                    values = self.evaluate(term).astype(np.int64)
                    if _magnitude(result) + _magnitude(values) >= 1 << 63:
                        raise TooLargeError(f"{stat} does not fit in 64 bits")
                    result = result + values if sign == "+" else result - values
                return result
        raise TypeError(stat)


def membership_flags(cls: x.Class, p: Block) -> Flags:
    """Tell for each permutation of the block whether it lies in the class."""
    return Batch(p).holds(cls)


def prebuild_tables(
    expressions: Iterable[x.Expression], sizes: Sequence[int], choose_mapper: Callable[[x.Expression], Mapper]
) -> None:
    """Build the tables that these expressions need at these sizes, before several threads ask for them.

    Inner expressions come first. So do large sizes, so that one past a limit is refused before any work.
    """
    for node in reversed([node for expression in expressions for node in expression.walk()]):
        for n in reversed(sizes):
            if isinstance(node, tables.TabulatedNode) and tables.is_tabulated(node, n):
                tables.get_table(node, n, membership_flags, choose_mapper(node))


def _magnitude(values: Values) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))
