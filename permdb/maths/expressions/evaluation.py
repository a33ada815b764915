"""Evaluating classes and statistics on a block of permutations."""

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
_CACHED_LETTERS = 4  # A batch remembers its images under the first this many maps of an operator word.


def require_defined(expressions: Iterable[x.Expression], sizes: Iterable[int]) -> None:
    """Raise TooLargeError or UnknownValuesError unless every expression can be evaluated at every size."""
    wanted = set(sizes)
    largest = max(wanted, default=0)
    for node in x.walk_all(expressions):
        if isinstance(node, x.BuiltInStat | x.BuiltInClass | x.Distance) and largest > node.max_size:
            raise TooLargeError(f"{node} is computed up to size {node.max_size} only")
        if isinstance(node, comprehensions.Comprehension):
            node.require_affordable(largest)
        if isinstance(node, x.Function) and node.sizes is not None and not wanted <= node.sizes:
            known = f"up to size {max(node.sizes)}" if node.sizes else "at no size"
            raise UnknownValuesError(
                f"{node} is unknown at size {min(wanted - node.sizes)}: it has values {known}. "
                "Ask for smaller sizes, or add it again with values for more"
            )


def is_defined(expression: x.Expression, n: int) -> bool:
    """Tell whether an expression can be evaluated at size n."""
    try:
        require_defined([expression], [n])
    except (UnknownValuesError, TooLargeError):
        return False
    return True


