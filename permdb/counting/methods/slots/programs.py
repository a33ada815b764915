"""The language of circuits: rules that set a bit if some bit is set in each of their clauses.

A program is an array of tokens. One that is not negative names a bit of the present clause, and AND ends the
clause. One below that ends the rule: AND − 1 − token is twice the bit to set, plus 1 if the bit is cleared
first.

The child's bits come first. A word of scratch bits follows them, and then the parent's bits.
"""

from collections.abc import Sequence

import numpy as np

from permdb.maths.blocks import Values

# The first bits of every state: one that is always set, one that never is, and whether a used value lies
# below all slots, and above them.
ALWAYS, DEAD, FLOOR, CEILING, FIRST_FREE = range(5)
NO_BIT = -1  # a bit that is not there, and counts as clear. It is no token
AND = -2


def first_scratch_bit(words: int) -> int:
    """The first scratch bit, where the child has so many words."""
    return 64 * words


def parent_bits(bits: Values, words: int) -> Values:
    """Bits of the parent, where the child has so many words."""
    return np.where(bits > ALWAYS, bits + first_scratch_bit(words + 1), bits)


def emit_rules(targets: Values, clauses: Sequence[Sequence[Values]], anew: bool = False) -> Values:
    """A row of tokens and NONEs for each target. Rules that can do nothing are all NONE."""
    columns, possible = [], np.ones(len(targets), np.bool_)
    for clause in clauses:
        bits = np.array([*clause, np.full(len(targets), AND)])
        bits[bits == targets] = NO_BIT
        possible &= (bits >= 0).any(axis=0)
        bits[:, (bits == ALWAYS).any(axis=0)] = NO_BIT
        columns.append(bits)
    return np.where(possible | anew, np.vstack([*columns, AND - 1 - 2 * targets - anew]), NO_BIT).T


def assemble(*tables: Values) -> Values:
    """Row by row."""
    tokens = np.hstack(tables)
    return np.asarray(tokens[tokens != NO_BIT], np.int32)


def emit_wires(targets: Values, sources: Values) -> Values:
    """Rows that set each target if its source is set, even if that is ALWAYS."""
    return np.column_stack([sources, np.full(len(targets), AND), AND - 1 - 2 * targets])


def emit_sum(targets: Values, a: Values, b: Values) -> Values:
    """Rows that set the targets to a + b. These numbers are unary: row j of each has the bit for "over j".

    The sum is over j unless, for some i ≤ j, a ≤ i and b ≤ j − i. High bits go first, so `a` may be the
    targets.
    """
    overs = reversed(range(len(targets)))
    return np.hstack([emit_rules(targets[j], [[a[i], b[j - i]] for i in range(j + 1)]) for j in overs])
