"""Counting the nodes of a rule's tree, in polynomial time.

The count goes backwards. After m steps, each label holds the number of its descendants m levels down, which
is the sum over its children of what they held a step earlier. So the roots hold the count of size m + 1. A
label is needed only while it can still lie m levels above the largest size, and so the labels grow fewer as
the numbers grow longer. That takes far less time and memory than pushing the counts down from the root.

The numbers of one type are an array with an axis for their *limbs*, which are their digits in a large base,
then an axis for the values of each statistic, and last an axis for the labels. Running sums may wrap around
at 2^64, since their differences are right all the same.
"""

from collections.abc import Iterator, Sequence
from functools import cached_property, partial
from math import prod
from typing import NamedTuple

import numpy as np

from permdb.maths.blocks import Values
from permdb.monitor import raise_if_cancelled
from permdb.parallel.threads import parallel_map
from permdb.specifications.rules.label_tables import LabelTable, bound_totals, count_labels, rank_labels
from permdb.specifications.rules.rule import SuccessionRule

_TABLE_REUSE_SHARE = 0.7  # A table is made anew once less than this share of its labels is needed.
_TASK_WORDS = 200_000  # Limbs are handled together up to so many words, which then stay in the cache.
_TYPICAL_BITS_PER_SIZE = 3  # Costs are estimated for counts that grow like 8^n.
_TYPICAL_LIMB_BITS = 52


class CountingWork(NamedTuple):
    """What a count will take: words that pass through NumPy, calls of NumPy, and the peak of memory."""

    words: float
    calls: float
    bytes: float


def _shift_values(shape: Sequence[int], powers: Sequence[int]) -> tuple[slice, ...]:
    """Return the slices at which an array over the values of statistics lies once the powers are added."""
    return tuple(slice(power, power + extent) for extent, power in zip(shape, powers, strict=True))


