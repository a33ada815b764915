"""The patterns whose occurrences a counter can add up: adjacent letters, then at most one free letter.

The step that writes the last adjacent letter completes one occurrence. If a free letter follows, the step
counts one occurrence for each unused value that this letter could take, since all of them come later.
"""

from __future__ import annotations

from dataclasses import dataclass

import numpy as np

from permdb.counting.methods.transfer.pattern_suffixes import PatternSuffix
from permdb.maths.blocks import Values
from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import standardize

# A mark is one 64-bit integer, with a byte for each adjacent letter but the last, and one for their number.
MAX_ADJACENT_LETTERS = 7


@dataclass(frozen=True)
class WindowPattern:
    """A vincular pattern whose first `adjacent` letters are adjacent, with at most one letter after them.

    Its mark holds the *match*: the longest run of latest entries, shorter than `adjacent`, that is ordered
    as the beginning of the pattern. The lowest byte is the length of the match. The next bytes are the
    *heights* of its entries, the latest first, where a height is the number of unused values below an entry.
    """

    letters: tuple[int, ...]
    adjacent: int

    @classmethod
    def of(cls, mesh: Mesh) -> WindowPattern | None:
        """Return a mesh pattern as a window pattern, or None if it does not have that form."""
        pattern = PatternSuffix.of(mesh)
        adjacent = len(pattern.tied) + 1
        is_window = (
            pattern.is_vincular
            and pattern.tied == set(range(1, adjacent))
            and pattern.left - 1 <= adjacent <= MAX_ADJACENT_LETTERS
        )
        return cls(mesh.letters, adjacent) if is_window else None

    def _count_completions(self, heights: list[Values], m: int) -> Values:
        """Count the occurrences whose adjacent letters stand at these heights among m unused values."""
        if len(self.letters) == self.adjacent:
            return np.ones_like(heights[-1])
        height_of = dict(zip(self.letters, heights, strict=False))
        free_letter = self.letters[-1]
        return np.asarray(height_of.get(free_letter + 1, m) - height_of.get(free_letter - 1, 0))

    def _list_matches_ending_in(self, length: int) -> list[int]:
        """List the lengths of the matches whose last `length` entries are a match too."""
        beginning = standardize(self.letters[:length])
        return [
            j for j in range(length, self.adjacent) if standardize(self.letters[j - length : j]) == beginning
        ]

    def advance(self, marks: Values, m: int) -> tuple[Values, Values]:
        """Return the new mark and the number of new occurrences, for each mark and each of m unused values.

        `marks` has the shape (rows, 1), and both results have the shape (rows, m).
        """
        v = np.arange(m)
        new_marks = np.zeros((len(marks), m), np.int64)
        occurrences = np.zeros_like(new_marks)
        latest_first = [(marks >> 8 * j) & 255 for j in range(1, self.adjacent)]
        # Try the new entry as the letter after a match of each length. A longer match overwrites a shorter.
        for length in range(self.adjacent):
            fits = np.isin(marks & 255, self._list_matches_ending_in(length)).repeat(m, axis=1)
            heights = latest_first[:length][::-1]
            for letter, height in zip(self.letters, heights, strict=False):
                fits &= (height <= v) == (letter < self.letters[length])
            # The value v is now used, so the entries above it move down by one.
            heights = [*(height - (height > v) for height in heights), v]
            if length + 1 < self.adjacent:
                packed_heights = sum(height << 8 * j for j, height in enumerate(reversed(heights), 1))
                new_marks = np.where(fits, length + 1 + packed_heights, new_marks)
            else:
                occurrences = np.where(fits, self._count_completions(heights, m - 1), 0)
        return new_marks, occurrences
