"""The linear equations of an automaton, and their exact solution."""

from collections import Counter, defaultdict
from collections.abc import Callable, Hashable, Iterator, Sequence
from dataclasses import dataclass
from functools import reduce

from flint import fmpz_mpoly, fmpz_mpoly_ctx

from permdb.inference.formatting import variable_names
from permdb.inference.proofs.finite_automaton import END, Edge, FiniteAutomaton
from permdb.monitor import raise_if_cancelled

Equation = dict[
    int, fmpz_mpoly
]  # F of a state is the sum of these times F of their keys, where F of END is 1


def polynomial_ring(statistics: int) -> fmpz_mpoly_ctx:
    return fmpz_mpoly_ctx.get(variable_names(statistics))


@dataclass(frozen=True)
class RationalFunction:
    """In lowest terms, and with a positive lowest term below, so that equal functions are equal."""

    above: fmpz_mpoly
    below: fmpz_mpoly

    @classmethod
    def of(cls, above: fmpz_mpoly, below: fmpz_mpoly) -> "RationalFunction":
        common = above.gcd(below)
        common *= 1 if (below / common).coeffs()[-1] > 0 else -1
        return cls(above / common, below / common)

    def plus(self, other: "RationalFunction", times: int = 1) -> "RationalFunction":
        return RationalFunction.of(
            self.above * other.below + times * other.above * self.below, self.below * other.below
        )

    @property
    def order(self) -> int | None:
        """The lowest power of x in its series; None if it is 0. The denominator has a term without x."""
        return min((int(powers[0]) for powers in self.above.monoms()), default=None)


def _merged(edges: Sequence[Sequence[Edge]], label: Callable[[Edge], Hashable]) -> list[list[Edge]]:
    """Merge the states that no sequence of labels tells apart, numbered as a walk from state 0 meets them."""
    classes, count = [0] * len(edges), 0
    while len(set(classes)) > count:
        raise_if_cancelled()
        count, seen = len(set(classes)), dict[Hashable, int]()
        signs = (
            Counter((label(edge), END if edge[1] == END else classes[edge[1]]) for edge in own)
            for own in edges
        )
        classes = [seen.setdefault(frozenset(sign.items()), len(seen)) for sign in signs]
    order, numbers = [0], {classes[0]: 0}
    for state in order:  # the list grows meanwhile
        for _, target, _ in edges[state]:
            if target != END and numbers.setdefault(classes[target], len(order)) == len(order):
                order.append(target)
    return [
        [(move, END if to == END else numbers[classes[to]], powers) for move, to, powers in edges[state]]
        for state in order
    ]


def minimize(machine: FiniteAutomaton) -> FiniteAutomaton:
    """The smallest automaton with the same moves."""
    return FiniteAutomaton(
        machine.word, _merged(machine.edges, lambda edge: (edge[0], edge[2])), machine.offsets
    )


def state_equations(machine: FiniteAutomaton) -> list[Equation]:
    """For the completions of each state. States that count alike, whatever their moves, share one."""
    over, found = polynomial_ring(len(machine.offsets)), []
    for own in _merged(machine.edges, lambda edge: edge[2]):
        sums = defaultdict[int, Counter[tuple[int, ...]]](Counter)
        for _, target, powers in own:
            sums[target][1, *powers] += 1
        found.append({target: over.from_dict(dict(each)) for target, each in sorted(sums.items())})
    return found


def _cheapest_first(rows: dict[int, Equation], users: dict[int, set[int]]) -> Iterator[int]:
    while len(rows) > 1:
        raise_if_cancelled()
        yield min(
            (state for state in rows if state),
            key=lambda state: (len(rows[state]) * len(users[state]), -state),
        )


def solve_automaton(machine: FiniteAutomaton) -> RationalFunction:
    """The generating function of the non-empty members, by eliminating one state after another."""
    over = polynomial_ring(len(machine.offsets))
    one, zero, users = over.constant(1), over.constant(0), defaultdict[int, set[int]](set)
    rows = {
        state: each | {state: each.get(state, zero) - one}
        for state, each in enumerate(state_equations(machine))
    }
    for state, row in rows.items():  # each row now sums to 0
        for target in row:
            users[target].add(state)
    for state in _cheapest_first(rows, users):
        pivot = (row := rows.pop(state)).pop(state)
        for user in users.pop(state) & rows.keys():
            raise_if_cancelled()
            factor = (old := rows[user]).pop(state)
            new = {
                key: pivot * old.get(key, zero) - factor * row.get(key, zero)
                for key in old.keys() | row.keys()
            }
            common = reduce(fmpz_mpoly.gcd, new.values())
            rows[user] = {key: value / common for key, value in new.items()}
            for key in row:
                users[key].add(user)
        for key in row:
            users[key].discard(state)
    up, down = (over.from_dict({(0, *(max(0, sign * k) for k in machine.offsets)): 1}) for sign in (1, -1))
    return RationalFunction.of(-rows[0].get(END, zero) * up, rows[0][0] * down)
