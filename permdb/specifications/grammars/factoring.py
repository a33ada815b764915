"""Splitting the non-empty cells of a grid into independent strips, so that its count is a product."""

from itertools import combinations
from typing import NamedTuple

from permdb.specifications.grammars.gridded import (
    Gridded,
    Obstructions,
    apply_symmetry,
    cached,
    delete_letter,
    get_cell_set,
    get_cells,
    get_values,
    is_forbidden,
    list_extensions,
    make_cell_set,
    make_gridded,
    minimise,
    rename_cells,
)
from permdb.specifications.grammars.strips import Strip

_HORIZONTAL, _VERTICAL = 0, 1  # These are the two axes.

# For two cells s and t, the ways in which an entry of s may lie to one of t: (left of it, below it).
_Ways = dict[tuple[int, int], set[tuple[bool, bool]]]


class Part(NamedTuple):
    """A strip whose rows are these `cells` of a grid. It is upright, or lies on its side under symmetry i."""

    strip: Strip
    symmetry: str
    cells: tuple[int, ...]


@cached
def list_pairs(first: int, second: int) -> tuple[Gridded, ...]:
    """List the patterns that have one letter in each of two cells."""
    return list_extensions(make_gridded([0], [first]), second)


@cached
def _list_removals(pattern: Gridded) -> tuple[tuple[Gridded, int], ...]:
    """List the pattern without each letter that is alone in its cell, together with that cell."""
    cells = get_cells(pattern)
    return tuple((delete_letter(pattern, k), cell) for k, cell in enumerate(cells) if cells.count(cell) == 1)


@cached
def _list_order_questions(cells: tuple[int, ...]) -> frozenset[tuple[Gridded, int]]:
    """List each pair of letters with each third cell, which might lie between them and so order them.

    That must be inferred before the third cell is factored out, or else the product would count too much.
    """
    return frozenset(
        (pair, third)
        for first, second in combinations(cells, 2)
        for pair in list_pairs(first, second)
        for third in cells
        if third not in (first, second)
    )


def infer_obstructions(cells: tuple[int, ...], obstructions: Obstructions) -> Obstructions | None:
    """Add the obstructions that follow from no cell being empty. Return None if that is then impossible.

    A pattern is forbidden if every way to add a letter in some other cell is.
    """
    while True:
        if any(len(pattern) < 2 for pattern in obstructions):
            return None
        questions = _list_order_questions(cells).union(*map(_list_removals, obstructions))
        inferred = set[Gridded]()
        for pattern, cell in questions:
            for longer in list_extensions(pattern, cell):
                if not is_forbidden(longer, obstructions):
                    break
            else:
                if not is_forbidden(pattern, obstructions):
                    inferred.add(pattern)
        if not inferred:
            return obstructions
        obstructions = minimise(obstructions | inferred)


def _find_ways(cells: tuple[int, ...], obstructions: Obstructions) -> _Ways:
    ways: _Ways = {}
    for first, second in combinations(cells, 2):
        allowed = (pair for pair in list_pairs(first, second) if pair not in obstructions)
        positions = ((get_cells(pair).index(first), get_values(pair)) for pair in allowed)
        ways[first, second] = {(position == 0, values[position] == 0) for position, values in positions}
        ways[second, first] = {(not is_left, not is_below) for is_left, is_below in ways[first, second]}
    return ways


def _group_cells(cells: tuple[int, ...], obstructions: Obstructions, ways: _Ways) -> list[list[int]]:
    """Group the cells that depend on each other: they interleave, or they share a longer obstruction."""
    links = {make_cell_set(pair) for pair in ways if len(ways[pair]) > 1}
    links |= {get_cell_set(pattern) for pattern in obstructions if len(pattern) > 2}
    groups = [1 << cell for cell in cells]
    for link in links:
        groups = [
            *(group for group in groups if not group & link),
            sum(group for group in groups if group & link),
        ]
    return sorted([cell for cell in cells if group >> cell & 1] for group in groups)


def _respects_rows(pattern: Gridded) -> bool:
    rows = [row for _, row in sorted(zip(get_values(pattern), get_cells(pattern), strict=True))]
    return rows == sorted(rows)


@cached
def _move_to_strip(pattern: Gridded, symmetry: str, cells: tuple[int, ...]) -> Gridded | None:
    """Return a pattern in the strip whose rows are these cells, or None if it cannot occur there."""
    rows = tuple(cells.index(cell) if cell in cells else 0 for cell in range(max(cells) + 1))
    moved = rename_cells(apply_symmetry(pattern, symmetry), rows)
    return moved if _respects_rows(moved) else None


def _make_part(group: list[int], obstructions: Obstructions, ways: _Ways) -> Part | None:
    """Return a group of cells as a strip, or None if they are in a fixed order along neither axis."""
    pairs = list(combinations(group, 2))
    fixed_axes = (
        a for a in (_VERTICAL, _HORIZONTAL) if all(len({way[a] for way in ways[p]}) == 1 for p in pairs)
    )
    axis = next(fixed_axes, None)
    if axis is None:
        return None
    symmetry = "" if axis == _VERTICAL else "i"
    cells = tuple(sorted(group, key=lambda cell: sum(min(ways[t, cell])[axis] for t in group if t != cell)))
    outside = ~make_cell_set(group)
    own = [pattern for pattern in obstructions if not get_cell_set(pattern) & outside]
    # The grid itself rules out some pairs, which the strip must forbid in so many words.
    for pair in pairs:
        all_pairs = (
            make_gridded(values, order) for values in ((0, 1), (1, 0)) for order in (pair, pair[::-1])
        )
        own += [pattern for pattern in all_pairs if pattern not in list_pairs(*pair)]
    moved = filter(None, (_move_to_strip(pattern, symmetry, cells) for pattern in own))
    return Part(Strip(len(cells), minimise(moved)), symmetry, cells)


def split_into_strips(cells: tuple[int, ...], obstructions: Obstructions) -> list[Part] | None:
    """Return the independent parts of a grid, or None if one is no strip. Inference must have been done."""
    ways = _find_ways(cells, obstructions)
    parts = []
    for group in _group_cells(cells, obstructions, ways):
        part = _make_part(group, obstructions, ways)
        if part is None:
            return None
        parts.append(part)
    return parts
