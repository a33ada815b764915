"""The equations that an unknown can have: by placing an entry, or by fusing rows."""

from collections.abc import Iterator
from functools import lru_cache
from itertools import combinations, product
from typing import NamedTuple

from permdb.maths.maps.sides import SIDES
from permdb.monitor import raise_if_cancelled
from permdb.specifications.grammars.factoring import Part, infer_obstructions, list_pairs, split_into_strips
from permdb.specifications.grammars.gridded import (
    Gridded,
    Obstructions,
    cached,
    cut_row,
    delete_letter,
    get_cell_set,
    get_cells,
    get_values,
    make_cell_set,
    make_gridded,
    minimise,
    rename_cells,
)
from permdb.specifications.grammars.strips import Factor, Strip, Unknown, make_factor

_MAX_ROWS_FOR_ROW_PLACEMENTS = 4  # In a strip with more rows, only the first or last entry of all is placed.
# Of the four cells into which an entry cuts its own row, these are empty if it lies on that side of the row.
_EMPTY_CORNERS = {"leftmost": (0, 2), "rightmost": (1, 3), "smallest": (0, 1), "largest": (2, 3)}

_Product = tuple[int, list[Part]]  # the row of the placed entry, and the parts of all the other entries


class Term(NamedTuple):
    """The members whose placed entry lies in `row`, and whose other entries fill the cells of the factors."""

    row: int
    factors: tuple[Factor, ...]


class Placement(NamedTuple):
    """An equation that takes out the entry on one `side` of a `row`, or of all rows if that is None."""

    side: str
    row: int | None
    terms: tuple[Term, ...]

    @property
    def factors(self) -> list[Factor]:
        return [factor for term in self.terms for factor in term.factors]


class Fusion(NamedTuple):
    """An equation by which the `rows` are one marked row of the factor, cut into pieces.

    The cells of the factor are the rows of the fused strip.
    """

    rows: range
    factor: Factor

    @property
    def factors(self) -> list[Factor]:
        return [self.factor]


Equation = Placement | Fusion


@cached
def _spread_around_entry(pattern: Gridded, row: int, empty_cells: int) -> tuple[Gridded, ...]:
    """List what an obstruction becomes around an entry of a row, which is one of its letters or is not."""
    spread = []
    for letters_below, cut in enumerate(cut_row(pattern, row)):
        values, rows = get_values(cut), get_cells(cut)
        for letters_before in range(len(cut) + 1):
            cells = (2 * own + (position >= letters_before) for position, own in enumerate(rows))
            spread.append(whole := make_gridded(values, cells))
            # The entry may itself be the letter that is next to it on the right and next above it.
            is_next = letters_before < len(cut) and rows[letters_before] == row + 1
            if is_next and values[letters_before] == sum(own < row for own in rows) + letters_below:
                spread.append(delete_letter(whole, letters_before))
    return tuple(own for own in spread if not get_cell_set(own) & empty_cells)


@lru_cache(20_000)
def _factor_case(cells: tuple[int, ...], obstructions: Obstructions) -> list[list[Part]] | None:
    """Return the product for one choice of the non-empty cells in a list, or no product if it is impossible.

    Return None if the cells do not fall into strips.
    """
    inferred = infer_obstructions(cells, obstructions)
    if inferred is None:
        return []
    parts = split_into_strips(cells, inferred)
    return None if parts is None else [parts]


def _list_products(strip: Strip, row: int, empty_cells: int) -> list[_Product] | None:
    """Return a product for each choice of the non-empty cells around an entry, or None if one has none."""
    raise_if_cancelled()
    obstructions = minimise(
        p for own in strip.obstructions for p in _spread_around_entry(own, row, empty_cells)
    )
    if b"" in obstructions:
        return []
    usable = [
        cell
        for cell in range(2 * strip.rows + 2)
        if not empty_cells >> cell & 1 and make_gridded([0], [cell]) not in obstructions
    ]
    rivals = [
        make_cell_set(pair) for pair in combinations(usable, 2) if obstructions.issuperset(list_pairs(*pair))
    ]
    cell_sets = [(get_cell_set(pattern), pattern) for pattern in obstructions]
    products = []
    for count in range(len(usable), -1, -1):  # The fullest grids are the likeliest to fail.
        for cells in combinations(usable, count):
            unused = ~make_cell_set(cells)
            fills_every_row = len({row, row + 1, *(cell // 2 for cell in cells)}) == strip.rows + 1
            if fills_every_row and all(pair & unused for pair in rivals):
                case = _factor_case(cells, frozenset(p for cell_set, p in cell_sets if not cell_set & unused))
                if case is None:
                    return None
                products += [(row, parts) for parts in case]
    return products


@lru_cache(20_000)
def _place_entry(strip: Strip, side: str, row: int | None) -> list[_Product] | None:
    """Return the products for the entry on one side of a row or of the strip, or None if one is missing."""
    if row is not None:
        return _list_products(strip, row, make_cell_set(2 * row + corner for corner in _EMPTY_CORNERS[side]))
    empty_column = make_cell_set(range(0 if side == "leftmost" else 1, 2 * strip.rows + 2, 2))
    products = []
    for own_row in range(strip.rows):
        own = _list_products(strip, own_row, empty_column)
        if own is None:
            return None
        products += own
    return products


def list_placements(unknown: Unknown) -> Iterator[Placement]:
    """Yield the placements after which the other entries always fall into independent strips."""
    strip, marked = unknown
    choices: list[tuple[str, int | None]] = [("leftmost", None), ("rightmost", None)]
    if strip.rows == 1:
        choices += [("largest", 0), ("smallest", 0)]
    elif strip.rows <= _MAX_ROWS_FOR_ROW_PLACEMENTS:
        choices += product(SIDES, range(strip.rows))

    def make_term(row: int, parts: list[Part]) -> Term:
        grid_marks = (*marked[: row + 1], *marked[row:])  # The entry cuts its row in two.
        factors = (
            make_factor(part, tuple(grid_marks[cell // 2] for cell in cells), symmetry, cells)
            for part, symmetry, cells in parts
        )
        return Term(row, tuple(factors))

    for side, row in choices:
        if (products := _place_entry(strip, side, row)) is not None:
            yield Placement(side, row, tuple(make_term(*own) for own in products))


@lru_cache(20_000)
def _fuse_rows(strip: Strip, row: int) -> Strip | None:
    """Return the strip with a row and the next as one, or None if an obstruction tells them apart."""
    new_rows = tuple(old - (old > row) for old in range(strip.rows))
    fused = frozenset(rename_cells(pattern, new_rows) for pattern in strip.obstructions)
    is_same = all(strip.obstructions.issuperset(cut_row(pattern, row)) for pattern in fused)
    return Strip(strip.rows - 1, fused) if is_same else None


def list_fusions(unknown: Unknown) -> Iterator[Fusion]:
    """Yield the fusions of as many like rows as possible, if one variable y can mark the fused row.

    So no row outside may be marked. At most one inside may be, since more would need a derivative by y.
    """
    strip, marked = unknown
    start = 0
    while start < strip.rows:
        stop, fused = start + 1, strip
        while stop < strip.rows and (shorter := _fuse_rows(fused, start)):
            stop, fused = stop + 1, shorter
        if stop - start > 1 and sum(marked) == sum(marked[start:stop]) <= 1:
            rows = tuple(range(fused.rows))
            yield Fusion(
                range(start, stop), make_factor(fused, tuple(row == start for row in rows), "", rows)
            )
        start = stop
