"""The circuits for patterns that may occur a few times.

The occurrences of a permutation are those spent in its prefix, plus, for each atom, its number times the
occurrences of the atom in the completion. Once an atom would overrun the budget it is simply forbidden, and
its number no longer tells states apart.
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


def emit_carries(
    old: BudgetBits, new: BudgetBits, below: int, above: int, words: int
) -> Iterator[tuple[Values, Values]]:
    """Slots, and the rows of tokens for the moves there.

    A number of the child is the sum of two: of the atom that the entry passed, and of the one that it
    continued.
    """
    k = old.whole.k
    sources = {kind: np.full((2, len(atoms.bits), k), NO_BIT) for kind, atoms in new.atoms.items()}
    completed = np.full(k, NO_BIT)
    for atoms in (old.whole, *old.atoms.values()):
        for kind, positions, fits in atoms.after(below, above, atoms is not old.whole):
            if not kind.left:
                chosen, slot = np.nonzero(fits)
                completed[slot] = atoms.bits[chosen]
            elif target := new.atoms.get(kind):
                bits = target.find(positions)
                chosen, slot = np.nonzero(fits & (bits != NO_BIT)[:, None])
                sources[kind][int(kind == atoms.kind), target.bits.searchsorted(bits[chosen]), slot] = (
                    atoms.bits[chosen]
                )
    before, after = (np.repeat(each.spent[:, None], k, axis=1) for each in (old, new))
    yield np.arange(k), emit_sum(after, parent_bits(before, words), parent_bits(old.unary(completed), words))
    for kind, pair in sources.items():
        chosen, slot = np.nonzero((pair != NO_BIT).any(axis=0))
        a, b = (parent_bits(old.unary(bits[chosen, slot]), words) for bits in pair)
        yield slot, emit_sum(new.unary(new.atoms[kind].bits[chosen]), a, b)


def _copied(targets: Values, sources: Values) -> Values:
    return np.hstack(
        [emit_rules(target, [[source]], anew=True) for target, source in zip(targets, sources, strict=True)]
    )


def emit_overruns(alphabet: ObstructionIndex, account: BudgetBits) -> Iterator[Values]:
    """An atom is forbidden if it, its parts and what is sure to be spent anyway are over the budget.

    Every slot gets an entry, so the atoms of one letter are sure to count once.
    """
    sure, total = (
        np.arange(account.budget + 1)[:, None] + first_scratch_bit(alphabet.words) + 32 * j for j in range(2)
    )
    yield assemble(_copied(sure, account.spent[:, None]))
    for kind, atoms in reversed(account.atoms.items()):
        if kind.is_certain:
            every = np.repeat(sure, len(atoms.bits), axis=1)
            yield assemble(emit_sum(every, every, account.unary(atoms.bits)))
            yield assemble(emit_wires(np.array([DEAD]), sure[-1]))
            continue
        sums = np.repeat(total, len(atoms.bits), axis=1)
        tables = [_copied(sums, np.repeat(sure, len(atoms.bits), axis=1))]
        for part, places in alphabet.basis.index.within(kind):
            if part in account.atoms:
                bits = account.atoms[part].find(atoms.positions[places])
                if part.is_certain:  # only a slot's further entries add to what is sure
                    bits[atoms.edges[places[0], :, 0] != atoms.positions[places[0]]] = NO_BIT
                tables.append(emit_sum(sums, sums, account.unary(bits)))
        yield assemble(*tables, emit_wires(atoms.bits, sums[-1]))


def emit_saturation(account: BudgetBits) -> Iterator[Values]:
    """A forbidden atom has all its bits set, so that its number is forgotten."""
    for atoms in account.atoms.values():
        yield from (assemble(emit_wires(bits, atoms.bits)) for bits in account.unary(atoms.bits)[:-1])
