"""The class `Perm`, through which the Python interface works with a single permutation."""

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


def _resolve_pattern(pattern: PermLike | Pattern) -> Pattern:
    """Convert text, a permutation or one of Permuta's patterns to a `Pattern`."""
    if isinstance(pattern, Pattern):
        return pattern
    pattern = permuta_to_text(pattern) or pattern
    return parse_pattern(pattern if isinstance(pattern, str) else str(Perm(pattern)))


class Perm(tuple[int, ...]):
    """A permutation of size 1 to 255, as the tuple of its 1-based entries.

    It is indexed, compared and hashed as that tuple is. It prints in one-line notation, and a notebook shows
    its diagram.

    Parameters
    ----------
    entries : str, int or iterable of int
        The numbers 1..n or 0..n-1 in some order; or text in one-line or cycle notation, such as "2413",
        "2 4 1 3" or "(1,3)(2,4)"; or an integer whose digits are the entries.

    Raises
    ------
    PermdbError
        If `entries` is not a permutation of size 1 to 255. For text or an integer it is a NotationError.

    Examples
    --------
    >>> p = Perm("416253")
    >>> p.apply("SrS"), p.stat("maj"), p.contains("2-41-3"), p.is_in("Id(SS)")
    (Perm('231456'), 9, True, True)
    >>> Perm([1, 3, 0, 2]), Perm(2413), Perm("(1,3)(2,4)")
    (Perm('2413'), Perm('2413'), Perm('3412'))
    >>> len(p), p[0], str(p)
    (6, 4, '416253')
    """

    __slots__ = ()

    def __new__(cls, entries: PermLike) -> Perm:
        # A NumPy array has __index__ as well, so that alone does not make an integer.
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
        """Make a permutation quickly, from entries that are already known to be valid.

        Parameters
        ----------
        entries : iterable of int
            The numbers 1..n in some order. They are neither checked nor converted, and anything else leads
            to wrong answers later.

        Returns
        -------
        Perm
            The permutation with these entries.

        Examples
        --------
        >>> Perm.unchecked((2, 4, 1, 3))
        Perm('2413')
        """
        return super().__new__(cls, entries)

    def __str__(self) -> str:
        return format_permutation(self)

    def __repr__(self) -> str:
        return f"Perm('{self}')"

    def _repr_svg_(self) -> str:
        """Draw the permutation's diagram as SVG, which a notebook shows."""
        n = len(self)
        pixels = min(300, 20 * n)
        grid_step = 1 if n <= 30 else n  # A large diagram gets a border and no grid.
        lines = "".join(f"M{k} 0V{n}M0 {k}H{n}" for k in range(0, n + 1, grid_step))
        radius = max(0.3, n / 150)
        dots = "".join(
            f'<circle cx="{i + 0.5}" cy="{n - value + 0.5}" r="{radius}"/>' for i, value in enumerate(self)
        )
        return (
            f'<svg xmlns="http://www.w3.org/2000/svg" width="{pixels}" height="{pixels}" '
            f'viewBox="0 0 {n} {n}"><title>{self}</title><rect width="{n}" height="{n}" fill="white"/>'
            f'<path d="{lines}" stroke="#aaa" stroke-width="{n / pixels}"/>{dots}</svg>'
        )

    @property
    def batch(self) -> Batch:
        """A batch of this permutation alone, on which permdb evaluates statistics and classes.

        Returns
        -------
        Batch
            A new batch. Its attribute `p` is the block: an array of shape (n, 1) that holds the entries.

        Examples
        --------
        >>> Perm("231").batch.p.tolist()
        [[2], [3], [1]]
        """
        return Batch(block_of([self], len(self)))

    def apply(self, word: str | Callable[[Any], Any]) -> Perm:
        """Return the image of this permutation under a map.

        Parameters
        ----------
        word : str or callable
            An operator word such as "SrS", whose rightmost letter acts first, or the name of a map, such as
            "foata". Or a function from a `Perm` to a permutation of the same size, or one marked `blockwise`.

        Returns
        -------
        Perm
            The image, which has the same size.

        Raises
        ------
        NotationError
            If the text is not a map.
        PermdbError
            If the map is not defined on this permutation, or if the function fails or returns anything but a
            permutation of the same size.

        Examples
        --------
        >>> Perm("2413").apply("S"), Perm("2413").apply("rS")
        (Perm('2134'), Perm('4312'))
        >>> Perm("2413").apply(lambda p: p[1:] + p[:1])
        Perm('4132')
        """
        return Perm.unchecked(apply_to_perm(resolve_word(word, Perm), self))

    def stat(self, statistic: str) -> Any:
        """Return the value of a statistic on this permutation.

        Parameters
        ----------
        statistic : str
            One statistic in permdb's notation, such as "des", "maj.i" or "occ(2-31) + inv".

        Returns
        -------
        int or list of int
            The value. A set is a list in increasing order, and a partition a list in decreasing order.

        Raises
        ------
        NotationError
            If the text is not a statistic.
        TooLargeError
            If the statistic is not computed for permutations of this size.
        PermdbError
            If the statistic has no value on this permutation, as when it divides by zero.

        Examples
        --------
        >>> p = Perm("416253")
        >>> p.stat("des"), p.stat("maj + 1"), p.stat("des_set"), p.stat("cycle_type")
        (3, 10, [1, 3, 5], [3, 2, 1])
        """
        stat = parse_stat(statistic, CLASS_EXPRESSIONS)
        value = int(self.batch.evaluate(stat)[0])
        return value if stat.kind == "number" else decode_collection(stat.kind, value)

    def is_in(self, cls: str) -> bool:
        """Tell whether this permutation is a member of a class.

        Parameters
        ----------
        cls : str
            A class in permdb's notation, such as "baxter" or "Av(231) & des = 2". One of Permuta's classes
            or bases is accepted as well.

        Returns
        -------
        bool
            True if the permutation is a member.

        Raises
        ------
        NotationError
            If the text is not a class.
        TooLargeError
            If membership is not computed for permutations of this size.
        PermdbError
            If a statistic in the class's definition has no value on this permutation.

        Examples
        --------
        >>> Perm("2413").is_in("simple"), Perm("2413").is_in("Av(231) & des = 1")
        (True, False)
        """
        expression = parse_class(permuta_to_text(cls) or cls, CLASS_EXPRESSIONS)
        return bool(self.batch.holds(expression)[0])

    def occurrence(self, pattern: PermLike | Pattern) -> tuple[int, ...] | None:
        """Find the leftmost occurrence of a pattern in this permutation.

        Parameters
        ----------
        pattern : str, int or iterable of int
            A pattern of any kind as text, such as "231", "2-41-3", "3[5]241" or "mesh(12; (1,1))"; a
            permutation, which is a classical pattern; or one of Permuta's patterns.

        Returns
        -------
        tuple of int or None
            The 1-based positions of the occurrence, or None if there is none. For a barred pattern they are
            the positions of the letters without a bar.

        Raises
        ------
        PermdbError
            If `pattern` is not a pattern of at most 12 letters. For text it is a NotationError.

        Examples
        --------
        >>> Perm("416253").occurrence("231")
        (1, 3, 4)
        >>> print(Perm("416253").occurrence("4321"))
        None
        """
        positions = backtracking.first_occurrence(_resolve_pattern(pattern), self)
        return None if positions is None else tuple(i + 1 for i in positions)

    def contains(self, pattern: PermLike | Pattern) -> bool:
        """Tell whether this permutation contains a pattern.

        Parameters
        ----------
        pattern : str, int or iterable of int
            A pattern of any kind as text, a permutation, or one of Permuta's patterns; see `occurrence`.

        Returns
        -------
        bool
            True if the pattern has an occurrence.

        Raises
        ------
        PermdbError
            If `pattern` is not a pattern of at most 12 letters. For text it is a NotationError.

        Examples
        --------
        >>> Perm("2413").contains([1, 3, 2]), Perm("2413").contains("<132>")
        (True, False)
        """
        return self.occurrence(pattern) is not None

    def avoids(self, *patterns: PermLike | Pattern) -> bool:
        """Tell whether this permutation avoids all the given patterns.

        Parameters
        ----------
        *patterns : str, int or iterable of int
            Patterns of any kind as text, permutations, or Permuta's patterns; see `occurrence`.

        Returns
        -------
        bool
            True if none of the patterns has an occurrence.

        Raises
        ------
        PermdbError
            If an argument is not a pattern of at most 12 letters. Those after the first pattern that occurs
            are not looked at.

        Examples
        --------
        >>> Perm("2413").avoids("123", "321"), Perm("2413").avoids("123", "2-41-3")
        (True, False)
        """
        return not any(map(self.contains, patterns))
