"""Finding the types of a node's children.

An entry is appended at one site. If that site is in a variable run, the run is first cut into the sites below
it, the site itself, and the sites above it. The entry then cuts its own site in two. The runs that result are
the *pieces*. Some of them are closed, and the others are joined into the runs of the child.

An occurrence of a counted pattern may depend on entries that are yet to come, as a right-to-left maximum
does. Then the node has one child in which it *stands*, and the sites that would spoil it are closed; and
another in which it is forbidden, so that only a descendant that has spoiled it is a member.
"""

from collections import Counter
from collections.abc import Iterator
from functools import partial
from itertools import chain, combinations, compress
from typing import NamedTuple

from permdb.monitor import raise_if_cancelled
from permdb.specifications.rules.node_types import NodeType, Patterns, join_type, start_occurrences, tidy_type
from permdb.specifications.rules.obstructions import (
    SINGLE,
    VARIABLE,
    Obstruction,
    Runs,
    append_entry,
    count_letters,
    find_closed_run,
    is_complete,
    keep_runs,
)
from permdb.specifications.rules.rule import Form, Powers


class Child(NamedTuple):
    """A child at some `run` of its parent's type. `pieces` has the numbers of the pieces in each of its runs.

    `standing` are the occurrences that are counted at this step, and `powers` their number for each
    statistic.
    """

    run: int
    type: NodeType
    pieces: tuple[tuple[int, ...], ...]
    standing: tuple[Obstruction, ...]
    powers: Powers


def measure_runs(runs: Runs) -> list[Form]:
    """Return the length of each run of a type, as a form in its parameters."""
    count = runs.count(VARIABLE)
    parameters = iter(Form.parameters(count))
    return [next(parameters) if kind == VARIABLE else Form.number(1, count) for kind in runs]


def measure_pieces(runs: Runs, run: int) -> list[Form]:
    """Return the length of each piece after an entry at site j of a run, as a form in the parameters."""
    lengths = measure_runs(runs)
    one = Form.number(1, runs.count(VARIABLE))
    j = one._replace(j=1, constant=0)
    middle = [j, one, one, lengths[run].plus(j, -1).shift(-1)] if runs[run] == VARIABLE else [one, one]
    return [*lengths[:run], *middle, *lengths[run + 1 :]]


def find_entry_piece(runs: Runs, run: int) -> int:
    """Return the number of the piece just below an entry in this run."""
    return run + 1 if runs[run] == VARIABLE else run


def _append(patterns: Patterns, parent: NodeType, run: int) -> NodeType:
    """Return the type, with a run for each piece, that results from an entry in a run of the parent."""
    site = find_entry_piece(parent.runs, run)
    if parent.runs[run] == VARIABLE:
        around_site = (VARIABLE, SINGLE, VARIABLE)
        parent = parent.cut(tuple(around_site if k == run else None for k in range(len(parent.runs))))
    runs = parent.runs
    moved = parent.transform((*runs[:site], SINGLE, *runs[site:]), partial(append_entry, run=site))
    obstructions = moved.obstructions.union(
        *(start_occurrences(mesh, runs, site) for mesh in patterns.avoided)
    )
    partial_occurrences = []
    for (meshes, bound), earlier in zip(patterns.statistics, moved.partial_occurrences, strict=True):
        repeats = Counter(chain(earlier, *(start_occurrences(mesh, runs, site) for mesh in meshes)))
        if bound is not None:
            obstructions |= {rest for rest, count in repeats.items() if count > bound}
        partial_occurrences.append(tuple(repeats.elements()))
    return NodeType(moved.runs, obstructions, tuple(partial_occurrences))


def _decide_occurrences(run: int, appended: NodeType) -> Iterator[Child]:
    """Yield a child for each choice of which occurrences stand, among those that have all their letters."""
    finished = {rest for rest in chain(*appended.partial_occurrences) if not count_letters(rest)}
    unfinished = tuple(
        tuple(rest for rest in rests if rest not in finished) for rests in appended.partial_occurrences
    )
    pieces = tuple((piece,) for piece in range(len(appended.runs)))
    for count in range(len(finished), -1, -1):
        for standing in combinations(sorted(finished), count):
            obstructions = appended.obstructions | finished.difference(standing)
            powers = tuple(sum(map(rests.count, standing)) for rests in appended.partial_occurrences)
            yield Child(run, NodeType(appended.runs, obstructions, unfinished), pieces, standing, powers)


def _drop_runs(child: Child, closed: set[int | None]) -> Child:
    is_open = [run not in closed for run in range(len(child.pieces))]
    runs = tuple(compress(child.type.runs, is_open))
    node_type = child.type.transform(runs, partial(keep_runs, is_open=is_open))
    return child._replace(type=node_type, pieces=tuple(compress(child.pieces, is_open)))


def _drop_closed_runs(child: Child) -> Child:
    """Remove the runs in which no descendant that is a member has an entry."""
    if child.standing:
        shaded = {run for rest in child.standing for run, (gap,) in enumerate(rest) if any(gap.shadings)}
        child = _drop_runs(child, {*shaded})
    while closed := set(map(find_closed_run, child.type.obstructions)) - {None}:
        child = _drop_runs(child, closed)
    return child


def _join_like_runs(patterns: Patterns, child: Child) -> Child:
    """Join each variable run with its like neighbours, and make a variable run of enough like single ones."""
    start = 0
    while start + 1 < len(child.pieces):
        pieces = child.pieces
        has_variable_run = VARIABLE in child.type.runs[start : start + 2]
        stop = start + (2 if has_variable_run else patterns.min_variable_length)
        joined = join_type(patterns, child.type, start, stop) if stop <= len(pieces) else None
        if joined is None:
            start += 1
        else:
            joined_pieces = (*pieces[:start], tuple(chain(*pieces[start:stop])), *pieces[stop:])
            child = child._replace(type=joined, pieces=joined_pieces)
            start = max(0, start - 1)  # The new run may be like the one below it.
    return child


def find_children(patterns: Patterns, parent: NodeType) -> Iterator[Child]:
    """Yield the children at each run, apart from those that contain a forbidden pattern for good."""
    for run in range(len(parent.runs)):
        raise_if_cancelled()
        for child in map(_drop_closed_runs, _decide_occurrences(run, _append(patterns, parent, run))):
            if not any(map(is_complete, child.type.obstructions)):
                yield _join_like_runs(patterns, child._replace(type=tidy_type(patterns, child.type)))
