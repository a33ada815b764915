"""The labels of a rule as positions in arrays, with the positions of their children.

The labels of one type whose parameters add up to at most some *total* form a simplex. They are numbered by
that sum first, so that a smaller simplex is the beginning of a larger one.

The children of one production lie side by side on a line through the simplex. If the labels are put in the
order of those lines, the sum over the children is a difference of two running sums.
"""

from math import comb
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled
from permdb.specifications.rules.rule import Form, Powers, Production, SuccessionRule

UNREACHED = -1  # the total of a type that no node has yet

# The number of a type, and a direction in which its parameters change from one child to the next.
Lines = tuple[int, tuple[int, ...]]


def count_labels(parameter_count: int, total: int) -> int:
    """Return the number of labels of one type whose parameters add up to at most the total."""
    return 0 if total == UNREACHED else comb(total + parameter_count, parameter_count)


def list_labels(parameter_count: int, total: int) -> Values:
    """Return a simplex in order, with a row for each parameter and a column for each label."""
    partial_sums = np.zeros((0, count_labels(0, total)), np.intp)
    for known in range(parameter_count):
        # With the next partial sum at s, the earlier ones are those of the simplex of total s.
        counts = np.array([count_labels(known, s) for s in range(total + 1)], np.intp)
        earlier = np.arange(counts.sum()) - np.repeat(np.cumsum(counts) - counts, counts)
        partial_sums = np.vstack([partial_sums[:, earlier], np.repeat(np.arange(total + 1), counts)])
    return np.diff(partial_sums, axis=0, prepend=0)


def rank_labels(labels: Values) -> Values:
    """Return the number of each label in its simplex. The labels are the columns."""
    ranks = np.zeros(labels.shape[1], np.intp)
    for count, sums in enumerate(np.cumsum(labels, axis=0), 1):
        smaller_labels = [count_labels(count, s - 1) for s in range(sums.max(initial=0) + 1)]
        ranks += np.array(smaller_labels, np.intp)[sums]
    return ranks


def bound_totals(rule: SuccessionRule, n: int) -> Values:
    """Return bounds on the sums of parameters: row k has one for each type, over the sizes up to k + 1."""
    steps = []
    for source, (count, _, productions) in enumerate(rule.types):
        for production in productions:
            # The sums change evenly along a row of children, so the largest is at one end.
            end = production.length.shift(-1) if sum(production.direction) > 0 else Form.number(0, count)
            total = Form.total(production.at(end), count)
            steps.append((source, production.target, max([0, *total.coefficients]), total.constant))
    sources, targets, slopes, constants = np.array(steps, np.intp).reshape(-1, 4).T
    totals = np.full((n, len(rule.types)), UNREACHED)
    for root, _ in rule.roots:
        totals[0, root.type] = max(totals[0, root.type], sum(root.parameters))
    for row in range(1, n):
        totals[row] = totals[row - 1]
        parents = totals[row, sources]
        np.maximum.at(
            totals[row], targets, np.where(parents == UNREACHED, UNREACHED, slopes * parents + constants)
        )
    return totals


class ChildPositions(NamedTuple):
    """Where the children of one production are, with an entry in each array for each label of the parent.

    If they lie on `lines`, they go from `starts` to before `stops` in the order of those. Otherwise they are
    the one label `starts` of the `target` type, and `repeats` says how often, unless that is always once.
    """

    target: int
    powers: Powers
    starts: Values
    lines: Lines | None = None
    stops: Values | None = None
    repeats: Values | None = None


class LabelTable:
    """The positions of the children of all the labels within `parent_totals`, which lie in `child_totals`.

    `children` has a list for each type. `line_orders` has the labels in the order of each kind of lines.
    """

    def __init__(self, rule: SuccessionRule, parent_totals: Values, child_totals: Values) -> None:
        self._child_totals = child_totals.tolist()
        self._line_positions = dict[Lines, Values]()
        self.line_orders = dict[Lines, Values]()
        self.children = list[list[ChildPositions]]()
        for (count, _, productions), total in zip(rule.types, parent_totals.tolist(), strict=True):
            labels = list_labels(count, total)
            located = (self._locate(production.ascending(), labels) for production in productions)
            self.children.append([positions for positions in located if positions])
        self._line_positions.clear()

    def _find_line_positions(self, lines: Lines) -> Values:
        """Put the labels of a type in the order of their lines, and return the position of each."""
        if lines not in self.line_orders:
            target, direction = lines
            labels = list_labels(len(direction), self._child_totals[target])
            steps = labels[direction.index(1)]  # A line begins where this parameter is 0.
            beginnings = rank_labels(labels - np.outer(direction, steps))
            self.line_orders[lines] = np.lexsort((steps, beginnings))
            self._line_positions[lines] = np.argsort(self.line_orders[lines])
        return self._line_positions[lines]

    def _locate(self, production: Production, labels: Values) -> ChildPositions | None:
        """Return the positions of a production's children, or None if none of these labels has any."""
        raise_if_cancelled()

        def evaluate(form: Form) -> Values:
            return np.asarray(np.array(form.coefficients, np.intp) @ labels + form.constant)

        length, target, forms, powers = production
        lengths = evaluate(length)
        if not lengths.any():
            return None
        first_children = np.array([evaluate(form) for form in forms], np.intp).reshape(
            len(forms), len(lengths)
        )
        ranks = rank_labels(np.where(lengths > 0, first_children, 0))
        if not any(production.direction):
            repeats = None if (lengths == 1).all() else lengths.astype(np.uint64)
            return ChildPositions(target, powers, ranks, repeats=repeats)
        lines = (target, production.direction)
        starts = self._find_line_positions(lines)[ranks]
        return ChildPositions(target, powers, starts, lines, stops=starts + lengths)