class RuleCounter:
    """A count by a rule up to size n. Values of a statistic past its entry in `bounds` are left out.

    Every parameter of the rule must start from 0, as it does before `shift_labels`.
    """

    def __init__(self, rule: SuccessionRule, bounds: Sequence[int | None], n: int) -> None:
        self.rule, self.bounds, self.n = rule, bounds, n
        self._totals = bound_totals(rule, n)

    def _count_needed_labels(self, steps: int) -> list[int]:
        """Return the number of labels of each type that are needed after so many steps."""
        totals = self._totals[self.n - 1 - steps].tolist()
        return [
            count_labels(t.parameter_count, total) for t, total in zip(self.rule.types, totals, strict=True)
        ]

    @cached_property
    def _largest_powers(self) -> list[int]:
        powers = [production.powers for t in self.rule.types for production in t.productions]
        return [max((own[k] for own in powers), default=0) for k in range(len(self.bounds))]

    def _shape_values(self, steps: int) -> list[int]:
        """Return the number of values that each statistic can take over so many steps."""
        return [
            1 + (steps * power if bound is None else min(bound, steps * power))
            for power, bound in zip(self._largest_powers, self.bounds, strict=True)
        ]

    def estimate_work(self) -> CountingWork:
        """Estimate the work from the sizes of the arrays, without making any."""
        rows = {(p.target, p.ascending().direction) for t in self.rule.types for p in t.productions}
        line_counts = [sum(target == k and any(d) for target, d in rows) for k in range(len(self.rule.types))]
        # These are the passes over a type's array: for the carry, the running sums and the productions.
        passes = [
            2 + 2 * lines + sum(1 + any(p.direction) for p in t.productions)
            for t, lines in zip(self.rule.types, line_counts, strict=True)
        ]
        words = calls = most_words = table_words = 0.0
        stride = 1 + self.n // 50  # One step stands for so many.
        for steps in range(0, self.n, stride):
            labels = np.array(self._count_needed_labels(steps), float)
            width = float(prod(self._shape_values(steps))) * (
                1 + steps * _TYPICAL_BITS_PER_SIZE // _TYPICAL_LIMB_BITS
            )
            one_step = float(labels @ passes)
            words += stride * width * one_step
            calls += stride * float((labels > 0) @ np.array(passes))
            most_words = max(most_words, width * labels.sum() * (3 + max(line_counts, default=0)))
            table_words = max(table_words, one_step)
        # Making the tables takes about as long as forty steps of one limb at the start.
        return CountingWork(words + 40 * table_words, calls, 8 * (most_words + 2 * table_words))

    @cached_property
    def _limb_bits(self) -> int:
        """The width of a limb. A sum over all the children of a node then fits in 64 bits."""
        total = int(self._totals.max(initial=0))
        most_children = max(
            (
                sum(max([0, *p.length.coefficients]) * total + p.length.constant for p in t.productions)
                for t in self.rule.types
            ),
            default=0,
        )
        return 63 - max(1, most_children).bit_length()

    def _add_children(self, table: LabelTable, old: list[Values], new: list[Values], limbs: slice) -> None:
        """Add to some limbs of each label's new number those of the old numbers of its children."""
        running_sums = {}
        for (target, direction), order in table.line_orders.items():
            source = old[target][limbs]
            running_sums[target, direction] = sums = np.zeros((*source.shape[:-1], len(order) + 1), np.uint64)
            if source.size:
                # The table may list labels that are no longer held. No row of children includes one.
                np.cumsum(source.take(order, axis=-1, mode="clip"), axis=-1, out=sums[..., 1:])
        for result, productions in zip(new, table.children, strict=True):
            raise_if_cancelled()
            needed = slice(result.shape[-1])
            for target, powers, starts, lines, stops, repeats in productions:
                if not result.size or not old[target].size:
                    continue
                if lines is not None and stops is not None:
                    term = running_sums[lines].take(stops[needed], axis=-1, mode="clip")
                    term -= running_sums[lines].take(starts[needed], axis=-1, mode="clip")
                else:
                    term = old[target][limbs].take(starts[needed], axis=-1, mode="clip")
                    if repeats is not None:
                        term *= repeats[needed]
                destination = result[(limbs, *_shift_values(term.shape[1:-1], powers))]
                destination += term[tuple(map(slice, destination.shape))]  # A bound may cut it short.

    def _carry(self, numbers: list[Values]) -> list[Values]:
        """Move the excess of each limb to the next, which leaves it less than one bit too wide."""
        overflows = []
        for array in numbers:
            carries = array >> np.uint64(self._limb_bits)
            array &= np.uint64((1 << self._limb_bits) - 1)
            array[1:] += carries[:-1]
            overflows.append(carries[-1:])
        if any(overflow.any() for overflow in overflows):
            return [np.concatenate(pair) for pair in zip(numbers, overflows, strict=True)]
        return numbers

    def _read_roots(self, numbers: list[Values]) -> tuple[Values, Values]:
        """Return the rows of values of the statistics that the roots hold, and the count of each row."""
        all_rows, all_counts = [np.empty((0, len(self.bounds)), np.int64)], [np.empty(0, object)]
        limits = np.array([np.inf if bound is None else bound for bound in self.bounds])
        for root, powers in self.rule.roots:
            (rank,) = rank_labels(np.array(root.parameters, np.intp).reshape(-1, 1))
            limbs = numbers[root.type][..., rank]
            is_taken = limbs.any(axis=0)
            rows = np.argwhere(is_taken) + np.array(powers, np.int64)
            counts = np.zeros(len(rows), object)
            for limb in limbs[::-1]:
                counts = (counts << self._limb_bits) + np.asarray(limb)[is_taken].astype(object)
            is_within_bounds = (rows <= limits).all(axis=1)
            all_rows.append(rows[is_within_bounds])
            all_counts.append(counts[is_within_bounds])
        return np.concatenate(all_rows), np.concatenate(all_counts)

    def count(self) -> Iterator[tuple[Values, Values]]:
        """Yield, for each size from 1, rows of values of the statistics and the members with each row.

        A row may be repeated if the rule has several roots.
        """
        numbers = [
            np.full((1, *self._shape_values(0), labels), type_rule.is_member, np.uint64)
            for type_rule, labels in zip(self.rule.types, self._count_needed_labels(0), strict=True)
        ]
        yield self._read_roots(numbers)
        table, table_labels = None, 0
        for steps in range(1, self.n):
            needed = self._count_needed_labels(steps)
            if table is None or sum(needed) < _TABLE_REUSE_SHARE * table_labels:
                table = None  # This frees the old table before the new one is made.
                table = LabelTable(self.rule, *self._totals[self.n - 1 - steps : self.n + 1 - steps])
                table_labels = sum(needed)
            limb_count, shape = max(map(len, numbers), default=0), self._shape_values(steps)
            new = [np.zeros((limb_count, *shape, labels), np.uint64) for labels in needed]
            task_limbs = 1 + _TASK_WORDS // (1 + prod(shape) * max(needed, default=0))
            tasks = [slice(first, first + task_limbs) for first in range(0, limb_count, task_limbs)]
            list(parallel_map(partial(self._add_children, table, numbers, new), tasks, local=len(tasks) < 2))
            numbers = self._carry(new)
            yield self._read_roots(numbers)
