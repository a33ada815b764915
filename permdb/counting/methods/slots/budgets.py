"""The circuits for patterns that may occur a few times.

The occurrences of a permutation are those spent in its prefix, plus, for each atom, its number times the
occurrences of the atom in the completion. Once an atom would overrun the budget it is simply forbidden, and
its number no longer tells states apart.
"""

from collections.abc import Iterator

import numpy as np

from permdb.counting.methods.slots.obstructions import Account, Alphabet
from permdb.counting.methods.slots.programs import (
    DEAD,
    NONE,
    added,
    inherited,
    program,
    scratch,
    table,
    wires,
)
from permdb.maths.blocks import Values


def carried(
    old: Account, new: Account, below: int, above: int, words: int
) -> Iterator[tuple[Values, Values]]:
    """Slots, and the rows of tokens for the moves there.

    A number of the child is the sum of two: of the atom that the entry passed, and of the one that it
    continued.
    """
    k = old.whole.k
    sources = {kind: np.full((2, len(atoms.bits), k), NONE) for kind, atoms in new.atoms.items()}
    completed = np.full(k, NONE)
    for atoms in (old.whole, *old.atoms.values()):
        for kind, positions, fits in atoms.after(below, above, atoms is not old.whole):
            if not kind.left:
                chosen, slot = np.nonzero(fits)
                completed[slot] = atoms.bits[chosen]
            elif target := new.atoms.get(kind):
                bits = target.find(positions)
                chosen, slot = np.nonzero(fits & (bits != NONE)[:, None])
                sources[kind][int(kind == atoms.kind), target.bits.searchsorted(bits[chosen]), slot] = (
                    atoms.bits[chosen]
                )
    before, after = (np.repeat(each.spent[:, None], k, axis=1) for each in (old, new))
    yield np.arange(k), added(after, inherited(before, words), inherited(old.unary(completed), words))
    for kind, pair in sources.items():
        chosen, slot = np.nonzero((pair != NONE).any(axis=0))
        a, b = (inherited(old.unary(bits[chosen, slot]), words) for bits in pair)
        yield slot, added(new.unary(new.atoms[kind].bits[chosen]), a, b)


def _copied(targets: Values, sources: Values) -> Values:
    return np.hstack(
        [table(target, [[source]], anew=True) for target, source in zip(targets, sources, strict=True)]
    )


def overruns(alphabet: Alphabet, account: Account) -> Iterator[Values]:
    """An atom is forbidden if it, its parts and what is sure to be spent anyway are over the budget.

    Every slot gets an entry, so the atoms of one letter are sure to count once.
    """
    sure, total = (
        np.arange(account.budget + 1)[:, None] + scratch(alphabet.words) + 32 * j for j in range(2)
    )
    yield program(_copied(sure, account.spent[:, None]))
    for kind, atoms in reversed(account.atoms.items()):
        if kind.is_certain:
            every = np.repeat(sure, len(atoms.bits), axis=1)
            yield program(added(every, every, account.unary(atoms.bits)))
            yield program(wires(np.array([DEAD]), sure[-1]))
            continue
        sums = np.repeat(total, len(atoms.bits), axis=1)
        tables = [_copied(sums, np.repeat(sure, len(atoms.bits), axis=1))]
        for part, places in alphabet.basis.index.within(kind):
            if part in account.atoms:
                bits = account.atoms[part].find(atoms.positions[places])
                if part.is_certain:  # only a slot's further entries add to what is sure
                    bits[atoms.edges[places[0], :, 0] != atoms.positions[places[0]]] = NONE
                tables.append(added(sums, sums, account.unary(bits)))
        yield program(*tables, wires(atoms.bits, sums[-1]))


def fillings(account: Account) -> Iterator[Values]:
    """A forbidden atom has all its bits set, so that its number is forgotten."""
    for atoms in account.atoms.values():
        yield from (program(wires(bits, atoms.bits)) for bits in account.unary(atoms.bits)[:-1])
