"""Searching for the finite automaton of one summand.

An automaton may be finite in one direction of reading and not in another, so the searches under several
symmetries take turns.
"""

from collections.abc import Sequence
from functools import partial

from permdb.counting.methods.transfer.inclusion_exclusion import Summand
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.deadlines import Deadline
from permdb.errors import NoProofError, TooLargeError
from permdb.inference.abandoning import fall_back_on
from permdb.inference.proofs.finite_automaton import AutomatonBuilder, FiniteAutomaton
from permdb.inference.proofs.linear_systems import minimize
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.pattern import Pattern

MAX_STATES = 200_000  # Any search is given up past so many states.
_MAX_UNCERTAIN_SLOTS = 12  # A search that need not close is given up past so many slots.
_WORK_PER_TURN = 1_000_000  # Searches take turns of so many operations, about a twentieth of a second.
# These give the four directions of reading. The other symmetries only turn one of these searches upside down.
_SYMMETRIES = ("", "r", "i", "ic")


def _format_state_count(count: int) -> str:
    return "1 state" if count == 1 else f"{count:,} states"


def unsupported_error(*parts: object) -> NoProofError:
    """Return the error for a part of the question that no automaton supports, which `parts` describe."""
    return NoProofError(
        f"no automaton was looked for, since one by slots does not support {' '.join(map(str, parts))}"
    )


def stopped_error(reason: str) -> NoProofError:
    """Return the error for a search that was given up before it closed."""
    return NoProofError(f"the search was stopped {reason}; a finite automaton may still exist")


def unsolved_error(automata: Sequence[FiniteAutomaton]) -> NoProofError:
    """Return the error for automata that were found, but not solved in time."""
    state_count = sum(len(automaton.edges) for automaton in automata)
    return NoProofError(
        f"the search closed with {_format_state_count(state_count)}, so the generating function is "
        "rational, but the time ran out in solving for it; allow more time"
    )


def start_searches(summand: Summand, stats: Sequence[x.Stat], is_whole_class: bool) -> list[AutomatonBuilder]:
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
        raise unsupported_error(*refusals[0].args)
    if sure_to_close := [builder for builder in builders if builder.must_close]:
        return sure_to_close
    if not builders[0].is_classical:
        return builders
    if refusals and any(AutomatonBuilder(summand, (), symmetry).must_close for symmetry in ("", "i")):
        raise unsupported_error(*refusals[0].args, "in the symmetry that has a finite automaton")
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


def race_searches(builders: Sequence[AutomatonBuilder], deadline: Deadline) -> FiniteAutomaton:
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
        fall_back_on(partial(stopped_error, timeout_reason))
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
        raise unsupported_error(*refusal.args)
    raise stopped_error(stop_reason)
