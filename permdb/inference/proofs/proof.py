"""Proving the generating function of a class, from a finite automaton for each of its summands.

Inclusion and exclusion writes a class as a sum of multiples of *summands*, each given by forbidden patterns
and conditions. The generating function of the class is the same sum of theirs. An automaton may be finite in
one direction of reading and not in another, so each summand is searched under several symmetries at once.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial

from permdb.counting.methods.transfer.inclusion_exclusion import Summand, summands_of
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.deadlines import NEVER, Deadline
from permdb.errors import NoProofError, TooLargeError
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.inference.formatting import polynomial_ring
from permdb.inference.proofs.finite_automaton import AutomatonBuilder, FiniteAutomaton
from permdb.inference.proofs.linear_systems import (
    RationalFunction,
    minimize,
    solve_automaton,
)
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.pattern import Pattern

MAX_STATES = 200_000  # Any search is given up past so many states.
_MAX_UNCERTAIN_SLOTS = 12  # A search that need not close is given up past so many slots.
_WORK_PER_TURN = 1_000_000  # Searches take turns of so many operations, about a twentieth of a second.
# These give the four directions of reading. The other symmetries only turn one of these searches upside down.
_SYMMETRIES = ("", "r", "i", "ic")


@dataclass(frozen=True)
class Proof:
    """The proved generating function of a class's non-empty members, and the automata that prove it.

    `terms` holds each summand of the class, with its multiplicity before it and its automaton after it.
    """

    cls: x.Class
    stats: Sequence[x.Stat]
    terms: list[tuple[int, Summand, FiniteAutomaton]]
    function: RationalFunction

    @property
    def states(self) -> int:
        """The number of states in all the automata together."""
        return sum(len(automaton.edges) for _, _, automaton in self.terms)


def _format_state_count(count: int) -> str:
    return "1 state" if count == 1 else f"{count:,} states"


def _unsupported_error(*parts: object) -> NoProofError:
    """Return the error for a part of the question that no automaton supports, which `parts` describe."""
    return NoProofError(
        f"no automaton was looked for, since one by slots does not support {' '.join(map(str, parts))}"
    )


def _stopped_error(reason: str) -> NoProofError:
    """Return the error for a search that was given up before it closed."""
    return NoProofError(f"the search was stopped {reason}; a finite automaton may still exist")


def _unsolved_error(automata: Sequence[FiniteAutomaton]) -> NoProofError:
    """Return the error for automata that were found, but not solved in time."""
    state_count = sum(len(automaton.edges) for automaton in automata)
    return NoProofError(
        f"the search closed with {_format_state_count(state_count)}, so the generating function is "
        "rational, but the time ran out in solving for it; allow more time"
    )


def _start_searches(
    summand: Summand, stats: Sequence[x.Stat], is_whole_class: bool
) -> list[AutomatonBuilder]:
    """Start a search for a summand's automaton under each symmetry that is worth trying.

    If some are sure to close, only those are returned. Raise NoProofError if no symmetry supports the
    question, or if the summand is classical and no search will close: for such a summand the test is exact.
    """
    builders = list[AutomatonBuilder]()
    refusals = list[UnsupportedPartError]()
    for symmetry in _SYMMETRIES:
        try:
            builders.append(AutomatonBuilder(summand, stats, symmetry))
        except UnsupportedPartError as error:
            refusals.append(error)
    if not builders:
        raise _unsupported_error(*refusals[0].args)
    if sure_to_close := [builder for builder in builders if builder.must_close]:
        return sure_to_close
    if not builders[0].is_classical:
        return builders
    if refusals and any(AutomatonBuilder(summand, (), symmetry).must_close for symmetry in ("", "i")):
        raise _unsupported_error(*refusals[0].args, "in the symmetry that has a finite automaton")
    basis = tuple(Pattern(mesh.letters) for mesh in sorted(summand.meshes))
    part = x.Avoid(basis) if basis else x.Everything()
    subject = "the class" if is_whole_class else f"its part {part}"
    raise NoProofError(
        f"no finite automaton by slots exists for {subject}: by the test on its basis, it has arbitrarily "
        "long alternations, both vertical and horizontal"
    )


def _is_within_limits(builder: AutomatonBuilder) -> bool:
    """Tell whether an unfinished search has few enough states and slots to go on."""
    return len(builder.edges) <= MAX_STATES and (
        builder.must_close or builder.fewest_waiting_slots <= _MAX_UNCERTAIN_SLOTS
    )


def _race_searches(builders: Sequence[AutomatonBuilder], deadline: Deadline) -> FiniteAutomaton:
    """Advance searches in turns until one closes, and return its minimal automaton, or raise NoProofError.

    The turns go by work and not by time, so that the same search closes first on every run.
    """
    running = list(builders)
    stop_reason = f"past {MAX_STATES:,} states or {_MAX_UNCERTAIN_SLOTS} slots"
    refusal = None
    while running:
        most_states = max(len(builder.edges) for builder in running)
        timeout_reason = f"by the clock, at {_format_state_count(most_states)}"
        if deadline.has_passed:
            stop_reason = timeout_reason
            break
        fall_back_on(partial(_stopped_error, timeout_reason))
        current = min(running, key=lambda builder: builder.work // _WORK_PER_TURN)
        try:
            if automaton := current.advance():
                return minimize(automaton)
            if _is_within_limits(current):
                continue
        except UnsupportedPartError as error:
            refusal = error
        except TooLargeError as error:
            stop_reason = f"because {error}"
        running.remove(current)
    if refusal:
        raise _unsupported_error(*refusal.args)
    raise _stopped_error(stop_reason)


def prove(
    cls: x.Class,
    stats: Sequence[x.Stat],
    seconds: float,
    uncertain_seconds: float,
    theorems: bool = True,
    deadline: Deadline = NEVER,
) -> Proof:
    """Find the automata of a class and solve them, or raise NoProofError with the reason.

    A search that is sure to close takes no further step after `seconds`, and any other after
    `uncertain_seconds`. At the `deadline` all work is abandoned, solving included. With `theorems`, a class
    that is given by sorting may be replaced by the patterns that a published theorem gives for it.
    """
    try:
        multiplicities = summands_of(cls, theorems)
    except UnsupportedPartError as error:
        raise _unsupported_error(*error.args) from None

    def search_and_solve() -> tuple[list[FiniteAutomaton], RationalFunction]:
        """Return the automaton of each summand, and the generating function of the class."""
        sure_deadline, uncertain_deadline = Deadline.after(seconds), Deadline.after(uncertain_seconds)
        is_whole_class = len(multiplicities) == 1
        searches = [_start_searches(summand, stats, is_whole_class) for summand in multiplicities]
        automata = [
            _race_searches(builders, sure_deadline if builders[0].must_close else uncertain_deadline)
            for builders in searches
        ]
        fall_back_on(partial(_unsolved_error, automata))
        ring = polynomial_ring(len(stats))
        total = RationalFunction(ring.constant(0), ring.constant(1))
        for multiplicity, automaton in zip(multiplicities.values(), automata, strict=True):
            total = total.plus(solve_automaton(automaton), multiplicity)
        return automata, total

    unstarted = _stopped_error("by the clock, before its first state")
    automata, function = run_until(deadline, search_and_solve, unstarted)
    terms = list(zip(multiplicities.values(), multiplicities.keys(), automata, strict=True))
    return Proof(cls, stats, terms, function)
