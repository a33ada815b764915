"""The format of programs, which compute the bits of a state, and the functions that write them.

A program is a list of *rules*, applied in order. A rule has a *target* bit and some *clauses*, each a list of
bits. It sets its target if every clause has a bit that is set. There is no negation. A *wire* is a rule with
one clause of one bit.

A program is stored as an array of integer *tokens*:

- a token that is not negative is a bit of the present clause;
- AND ends the clause;
- a token below AND ends the rule. AND − 1 − token is twice the target, plus 1 if the rule overwrites the
  target instead of only setting it.

A program numbers the child's bits first, then one word of scratch bits, and then the parent's bits.

The `emit_` functions write many rules at once, as a *token table*: an array with a line of tokens for each
target, padded with NO_BIT. `assemble` turns such tables into a program.
"""

from collections.abc import Sequence

import numpy as np

from permdb.maths.blocks import Values

# Every state begins with the same four bits, and those of its obstructions start at FIRST_FREE. ALWAYS is
# set in every state. DEAD is set in a child that has no completion, which is then dropped. FLOOR says that a
# used value lies below all slots, and CEILING that one lies above them.
ALWAYS, DEAD, FLOOR, CEILING, FIRST_FREE = range(5)
NO_BIT = -1  # This stands for a bit that does not exist, and counts as clear. It is never in a program.
AND = -2


def first_scratch_bit(child_words: int) -> int:
    """Return a program's number for the first scratch bit, when the child's bits take so many words."""
    return 64 * child_words


def first_parent_bit(child_words: int) -> int:
    """Return a program's number for the parent's first bit, when the child's bits take so many words."""
    return first_scratch_bit(child_words) + 64


def parent_bits(bits: Values, child_words: int) -> Values:
    """Return a program's numbers for these bits of the parent. ALWAYS and NO_BIT stay as they are."""
    return np.where(bits > ALWAYS, bits + first_parent_bit(child_words), bits)


def _end_of_rule(targets: Values, *, overwrite: bool = False) -> Values:
    """Return the tokens that end the rules for these targets."""
    return AND - 1 - 2 * targets - int(overwrite)


def emit_rules(targets: Values, clauses: Sequence[Sequence[Values]], *, overwrite: bool = False) -> Values:
    """Return the token table of rules that set each target if every one of its clauses has a set bit.

    A clause is a list of arrays, each with one bit for each target. What cannot matter is left out: a target
    in its own clause, a clause that has ALWAYS, and a rule that can never set its target. With `overwrite`,
    a rule that fails clears its target, so no rule is left out.
    """
    clause_tokens = []
    can_hold = np.ones(len(targets), np.bool_)
    for clause in clauses:
        tokens = np.array([*clause, np.full(len(targets), AND)])
        tokens[tokens == targets] = NO_BIT
        can_hold &= (tokens >= 0).any(axis=0)
        tokens[:, (tokens == ALWAYS).any(axis=0)] = NO_BIT
        clause_tokens.append(tokens)
    rules = np.vstack([*clause_tokens, _end_of_rule(targets, overwrite=overwrite)])
    return np.where(can_hold | overwrite, rules, NO_BIT).T


def emit_wires(targets: Values, sources: Values) -> Values:
    """Return the token table of rules that set each target if its source is set.

    A source of ALWAYS is read like any other, so a wire sets nothing where the kernel holds no state.
    """
    return np.column_stack([sources, np.full(len(targets), AND), _end_of_rule(targets)])


def emit_sum(targets: Values, a: Values, b: Values) -> Values:
    """Return the token table of rules that set the unary numbers `targets` to a + b.

    Each array has a column for each number, whose element j is the bit that means "over j". The sum is over j
    unless, for some i ≤ j, a ≤ i and b ≤ j − i. The high bits are set first, so `a` may be the targets.
    """
    thresholds = reversed(range(len(targets)))
    return np.hstack([emit_rules(targets[j], [[a[i], b[j - i]] for i in range(j + 1)]) for j in thresholds])


def assemble(*tables: Values) -> Values:
    """Join token tables into a program: the first line of each table, then the second of each, and so on."""
    tokens = np.hstack(tables)
    return np.asarray(tokens[tokens != NO_BIT], np.int32)