class Batch:
    """A block on which expressions are evaluated, with the images and bit planes that they can share.

    `p` is the block, `n` the size of its permutations, and `rows` their number.
    """

    def __init__(self, p: Block) -> None:
        self.p = p
        self.n: int = p.shape[0]
        self.rows: int = p.shape[1]
        self._images: dict[str | Letter, Batch] = {}

    @cached_property
    def matcher(self) -> Matcher:
        return Matcher(self.p)

    def image(self, word: Word) -> Batch:
        """Return the batch of images under an operator word. Its first steps are cached for other words."""
        later_maps, first_maps = word[:-_CACHED_LETTERS], word[-_CACHED_LETTERS:]
        batch = self
        for letter in reversed(first_maps):
            if letter not in batch._images:
                batch._images[letter] = Batch(operators.apply_word([letter], batch.p))
            batch = batch._images[letter]
        return Batch(operators.apply_word(later_maps, batch.p)) if later_maps else batch

    def part(self, rows: Values) -> Batch:
        """Return the batch of the permutations that have these indices."""
        return Batch(self.p.take(rows, axis=1))

    def select(self, classes: Iterable[x.Class]) -> Batch:
        """Return the batch of the permutations that lie in all the classes. Each class tests what is left."""
        batch = self
        for cls in classes:
            if batch.rows:
                flags = batch.holds(cls)
                if not flags.all():
                    batch = Batch(filter_block(batch.p, flags))
        return batch

    def holds(self, cls: x.Class) -> Flags:
        """Tell for each permutation whether it lies in the class."""
        return self.evaluate(cls)

    def evaluate(self, expression: x.Expression) -> Values:
        """Return an expression's value on each permutation: a flag for a class, a number for a statistic."""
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
                return self._evaluate_class(expression)
        return self._evaluate_stat(expression)

    def _evaluate_class(self, cls: x.Class) -> Values:
        """Return the membership flags of a class that is defined by patterns, maps or other expressions."""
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
                return self._evaluate_preimage(word, source)
            case x.Grid(matrix):
                return in_grid(matrix, self.p)
            case x.SymmetryImage(word, source):
                return self.image(operators.invert_symmetry(word)).holds(source)
            case x.Condition(left, relation, right):
                return np.asarray(RELATIONS[relation](self.evaluate(left), self.evaluate(right)))
            case x.Not(source):
                return ~self.holds(source)
            case x.Junction():
                return self._evaluate_junction(cls)
        raise TypeError(f"{type(cls).__name__} cannot be evaluated")

    def _evaluate_preimage(self, word: Word, source: x.Class) -> Flags:
        """Tell for each permutation whether it is in the domain of a map and has its image in `source`."""
        later_maps, first_map = word[:-1], word[-1]
        target = x.Preimage(later_maps, source) if later_maps else source
        if isinstance(first_map, str) or first_map.domain == "all":
            return self.image(word[-1:]).holds(target)
        flags = self.holds(parse_class(first_map.domain, {})).copy()
        in_domain = np.flatnonzero(flags)
        if len(in_domain):
            flags[in_domain] = self.part(in_domain).image(word[-1:]).holds(target)
        return flags

    def _evaluate_junction(self, junction: x.Junction) -> Flags:
        """Return the membership flags of an intersection or a union.

        A member that may be undefined somewhere sees only the permutations that earlier ones leave undecided.
        """
        is_intersection = isinstance(junction, x.And)
        # A permutation is undecided while its flag is still true in an intersection, or false in a union.
        flags = np.full(self.rows, is_intersection)
        for member in junction.members:
            if member.is_total or (flags == is_intersection).all():
                flags = flags & self.holds(member) if is_intersection else flags | self.holds(member)
            else:
                undecided = np.flatnonzero(flags == is_intersection)
                if len(undecided):
                    flags[undecided] = self.part(undecided).holds(member)
        return flags

    def _evaluate_stat(self, stat: x.Expression) -> Values:
        """Return the values of a statistic that needs no table and is no comprehension."""
        match stat:
            case x.BuiltInStat(name):
                require_defined([stat], [self.n])
                return STATISTICS[name].function(self.p)
            case x.Size():
                return np.full(self.rows, self.n, np.uint8 if self.n < 256 else np.int64)
            case x.Constant(value):
                return np.full(self.rows, value, np.uint8 if 0 <= value < 256 else np.int64)
            case x.CollectionConstant(_, code):
                return np.full(self.rows, code)
            case x.Call("abs", arguments):
                return np.abs(self._evaluate_as_int64(arguments[0]))
            case x.Call(name, arguments):
                extreme = np.minimum if name == "min" else np.maximum
                return reduce(extreme, map(self._evaluate_as_int64, arguments))
            case x.Occurrences(pattern):
                return self.matcher.count(pattern)
            case x.StatOfImage(inner, word):
                return self.image(word).evaluate(inner)
            case x.Remainder(inner, modulus):
                return self._evaluate_as_int64(inner) % modulus
            case x.Product():
                return self._evaluate_product(stat)
            case x.Sum():
                return self._evaluate_sum(stat)
        raise TypeError(f"{type(stat).__name__} cannot be evaluated")

    def _evaluate_as_int64(self, stat: x.Stat) -> Values:
        return self.evaluate(stat).astype(np.int64)

    def _evaluate_product(self, product: x.Product) -> Values:
        """Return the values of a product, quotient or remainder. Raise on overflow or division by zero."""
        left, right = self._evaluate_as_int64(product.left), self._evaluate_as_int64(product.right)
        if product.sign == "*":
            _require_64_bits(product, _max_magnitude(left) * _max_magnitude(right))
            return left * right
        if not right.all():
            perm = format_permutation(self.p[:, (right == 0).argmax()].tolist())
            raise PermdbError(f"{product} divides by zero on {perm}")
        return left // right if product.sign == "//" else left % right

    def _evaluate_sum(self, stat: x.Sum) -> Values:
        """Return the values of a sum or difference of statistics. Raise if they could overflow."""
        total = self._evaluate_as_int64(stat.first)
        for sign, term in stat.terms:
            values = self._evaluate_as_int64(term)
            _require_64_bits(stat, _max_magnitude(total) + _max_magnitude(values))
            total = total + values if sign == "+" else total - values
        return total


def _max_magnitude(values: Values) -> int:
    return max(int(values.max(initial=0)), -int(values.min(initial=0)))


def _require_64_bits(stat: x.Stat, magnitude: int) -> None:
    """Raise TooLargeError if a statistic's values, which may reach this magnitude, could overflow."""
    if magnitude >= 1 << 63:
        raise TooLargeError(f"{stat} does not fit in 64 bits")


def membership_flags(cls: x.Class, p: Block) -> Flags:
    """Tell for each permutation of the block whether it lies in the class."""
    return Batch(p).holds(cls)


def prebuild_tables(
    expressions: Iterable[x.Expression], sizes: Sequence[int], choose_mapper: Callable[[x.Expression], Mapper]
) -> None:
    """Build the tables that these expressions need at these sizes, before several threads ask for them.

    Inner expressions come first. The sizes are taken from the last to the first, so that if they increase,
    one past a limit is refused before work is spent on the smaller ones.
    """
    for node in reversed(list(x.walk_all(expressions))):
        for n in reversed(sizes):
            if isinstance(node, tables.TabulatedNode) and tables.is_tabulated(node, n):
                tables.get_table(node, n, membership_flags, choose_mapper(node))
