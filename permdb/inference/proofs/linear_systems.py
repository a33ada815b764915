"""The linear equations of a finite automaton, and their exact solution.

Let G(s) be the generating function of the paths from state s to END, in which x marks the moves and each q a
statistic. A path is an edge followed by a path from its target. So G(END) = 1, and G(s) is the sum of
x q^powers G(target) over the edges of s. Every coefficient has a factor x, so this system has exactly one
solution in power series. It is rational, and G(0) counts the non-empty members.
"""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace
from functools import reduce

from flint import fmpz_mpoly

from permdb.inference.formatting import polynomial_ring
from permdb.inference.proofs.finite_automaton import END, Edge, FiniteAutomaton
from permdb.monitor import raise_if_cancelled

Combination = dict[int, fmpz_mpoly]  # It maps states s, and perhaps END, to the coefficient of G(s) in a sum.


@dataclass(frozen=True)
class RationalFunction:
    """A generating function that is a quotient of two polynomials in x and the q's.

    It is in lowest terms and the denominator's lowest term is positive, so equal functions compare equal.
    """

    numerator: fmpz_mpoly
    denominator: fmpz_mpoly

    @classmethod
    def in_lowest_terms(cls, numerator: fmpz_mpoly, denominator: fmpz_mpoly) -> "RationalFunction":
        """Return a quotient with common factors cancelled and the denominator's lowest term made positive."""
        divisor = numerator.gcd(denominator)
        if (denominator / divisor).coeffs()[-1] < 0:
            divisor = -divisor
        return cls(numerator / divisor, denominator / divisor)

    def plus(self, other: "RationalFunction", times: int = 1) -> "RationalFunction":
        """Return this function plus `times` times the other."""
        return RationalFunction.in_lowest_terms(
            self.numerator * other.denominator + times * other.numerator * self.denominator,
            self.denominator * other.denominator,
        )

    @property
    def order(self) -> int | None:
        """The lowest power of x in the function's series, or None if the function is 0.

        It is that of the numerator, because the denominator has a term without x.
        """
        return min((int(exponents[0]) for exponents in self.numerator.monoms()), default=None)


def _merge_states(edges: Sequence[Sequence[Edge]], label: Callable[[Edge], Hashable]) -> list[list[Edge]]:
    """Merge the states that no sequence of edge labels tells apart, and return the edges of the result.

    All states start in one group. Groups are split until the states of each have equally many edges with each
    label into each group. The groups are then numbered in the order of a breadth-first walk from state 0.
    """
    groups = [0] * len(edges)
    group_count = 0
    while len(set(groups)) > group_count:
        raise_if_cancelled()
        group_count = len(set(groups))
        signatures = (
            Counter((label(edge), END if edge[1] == END else groups[edge[1]]) for edge in outgoing)
            for outgoing in edges
        )
        new_groups = dict[Hashable, int]()
        groups = [new_groups.setdefault(frozenset(counts.items()), len(new_groups)) for counts in signatures]
    representatives = [0]
    numbers = {groups[0]: 0}
    for state in representatives:  # The list grows during the loop.
        for _, target, _ in edges[state]:
            if target != END and groups[target] not in numbers:
                numbers[groups[target]] = len(representatives)
                representatives.append(target)
    return [
        [
            (move, END if target == END else numbers[groups[target]], powers)
            for move, target, powers in edges[state]
        ]
        for state in representatives
    ]


def minimize(automaton: FiniteAutomaton) -> FiniteAutomaton:
    """Return the smallest automaton that accepts the same sequences of moves, with the same powers of q."""
    return replace(automaton, edges=_merge_states(automaton.edges, lambda edge: (edge[0], edge[2])))


def state_equations(automaton: FiniteAutomaton) -> list[Combination]:
    """Return, for each state s, the sum that equals G(s), the generating function of its completions.

    States whose edges have the same powers of q, whatever their moves, are merged first, and so renumbered.
    """
    ring = polynomial_ring(len(automaton.offsets))
    equations = []
    for outgoing in _merge_states(automaton.edges, lambda edge: edge[2]):
        weights = defaultdict[int, Counter[tuple[int, ...]]](Counter)
        for _, target, powers in outgoing:
            weights[target][1, *powers] += 1  # An edge weighs x^1 q^powers.
        equations.append({target: ring.from_dict(dict(terms)) for target, terms in sorted(weights.items())})
    return equations


def _eliminate_state(state: int, rows: dict[int, Combination], rows_using: dict[int, set[int]]) -> None:
    """Remove a state's row from a linear system, and use it to cancel that state's unknown in all other rows.

    Each row sums to 0. `rows_using[s]` holds the rows in which G(s) occurs, and is updated too. Rows are
    cross-multiplied and then divided by their common factor, so that their entries stay small polynomials.
    """
    pivot_row = rows.pop(state)
    pivot = pivot_row.pop(state)
    zero = pivot.context().constant(0)
    for other in rows_using.pop(state) & rows.keys():
        raise_if_cancelled()
        old_row = rows[other]
        factor = old_row.pop(state)
        new_row = {
            target: pivot * old_row.get(target, zero) - factor * pivot_row.get(target, zero)
            for target in old_row.keys() | pivot_row.keys()
        }
        divisor = reduce(fmpz_mpoly.gcd, new_row.values())
        rows[other] = {target: poly / divisor for target, poly in new_row.items()}
        for target in pivot_row:
            rows_using[target].add(other)
    for target in pivot_row:
        rows_using[target].discard(state)


def solve_automaton(automaton: FiniteAutomaton) -> RationalFunction:
    """Return the generating function of the non-empty members, by eliminating every state but state 0."""
    ring = polynomial_ring(len(automaton.offsets))
    zero = ring.constant(0)
    rows = dict[int, Combination]()
    rows_using = defaultdict[int, set[int]](set)
    for state, equation in enumerate(state_equations(automaton)):
        rows[state] = equation | {state: equation.get(state, zero) - 1}  # Less G(state), the row sums to 0.
        for target in rows[state]:
            rows_using[target].add(state)

    def elimination_cost(state: int) -> tuple[int, int]:
        """Return how many entries eliminating a state can change, with later states first among equals."""
        return len(rows[state]) * len(rows_using[state]), -state

    while len(rows) > 1:
        raise_if_cancelled()
        _eliminate_state(min((state for state in rows if state != 0), key=elimination_cost), rows, rows_using)
    # The offsets multiply G(0) by a power of each q. A negative power goes into the denominator.
    positive_offsets = ring.from_dict({(0, *(max(0, offset) for offset in automaton.offsets)): 1})
    negative_offsets = ring.from_dict({(0, *(max(0, -offset) for offset in automaton.offsets)): 1})
    return RationalFunction.in_lowest_terms(
        -rows[0].get(END, zero) * positive_offsets, rows[0][0] * negative_offsets
    )
