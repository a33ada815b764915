"""The rules for patterns that may occur a few times. The most occurrences allowed are the pattern's *budget*.

An obstruction of such a pattern has a *number* instead of one bit: how many occurrences of the whole pattern
each of its own occurrences in the completion would finish. The occurrences in a permutation are then those
*spent* in its prefix, plus, for each obstruction, its number times its occurrences in the completion. Once an
obstruction would overrun the budget it is simply forbidden, and its number no longer tells states apart.

Numbers are unary, as `BudgetBits` lays them out, so that they can be added without negation.
"""

from collections.abc import Iterator

import numpy as np

from permdb.counting.methods.slots.obstructions import BudgetBits, ObstructionIndex
from permdb.counting.methods.slots.programs import (
    DEAD,
    NO_BIT,
    assemble,
    emit_rules,
    emit_sum,
    emit_wires,
    first_scratch_bit,
    parent_bits,
)
from permdb.maths.blocks import Values

_PLAYED, _PASSED = 0, 1  # The entry plays the next letter of an obstruction, or passes it by.


def _repeat(number: Values, times: int) -> Values:
    """Return an array with so many columns, each of which has the bits of the one given unary number."""
    return np.repeat(number[:, None], times, axis=1)


def emit_carries(
    parent: BudgetBits, child: BudgetBits, below: int, above: int, child_words: int
) -> Iterator[tuple[Values, Values]]:
    """Yield the rules that compute a child's numbers from its parent's, for this `below` and `above`.

    Each result is an array of slots and a token table, whose lines belong to the moves in those slots. The
    number of a child's obstruction is the sum of two of the parent's: that of the obstruction whose next
    letter the entry played, and that of the one which it passed by. What the entry completes is spent.
    """
    k = parent.whole.k
    # For each child obstruction and each slot, these are the last bits of the parent's two numbers.
    sources = {
        suffix: np.full((2, len(targets.bits), k), NO_BIT) for suffix, targets in child.partial.items()
    }
    completed = np.full(k, NO_BIT)
    for obstructions in (parent.whole, *parent.partial.values()):
        is_partial = obstructions is not parent.whole
        for suffix, heights, fits in obstructions.advance(below, above, include_passing=is_partial):
            if not suffix.left:
                chosen, slots = np.nonzero(fits)
                completed[slots] = obstructions.bits[chosen]
            elif suffix in child.partial:
                targets = child.partial[suffix]
                child_bits = targets.find_bits(heights)
                chosen, slots = np.nonzero(fits & (child_bits != NO_BIT)[:, None])
                role = _PASSED if suffix == obstructions.suffix else _PLAYED
                sources[suffix][role, targets.bits.searchsorted(child_bits[chosen]), slots] = (
                    obstructions.bits[chosen]
                )

    def parent_numbers(last_bits: Values) -> Values:
        return parent_bits(parent.unary_bits(last_bits), child_words)

    spent_before = parent_bits(_repeat(parent.spent, k), child_words)
    yield np.arange(k), emit_sum(_repeat(child.spent, k), spent_before, parent_numbers(completed))
    for suffix, source_bits in sources.items():
        chosen, slots = np.nonzero((source_bits != NO_BIT).any(axis=0))
        played, passed = (parent_numbers(last_bits[chosen, slots]) for last_bits in source_bits)
        yield slots, emit_sum(child.unary_bits(child.partial[suffix].bits[chosen]), played, passed)


def _emit_copy(targets: Values, sources: Values) -> Values:
    """Return the token table of rules that overwrite some unary numbers with others."""
    pairs = zip(targets, sources, strict=True)
    return np.hstack([emit_rules(target, [[source]], overwrite=True) for target, source in pairs])


def emit_overruns(index: ObstructionIndex, budget_bits: BudgetBits) -> Iterator[Values]:
    """Yield programs that forbid each obstruction whose occurrence would overrun its pattern's budget.

    An occurrence costs the obstruction's own number and those of the obstructions that it contains, on top of
    what is certain to be spent. Every slot gets an entry, so each obstruction of one letter is certain to
    count once. If the certain cost alone is over the budget, the state is dead.
    """
    # Each of these two numbers has one half of the scratch word.
    certain_cost = first_scratch_bit(index.words) + np.arange(budget_bits.budget + 1)
    total_cost = certain_cost + 32
    yield assemble(_emit_copy(certain_cost[:, None], budget_bits.spent[:, None]))
    for suffix, obstructions in reversed(budget_bits.partial.items()):  # Those of one letter come first.
        certain = _repeat(certain_cost, len(obstructions.bits))
        if suffix.is_certain:
            yield assemble(emit_sum(certain, certain, budget_bits.unary_bits(obstructions.bits)))
            yield assemble(emit_wires(np.array([DEAD]), certain_cost[-1:]))
            continue
        total = _repeat(total_cost, len(obstructions.bits))
        tables = [_emit_copy(total, certain)]
        for contained, places in index.basis.suffix_index.within(suffix):
            if contained not in budget_bits.partial:
                continue
            bits = budget_bits.partial[contained].find_bits(obstructions.heights[places])
            if contained.is_certain:  # The lowest letter in each slot is already in the certain cost.
                height_below = obstructions.row_bounds[places[0], :, 0]
                bits[height_below != obstructions.heights[places[0]]] = NO_BIT
            tables.append(emit_sum(total, total, budget_bits.unary_bits(bits)))
        # `assemble` finishes one obstruction before it starts the next, so they can share the scratch bits.
        yield assemble(*tables, emit_wires(obstructions.bits, total[-1]))


def emit_saturation(budget_bits: BudgetBits) -> Iterator[Values]:
    """Yield programs that set all bits of each forbidden obstruction, so that its number is forgotten."""
    for obstructions in budget_bits.partial.values():
        for lower_bits in budget_bits.unary_bits(obstructions.bits)[:-1]:
            yield assemble(emit_wires(lower_bits, obstructions.bits))
