"""The patterns whose occurrences are sums over steps: adjacent letters, then at most one free letter.

The step that writes the last adjacent letter completes an occurrence, or one for each unused value that the
free letter could take.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from permdb.counting.methods.transfer.pattern_suffixes import PatternSuffix
from permdb.maths.blocks import Values
from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import standardize

MAX_ADJACENT = 7  # a mark has a byte for each but the last, and one for their number


@dataclass(frozen=True)
class WindowPattern:
    """Its mark has the longest run of last entries that starts the pattern, short of `adjacent` letters.

    The lowest byte is their number. The others are the numbers of unused values below them, the last entry
    first.
    """

    letters: tuple[int, ...]
    adjacent: int

    @classmethod
    def of(cls, mesh: Mesh) -> WindowPattern | None:
        kind = PatternSuffix.of(mesh)
        adjacent = len(kind.tied) + 1
        fits = (
            kind.is_vincular
            and kind.tied == set(range(1, adjacent))
            and kind.left - 1 <= adjacent <= MAX_ADJACENT
        )
        return cls(mesh.letters, adjacent) if fits else None

    def _completions(self, places: list[Values], m: int) -> Values:
        """Of the adjacent letters, at these places among m unused values."""
        if len(self.letters) == self.adjacent:
            return np.ones_like(places[-1])
        place = dict(zip(self.letters, places, strict=False))
        return np.asarray(place.get(self.letters[-1] + 1, m) - place.get(self.letters[-1] - 1, 0))

    def advance(self, marks: Values, m: int) -> tuple[Values, Values]:
        """From a column of marks: for each v, the new marks and the occurrences that the step adds."""
        v, after = np.arange(m), np.zeros((len(marks), m), np.int64)
        amounts, back = after.copy(), [marks >> 8 * j & 255 for j in range(1, self.adjacent)]
        for length in range(self.adjacent):  # the entry as the next letter after so many
            start = self.letters[: length + 1]
            longer = [
                j
                for j in range(length, self.adjacent)
                if standardize(self.letters[j - length : j]) == standardize(start[:-1])
            ]
            fits, places = np.isin(marks & 255, longer) & (v >= 0), back[:length][::-1]
            for letter, place in zip(start, places, strict=False):
                fits &= (place <= v) == (letter < start[-1])
            places = [*(place - (place > v) for place in places), v]
            if length + 1 < self.adjacent:
                after = np.where(
                    fits, length + 1 + sum(p << 8 * j for j, p in enumerate(places[::-1], 1)), after
                )
            else:
                amounts = np.where(fits, self._completions(places, m - 1), 0)
        return after, amounts
