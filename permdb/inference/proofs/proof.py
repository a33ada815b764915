"""The generating function of a class, from the automata of its terms."""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from permdb.counting.methods.transfer.inclusion_exclusion import Summand, summands_of
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.deadlines import NEVER, Deadline
from permdb.errors import NoProofError, TooLargeError
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.inference.proofs.finite_automaton import AutomatonBuilder, FiniteAutomaton
from permdb.inference.proofs.linear_systems import (
    RationalFunction,
    minimize,
    polynomial_ring,
    solve_automaton,
)
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.pattern import Pattern

MAX_STATES = 200_000
_TURN = 1_000_000  # of work, about a twentieth of a second
_HOPEFUL_SLOTS = 12  # a search that need not close is given up past so many


@dataclass(frozen=True)
class Proof:
    """The non-empty members of the class are the sum of the terms, each so many times."""

    cls: x.Class
    stats: Sequence[x.Stat]
    terms: list[tuple[int, Summand, FiniteAutomaton]]
    function: RationalFunction

    @property
    def states(self) -> int:
        return sum(len(machine.edges) for _, _, machine in self.terms)


def _unfollowed(error: UnsupportedPartError) -> NoProofError:
    return NoProofError(
        f"no automaton was looked for, since one by slots cannot follow {' '.join(map(str, error.args))}"
    )


def _searches(term: Summand, stats: Sequence[x.Stat], alone: bool) -> list[AutomatonBuilder]:
    """Those that are sure to close, if there are any. Upside down a search is the same, and is left out."""
    found, refusals = list[AutomatonBuilder](), list[UnsupportedPartError]()
    for word in ("", "r", "i", "ic"):
        try:
            found.append(AutomatonBuilder(term, stats, word))
        except UnsupportedPartError as error:
            refusals.append(error)
    if not found:
        raise _unfollowed(refusals[0])
    if sure := [each for each in found if each.must_close]:
        return sure
    if not found[0].is_plain:
        return found
    if refusals and any(AutomatonBuilder(term, (), word).must_close for word in ("", "i")):
        raise _unfollowed(
            UnsupportedPartError(*refusals[0].args, "in the symmetry that has a finite automaton")
        )
    basis = tuple(Pattern(mesh.letters) for mesh in sorted(term.meshes))
    whose = "the class" if alone else f"its part {x.Avoid(basis) if basis else x.Everything()}"
    raise NoProofError(
        f"no finite automaton by slots exists for {whose}: by the test on its basis, it has arbitrarily long "
        "alternations, both vertical and horizontal"
    )


def _stopped(how: str) -> NoProofError:
    return NoProofError(f"the search was stopped {how}; a finite automaton may still exist")


def _count_states(number: int) -> str:
    return "1 state" if number == 1 else f"{number:,} states"


def _closed(searches: list[AutomatonBuilder], patience: Deadline) -> FiniteAutomaton:
    """The searches take turns by their work, so the same one closes first on every run."""
    stop, refusal = f"past {MAX_STATES:,} states or {_HOPEFUL_SLOTS} slots", None
    while searches:
        search = min(searches, key=lambda each: each.work // _TURN)
        by_the_clock = f"by the clock, at {_count_states(max(len(each.edges) for each in searches))}"
        if patience.has_passed:
            stop = by_the_clock
            break
        fall_back_on(partial(_stopped, by_the_clock))
        try:
            if machine := search.advance():
                return minimize(machine)
            if len(search.edges) <= MAX_STATES and (search.must_close or search.slots <= _HOPEFUL_SLOTS):
                continue
        except UnsupportedPartError as error:
            refusal = error
        except TooLargeError as error:
            stop = f"because {error}"
        searches = [each for each in searches if each is not search]
    if refusal:
        raise _unfollowed(refusal)
    raise _stopped(stop)


def _unsolved(machines: Sequence[FiniteAutomaton]) -> NoProofError:
    states = sum(len(machine.edges) for machine in machines)
    return NoProofError(
        f"the search closed with {_count_states(states)}, so the generating function is "
        "rational, but the time ran out in solving for it; allow more time"
    )


def prove(
    cls: x.Class,
    stats: Sequence[x.Stat],
    seconds: float,
    hoping: float,
    theorems: bool = True,
    deadline: Deadline = NEVER,
) -> Proof:
    """Find the automata of a class and solve them, or raise NoProofError with the reason.

    A search takes no further step after so many `seconds`; where it need not close, after as many as one is
    `hoping`. At the `deadline` all work is abandoned, solving included.
    """
    try:
        terms = summands_of(cls, theorems)
    except UnsupportedPartError as error:
        raise _unfollowed(error) from None

    def search_and_solve() -> tuple[list[FiniteAutomaton], RationalFunction]:
        if_sure, if_unsure = Deadline.after(seconds), Deadline.after(hoping)
        searches = [_searches(term, stats, len(terms) == 1) for term in terms]
        machines = [_closed(rivals, if_sure if rivals[0].must_close else if_unsure) for rivals in searches]
        fall_back_on(partial(_unsolved, machines))
        over = polynomial_ring(len(stats))
        total = RationalFunction(over.constant(0), over.constant(1))
        for times, machine in zip(terms.values(), machines, strict=True):
            total = total.plus(solve_automaton(machine), times)
        return machines, total

    machines, function = run_until(
        deadline, search_and_solve, _stopped("by the clock, before its first state")
    )
    return Proof(cls, stats, list(zip(terms.values(), terms, machines, strict=True)), function)
