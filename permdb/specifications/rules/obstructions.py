"""Obstructions written in terms of runs of sites, so that one stands for many, whatever the runs' lengths.

An obstruction has one *part* for each run, from the lowest. The part of a single run is one `Cell`. The part
of a variable run is gap, cell, gap, ..., cell, gap: each cell is some site of the run that holds letters, and
each gap is all the sites between two of those. A gap is written as a cell without letters.

The *turn* of a letter is the number of letters that come before it. Column t is the time between the letters
of turns t - 1 and t, so column 0 is the present. A *shading* is a set of columns, as bits. A later entry that
falls in a shaded place at such a time spoils the obstruction, as it does an occurrence of a mesh pattern.
"""

from collections import defaultdict
from collections.abc import Iterable, Iterator
from functools import lru_cache, reduce
from itertools import chain, compress, product
from operator import and_
from typing import NamedTuple

from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import MAX_PATTERN_SIZE

SINGLE, VARIABLE = False, True
Runs = tuple[bool, ...]  # For each run from the lowest, SINGLE or VARIABLE.

_CACHE_ENTRIES = 200_000
_PRESENT = 1  # The shading of column 0.


class Cell(NamedTuple):
    """The turns of one site's letters from the lowest, and the shadings below, between and above them."""

    turns: tuple[int, ...]
    shadings: tuple[int, ...]


Part = tuple[Cell, ...]
Obstruction = tuple[Part, ...]
# What is left of an obstruction without its shadings: for each run, the turns in each of its cells.
_Skeleton = tuple[tuple[tuple[int, ...], ...], ...]


def _make_gap(shading: int) -> Cell:
    return Cell((), (shading,))


def count_letters(obstruction: Obstruction) -> int:
    """Return the number of letters that are still to come."""
    return sum(len(cell.turns) for part in obstruction for cell in part)


def has_letters(part: Part) -> bool:
    """Tell whether any letter lies in this part's run."""
    return len(part) > 1 or bool(part[0].turns)


def is_complete(obstruction: Obstruction) -> bool:
    """Tell whether all the letters have come, and no later entry can spoil the occurrence."""
    return all(part == (((), (0,)),) for part in obstruction)


def pattern_in_one_site(mesh: Mesh) -> Obstruction:
    """Return a whole pattern as an obstruction of the empty permutation, which has one site."""
    size = len(mesh.letters)
    turns = tuple(mesh.letters.index(letter) for letter in range(1, size + 1))
    shadings = tuple(sum(1 << column for column, row in mesh.shaded if row == r) for r in range(size + 1))
    return ((Cell(turns, shadings),),)


def _list_groupings(cell: Cell) -> Iterator[Part]:
    """Yield each way to share a cell's letters among the sites of a variable run."""
    gap = _make_gap(cell.shadings[0])
    if not cell.turns:
        yield (gap,)
    for count in range(1, len(cell.turns) + 1):
        lowest = Cell(cell.turns[:count], cell.shadings[: count + 1])
        for rest in _list_groupings(Cell(cell.turns[count:], cell.shadings[count:])):
            yield (gap, lowest, *rest)


def place_pattern(mesh: Mesh, runs: Runs) -> Iterator[Obstruction]:
    """Yield every way to put all the letters of a pattern in these runs."""
    for part in _list_groupings(pattern_in_one_site(mesh)[0][0]):
        yield from _cut_part(part, runs)


@lru_cache(_CACHE_ENTRIES)
def _cut_part(part: Part, runs: Runs) -> list[tuple[Part, ...]]:
    """List what the part of a variable run can be, once that run is seen as several runs, or as none."""
    if not runs:
        return [] if has_letters(part) else [()]
    if runs[0] == VARIABLE:
        choices = [(part[: end + 1], part[end:]) for end in range(0, len(part), 2)]
    else:  # The single site lies in the first gap, or is the first cell.
        choices = [(part[:1], part), (part[1:2], part[2:])] if has_letters(part) else [(part, part)]
    return [(first, *others) for first, rest in choices for others in _cut_part(rest, runs[1:])]


def cut_runs(obstruction: Obstruction, pieces: tuple[Runs | None, ...]) -> Iterator[Obstruction]:
    """Yield what an obstruction stands for once each run is cut into its `pieces`, or kept for None."""
    choices = (
        [(part,)] if runs is None else _cut_part(part, runs)
        for part, runs in zip(obstruction, pieces, strict=True)
    )
    return (tuple(chain.from_iterable(parts)) for parts in product(*choices))


@lru_cache(_CACHE_ENTRIES)
def _join_parts(parts: tuple[Part, ...]) -> Part:
    """Return the part of one variable run that stands for these neighbouring parts, and perhaps for more."""
    joined = list[Cell]()
    gap_shadings = list[int]()
    for cell in chain.from_iterable(parts):
        if not cell.turns:
            gap_shadings.append(cell.shadings[0])
            continue
        # Where no site shows what a gap's shading is, it is taken to continue that of the neighbours.
        neighbours = cell.shadings[0] | (joined[-1].shadings[-1] if joined else 0)
        joined += [_make_gap(reduce(and_, gap_shadings or [neighbours])), cell]
        gap_shadings = []
    return (*joined, _make_gap(reduce(and_, gap_shadings or [joined[-1].shadings[-1]])))


def join_runs(obstruction: Obstruction, start: int, stop: int) -> Obstruction:
    """Return the obstruction with the runs from `start` to before `stop` seen as one variable run."""
    return (*obstruction[:start], _join_parts(obstruction[start:stop]), *obstruction[stop:])


