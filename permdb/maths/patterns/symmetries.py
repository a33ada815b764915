"""The images of patterns and of grid matrices under the eight symmetries of the square.

There is one convention, the same as for permutations. A symmetry is an operator word in r (reverse),
c (complement) and i (inverse), and its rightmost letter acts first. The image of a pattern is its diagram
moved by the symmetry, so σ contains a pattern exactly when word(σ) contains the pattern's image.

To go the other way, from a pattern in word(σ) to a pattern in σ, pass `invert_symmetry(word)`.
"""

from permdb.maths.patterns.grids import GridMatrix
from permdb.maths.patterns.pattern import Cell, Pattern, bivincular


def pattern_image(word: str, pattern: Pattern) -> Pattern:
    """Return the pattern that occurs in word(σ) wherever `pattern` occurs in σ.

    The pattern may be of any kind. The result is in its shortest notation, even under the empty word.

    >>> vincular = Pattern((1, 3, 2), adjacent=frozenset({2}))
    >>> print(vincular, pattern_image("r", vincular), pattern_image("ir", vincular))
    1-32 23-1 (312, {}, {1})
    """
    k, letters = len(pattern.letters), pattern.letters
    barred = set(pattern.barred)
    cells = {*pattern.shaded, *((gap, row) for gap in pattern.adjacent for row in range(k + 1))}
    for symmetry in reversed(word):
        if symmetry == "r":
            cells = {(k - column, row) for column, row in cells}
            barred = {k - 1 - position for position in barred}
            letters = letters[::-1]
        elif symmetry == "c":
            cells = {(column, k - row) for column, row in cells}
            letters = tuple(k + 1 - value for value in letters)
        else:
            cells = {(row, column) for column, row in cells}
            barred = {letters[position] - 1 for position in barred}
            letters = tuple(letters.index(value) + 1 for value in range(1, k + 1))
    return _make_shaded_pattern(letters, cells) if cells else Pattern(letters, barred=frozenset(barred))


def _make_shaded_pattern(letters: tuple[int, ...], cells: set[Cell]) -> Pattern:
    """Return a mesh pattern, as a vincular or bivincular one if it shades only whole columns and rows."""
    lines = range(len(letters) + 1)
    full_columns = {column for column in lines if all((column, row) in cells for row in lines)}
    full_rows = {row for row in lines if all((column, row) in cells for column in lines)}
    if all(column in full_columns or row in full_rows for column, row in cells):
        return bivincular(letters, full_columns, full_rows)
    return Pattern(letters, shaded=frozenset(cells))


def grid_image(word: str, matrix: GridMatrix) -> GridMatrix:
    """Return the matrix whose grid class holds word(σ) exactly when the grid class of `matrix` holds σ."""
    for symmetry in reversed(word):
        if symmetry == "i":
            # The rows are listed from the top, and the diagonal of the reflection starts at the bottom.
            matrix = tuple(zip(*matrix[::-1], strict=True))[::-1]
        else:
            rows = (row[::-1] for row in matrix) if symmetry == "r" else matrix[::-1]
            matrix = tuple(tuple(-cell for cell in row) for row in rows)
    return matrix
