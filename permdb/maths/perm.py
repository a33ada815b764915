"""One permutation."""

from __future__ import annotations

import operator
from collections.abc import Callable, Iterable
from typing import Any

from permdb.errors import PermdbError
from permdb.maths.blocks import block_of
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.operators import apply_to_perm
from permdb.maths.notation import parse_class, parse_pattern, parse_perm, parse_stat
from permdb.maths.notation.perms import why_not_permutation
from permdb.maths.patterns import backtracking
from permdb.maths.patterns.pattern import Pattern, format_permutation, standardize
from permdb.maths.permuta_interop import permuta_to_text
from permdb.maths.statistics.sets import decode_collection
from permdb.maths.user_functions import resolve_word

PermLike = str | int | Iterable[int]


def _pattern(pattern: PermLike | Pattern) -> Pattern:
    if isinstance(pattern, Pattern):
        return pattern
    pattern = permuta_to_text(pattern) or pattern
    return parse_pattern(pattern if isinstance(pattern, str) else str(Perm(pattern)))


class Perm(tuple[int, ...]):
    """A permutation of up to 255 entries: the tuple of its 1-based values.

    >>> p = Perm("416253")
    >>> p.apply("SrS"), p.stat("maj"), p.contains("2-41-3"), p.is_in("Id(SS)")
    (Perm('231456'), 9, True, True)
    >>> Perm([1, 3, 0, 2])
    Perm('2413')
    """

    __slots__ = ()

    def __new__(cls, entries: PermLike) -> Perm:
        if isinstance(entries, str) or (hasattr(entries, "__index__") and not isinstance(entries, Iterable)):
            return super().__new__(cls, parse_perm(str(entries)))
        try:
            values = [operator.index(value) for value in entries]
        except TypeError:
            raise PermdbError(f"not a permutation: {entries!r:.60} is not a sequence of integers") from None
        if reason := why_not_permutation(values):
            raise PermdbError(f"not a permutation: {reason}")
        return super().__new__(cls, standardize(values))

    @classmethod
    def unchecked(cls, entries: Iterable[int]) -> Perm:
        """From entries already known to be 1..n in some order."""
        return super().__new__(cls, entries)

    def __str__(self) -> str:
        return format_permutation(self)

    def __repr__(self) -> str:
        return f"Perm('{self}')"

    def _repr_svg_(self) -> str:
        """Its diagram, which a notebook shows."""
        n, side = len(self), min(300, 20 * len(self))
        lines = "".join(f"M{k} 0V{n}M0 {k}H{n}" for k in range(0, n + 1, 1 if n <= 30 else n))
        dots = (
            f'<circle cx="{i + 0.5}" cy="{n - v + 0.5}" r="{max(0.3, n / 150)}"/>' for i, v in enumerate(self)
        )
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{side}" height="{side}" viewBox="0 0 {n} {n}">'
            f'<title>{self}</title><rect width="{n}" height="{n}" fill="white"/>'
            f'<path d="{lines}" stroke="#aaa" stroke-width="{n / side}"/>{"".join(dots)}</svg>'
        )

    @property
    def batch(self) -> Batch:
        """The block that holds this permutation alone."""
        return Batch(block_of([self], len(self)))

    def apply(self, word: str | Callable[[Any], Any]) -> Perm:
        """The image under a map, such as `SrS`, whose rightmost letter acts first, `foata`, or a function."""
        return Perm.unchecked(apply_to_perm(resolve_word(word, Perm), self))

    def stat(self, statistic: str) -> Any:
        """The value of a statistic such as `des`, `maj.i` or `occ(2-31)`; a set or partition as a list."""
        stat = parse_stat(statistic, CLASS_EXPRESSIONS)
        value = int(self.batch.evaluate(stat)[0])
        return value if stat.kind == "number" else decode_collection(stat.kind, value)

    def is_in(self, cls: str) -> bool:
        """Whether it lies in a class such as `baxter` or `Av(231) & des = 2`."""
        return bool(self.batch.holds(parse_class(permuta_to_text(cls) or cls, CLASS_EXPRESSIONS))[0])

    def occurrence(self, pattern: PermLike | Pattern) -> tuple[int, ...] | None:
        """The 1-based positions of the leftmost occurrence of a pattern, or None."""
        found = backtracking.first_occurrence(_pattern(pattern), self)
        return None if found is None else tuple(i + 1 for i in found)

    def contains(self, pattern: PermLike | Pattern) -> bool:
        return self.occurrence(pattern) is not None

    def avoids(self, *patterns: PermLike | Pattern) -> bool:
        return not any(map(self.contains, patterns))