def keep_runs(obstruction: Obstruction, is_open: list[bool]) -> Iterator[Obstruction]:
    """Yield the obstruction without the runs that get no more entries, unless it needs one of those."""
    if not any(has_letters(part) for part, stays in zip(obstruction, is_open, strict=True) if not stays):
        yield tuple(compress(obstruction, is_open))


@lru_cache(_CACHE_ENTRIES)
def _advance_time(part: Part) -> Part:
    """Return a part as it is once the next letter has come in another place."""
    return tuple(
        Cell(tuple(turn - 1 for turn in cell.turns), tuple(shading >> 1 for shading in cell.shadings))
        for cell in part
    )


def play_letter(obstruction: Obstruction, run: int) -> Iterator[Obstruction]:
    """Yield what is left if an entry in a single run is the next letter, provided that the letter is there.

    The entry cuts its site in two, so the result has one run more.
    """
    turns, shadings = obstruction[run][0]
    if 0 in turns:
        k = turns.index(0)
        below, above = Cell(turns[:k], shadings[: k + 1]), Cell(turns[k + 1 :], shadings[k + 1 :])
        yield tuple(map(_advance_time, (*obstruction[:run], (below,), (above,), *obstruction[run + 1 :])))


def append_entry(obstruction: Obstruction, run: int) -> Iterator[Obstruction]:
    """Yield all that an obstruction becomes by an entry in a single run, which is a letter or passes by."""
    yield from play_letter(obstruction, run)
    turns, shadings = obstruction[run][0]
    for k, shading in enumerate(shadings):
        if not shading & _PRESENT:
            below, above = Cell(turns[:k], shadings[: k + 1]), Cell(turns[k:], shadings[k:])
            yield (*obstruction[:run], (below,), (above,), *obstruction[run + 1 :])


@lru_cache(_CACHE_ENTRIES)
def find_closed_run(obstruction: Obstruction) -> int | None:
    """Return a run in which any entries at all would complete the obstruction, if there is one.

    There must be one letter, with no shading outside its site. Within the site, the shading must be all below
    it, above it, before it or after it. Then the lowest, highest, first or last entry there is that letter.
    """
    marked = [
        (run, cell)
        for run, part in enumerate(obstruction)
        for cell in part
        if cell.turns or any(cell.shadings)
    ]
    if len(marked) != 1 or len(marked[0][1].turns) != 1:
        return None
    run, cell = marked[0]
    below, above = cell.shadings
    return run if not below or not above or (below | above).bit_count() == 1 else None


@lru_cache(_CACHE_ENTRIES)
def _forget_letter(part: Part, turn: int) -> Part:
    """Return a part without the letter of this turn. It stays shaded wherever it is sure to be empty."""

    def join_columns(shading: int) -> int:
        earlier, later = shading & ((1 << turn) - 1), shading >> (turn + 2)
        both = (shading >> turn) & (shading >> (turn + 1)) & 1
        return earlier | both << turn | later << (turn + 1)

    cells = []
    for cell in part:
        turns, shadings = list(cell.turns), list(map(join_columns, cell.shadings))
        if turn in turns:
            k = turns.index(turn)
            del turns[k]
            shadings[k : k + 2] = [shadings[k] & shadings[k + 1] & ~(1 << turn)]
        cells.append(Cell(tuple(other - (other > turn) for other in turns), tuple(shadings)))
    return _join_parts((tuple(cells),)) if len(cells) > 1 else tuple(cells)


def _split_off_shadings(obstruction: Obstruction) -> tuple[_Skeleton, int]:
    """Return an obstruction's skeleton, and all its shadings as the bits of one number."""
    bits = 0
    for part in obstruction:
        for cell in part:
            for shading in cell.shadings:
                bits = bits << (MAX_PATTERN_SIZE + 1) | shading
    return tuple(tuple(cell.turns for cell in part) for part in obstruction), bits


@lru_cache(_CACHE_ENTRIES)
def _list_consequences(obstruction: Obstruction) -> tuple[tuple[_Skeleton, int], ...]:
    """List what is sure to occur where this obstruction does: itself first, and then with fewer letters."""
    shorter = (
        tuple(_forget_letter(part, turn) for part in obstruction)
        for turn in range(count_letters(obstruction))
    )
    consequences = chain([_split_off_shadings(obstruction)], *map(_list_consequences, shorter))
    return tuple(dict.fromkeys(consequences))


class Forbidden:
    """A set of forbidden obstructions, which can tell whether they rule out another one."""

    def __init__(self, obstructions: Iterable[Obstruction]) -> None:
        self._shadings = defaultdict[_Skeleton, list[int]](list)
        for obstruction in obstructions:
            skeleton, bits = _list_consequences(obstruction)[0]
            self._shadings[skeleton].append(bits)

    def rules_out(self, obstruction: Obstruction, *, by_itself: bool = True) -> bool:
        """Tell whether a forbidden obstruction occurs wherever this does. With `by_itself`, this counts."""
        consequences = _list_consequences(obstruction)
        for skeleton, bits in consequences:
            for forbidden_bits in self._shadings.get(skeleton, ()):
                if not forbidden_bits & ~bits and (
                    by_itself or (skeleton, forbidden_bits) != consequences[0]
                ):
                    return True
        return False


def minimise(obstructions: Iterable[Obstruction]) -> frozenset[Obstruction]:
    """Drop each obstruction that another one rules out."""
    distinct = set(obstructions)
    forbidden = Forbidden(distinct)
    return frozenset(o for o in distinct if not forbidden.rules_out(o, by_itself=False))
