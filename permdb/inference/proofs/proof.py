"""Proving the generating function of a class, from a finite automaton or a specification for each summand.

Inclusion and exclusion writes a class as a sum of multiples of *summands*, each given by forbidden patterns
and conditions. The generating function of the class is the same sum of theirs.
"""

from collections.abc import Sequence
from dataclasses import dataclass
from functools import partial
from typing import NamedTuple

from permdb.counting.methods.transfer.inclusion_exclusion import Summand, summands_of
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.planner import plan_listing
from permdb.counting.tallies import Job
from permdb.deadlines import NEVER, Deadline, OutOfTimeError
from permdb.errors import DisagreementError, NoProofError
from permdb.inference.abandoning import fall_back_on, run_until
from permdb.inference.proofs.algebraic_functions import AlgebraicFunction, GeneratingFunction, add_functions
from permdb.inference.proofs.automaton_proofs import (
    race_searches,
    start_searches,
    stopped_error,
    unsolved_error,
    unsupported_error,
)
from permdb.inference.proofs.consequences import list_distributions
from permdb.inference.proofs.finite_automaton import FiniteAutomaton
from permdb.inference.proofs.linear_systems import solve_automaton
from permdb.inference.proofs.solving.symbols import UnsolvedError
from permdb.inference.proofs.specification_proofs import (
    SolvedSpecification,
    UnsolvedSpecificationError,
    prove_by_specification,
)
from permdb.maths.expressions import nodes as x
from permdb.monitor import mute_progress
from permdb.session import Session

CHECKED_SIZE = 9  # A function from a specification is held against the listed members up to this size.
_QUICK_AUTOMATON_SECONDS = 0.2  # An automaton that need not exist gets so long before specifications do.


class Patience(NamedTuple):
    """The seconds after which each step of a proof is given up."""

    sure_automaton: float  # the search for an automaton that is sure to exist
    uncertain_automaton: float  # that for any other
    specification: float  # the search for a specification
    solving: float  # solving one specification, and adding up the functions of the summands

    @classmethod
    def within(cls, deadline: Deadline) -> "Patience":
        """Return the usual times, or if there is a deadline, let any step take all or most of the time."""
        left = deadline.seconds_left
        return cls(left, left, 0.7 * left, left) if deadline.is_finite else cls(600, 10, 30, 30)


@dataclass(frozen=True)
class Proof:
    """The proved generating function of a class's non-empty members, and what proves it.

    `terms` holds each summand of the class, with its multiplicity before it and its own proof after it.
    """

    cls: x.Class
    stats: Sequence[x.Stat]
    terms: list[tuple[int, Summand, FiniteAutomaton | SolvedSpecification]]
    function: GeneratingFunction

    @property
    def automata(self) -> list[FiniteAutomaton]:
        return [part for _, _, part in self.terms if isinstance(part, FiniteAutomaton)]

    @property
    def specifications(self) -> list[SolvedSpecification]:
        return [part for _, _, part in self.terms if isinstance(part, SolvedSpecification)]

    @property
    def states(self) -> int:
        """The number of states in all the automata together."""
        return sum(len(automaton.edges) for automaton in self.automata)


def _prove_summand(
    summand: Summand, stats: Sequence[x.Stat], patience: Patience, deadline: Deadline, is_whole_class: bool
) -> FiniteAutomaton | SolvedSpecification:
    """Try for an automaton, then for a specification, and then at length for an automaton that may exist."""
    start = partial(start_searches, summand, stats, is_whole_class)
    deserves_more_time = False
    try:
        builders = start()
        seconds = patience.sure_automaton
        if not builders[0].must_close:
            seconds = min(patience.uncertain_automaton, _QUICK_AUTOMATON_SECONDS)
            deserves_more_time = seconds < patience.uncertain_automaton
        return race_searches(builders, Deadline.after(seconds))
    except NoProofError as error:
        no_automaton = error
    fall_back_on(
        lambda: NoProofError(f"{no_automaton}; and the time ran out in the search for a specification")
    )
    try:
        return prove_by_specification(summand, stats, patience.specification, patience.solving)
    except NoProofError as error:
        no_specification = error
    if deserves_more_time:
        try:
            # This ends before the deadline does, so that the reasons of both searches can be given.
            return race_searches(start(), deadline.share(0.9).at_most(patience.uncertain_automaton))
        except NoProofError as error:
            no_automaton = error
    if isinstance(no_specification, UnsolvedSpecificationError) and is_whole_class:
        raise no_specification
    raise NoProofError(f"{no_automaton}; and {no_specification}")


def _check_against_members(proof: Proof) -> None:
    """Raise DisagreementError unless a function agrees with the listed members of small sizes."""
    expected = list_distributions(proof.function, CHECKED_SIZE)
    with mute_progress():
        for plan in plan_listing(Session(), Job(proof.cls, range(1, CHECKED_SIZE + 1), proof.stats)):
            for n, rows in (item for finished in plan.run() for item in finished.items()):
                if {row[:-1]: row[-1] for row in rows.rows() if row[-1]} != expected[n]:
                    raise DisagreementError(
                        f"the function of {proof.cls} disagrees with its members of size {n}"
                    )


def prove(
    cls: x.Class,
    stats: Sequence[x.Stat],
    patience: Patience,
    theorems: bool = True,
    deadline: Deadline = NEVER,
) -> Proof:
    """Prove the generating function of a class, or raise NoProofError with the reason.

    At the `deadline` all work is abandoned, solving included. With `theorems`, a class that is given by
    sorting may be replaced by the patterns that a published theorem gives for it.
    """
    try:
        multiplicities = summands_of(cls, theorems)
    except UnsupportedPartError as error:
        raise unsupported_error(*error.args) from None

    def search_and_solve() -> tuple[list[FiniteAutomaton | SolvedSpecification], GeneratingFunction]:
        """Return the proof of each summand, and the generating function of the class."""
        parts = [
            _prove_summand(summand, stats, patience, deadline, len(multiplicities) == 1)
            for summand in multiplicities
        ]
        automata = [part for part in parts if isinstance(part, FiniteAutomaton)]
        late = NoProofError("the time ran out in adding up the functions of its parts; allow more time")
        fall_back_on(lambda: unsolved_error(automata) if len(automata) == len(parts) else late)
        functions = [solve_automaton(p) if isinstance(p, FiniteAutomaton) else p.function for p in parts]
        terms = list(zip(multiplicities.values(), functions, strict=True))
        # Each algebraic summand multiplies the degree of the sum, so adding them may never end.
        is_risky = sum(isinstance(function, AlgebraicFunction) for function in functions) > 1
        adding_deadline = Deadline.after(patience.solving) if is_risky else NEVER
        try:
            return parts, run_until(adding_deadline, partial(add_functions, terms, len(stats)), late)
        except UnsolvedError as error:
            raise NoProofError(f"the functions of its parts were not added up, since {error}") from None

    unstarted = stopped_error("by the clock, before its first state")
    parts, function = run_until(deadline, search_and_solve, unstarted)
    proof = Proof(
        cls, stats, list(zip(multiplicities.values(), multiplicities, parts, strict=True)), function
    )
    if proof.specifications:
        try:
            with deadline.with_grace(1 / 2).enforced():
                _check_against_members(proof)
        except OutOfTimeError:
            raise NoProofError("the time ran out in holding the function against counts") from None
    return proof
