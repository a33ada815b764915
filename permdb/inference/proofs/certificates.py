"""Writing a proof out: as a certificate in JSON for `checker.py`, and as equations for a paper."""

import json
from collections.abc import Iterator
from typing import Any

from flint import fmpz_mpoly

from permdb.inference.formatting import (
    factor_multivariate,
    format_power,
    format_product,
    format_sum,
    format_weight,
    to_latex,
    variable_names,
)
from permdb.inference.proofs.finite_automaton import END, FiniteAutomaton
from permdb.inference.proofs.linear_systems import RationalFunction, state_equations
from permdb.inference.proofs.proof import Proof


def _describe_states(automaton: FiniteAutomaton, with_powers: bool) -> list[dict[str, Any]]:
    """Return the certificate's entry for each state: its slots, a prefix that reaches it, and its moves.

    The states are numbered in the order of a breadth-first walk from state 0. So the first edge into a state
    comes from an earlier one, whose prefix it extends.
    """
    states: list[dict[str, Any]] = [{"slots": 1, "prefix": []}]
    for state, outgoing in zip(states, automaton.edges, strict=True):  # `states` grows during the loop.
        state["moves"] = [[*move, None if target == END else target] for move, target, _ in outgoing]
        if with_powers:
            state["powers"] = [powers for _, _, powers in outgoing]
        for move, target, _ in outgoing:
            if target == len(states):
                slots = state["slots"] + move.below + move.above - 1
                states.append({"slots": slots, "prefix": [*state["prefix"], list(move)]})
    return states


def is_checkable(proof: Proof) -> bool:
    """Tell whether `checker.py` can verify a proof: it must be of one classical basis, with no statistics."""
    if proof.stats or len(proof.terms) != 1:
        return False
    multiplicity, summand, _ = proof.terms[0]
    return multiplicity == 1 and not summand.conditions and not any(mesh.shaded for mesh in summand.meshes)


def _list_coefficients(poly: fmpz_mpoly) -> list[int]:
    """Return the coefficients of a polynomial in x alone, from the constant term up."""
    return [int(poly[(k,)]) for k in range(poly.total_degree() + 1)]


def _make_checkable_certificate(proof: Proof) -> dict[str, Any]:
    """Return the certificate of a classical basis, with what `checker.py` verifies and nothing else."""
    _, summand, automaton = proof.terms[0]
    nonempty = proof.function
    with_empty = RationalFunction.in_lowest_terms(
        nonempty.numerator + nonempty.denominator, nonempty.denominator
    )
    return {
        "basis": sorted(list(mesh.letters) for mesh in summand.meshes),
        "symmetry": automaton.word,
        "numerator": _list_coefficients(with_empty.numerator),
        "denominator": _list_coefficients(with_empty.denominator),
        "states": _describe_states(automaton, with_powers=False),
    }


def _make_general_certificate(proof: Proof) -> dict[str, Any]:
    """Return a certificate that lists the automaton of each summand. `checker.py` cannot verify it."""
    summands = [
        {
            "times": multiplicity,
            "meshes": sorted(summand.meshes),
            "conditions": sorted(map(str, summand.conditions)),
            "symmetry": automaton.word,
            "offsets": automaton.offsets,
            "states": _describe_states(automaton, with_powers=bool(proof.stats)),
        }
        for multiplicity, summand, automaton in proof.terms
    ]
    return {"class": str(proof.cls), "statistics": list(map(str, proof.stats)), "terms": summands}


def as_json(proof: Proof) -> str:
    """Return the certificate of a proof as JSON text, with a line for each state."""
    certificate = (
        _make_checkable_certificate(proof) if is_checkable(proof) else _make_general_certificate(proof)
    )
    return json.dumps(certificate).replace('{"slots"', '\n  {"slots"').replace(", \n", ",\n") + "\n"


def format_system(proof: Proof, empty_values: tuple[int, ...] | None) -> Iterator[str]:
    """Return the linear system of a proof as lines of LaTeX: first F, then G for each state's completions.

    The states of all the automata are numbered in one sequence. `empty_values` holds the statistics of the
    empty permutation, or is None if F does not count it.
    """
    q_names = variable_names(len(proof.stats))[1:]
    terms_of_f = [] if empty_values is None else [(1, format_weight(empty_values))]
    state_lines = list[str]()
    for multiplicity, _, automaton in proof.terms:
        start = len(state_lines)
        offsets = map(format_power, q_names, automaton.offsets)
        terms_of_f.append((multiplicity, format_product(*offsets, f"G({start})")))
        for number, equation in enumerate(state_equations(automaton), start):
            terms = (
                factor_multivariate(poly, "" if target == END else f"G({start + target})")
                for target, poly in equation.items()
            )
            state_lines.append(f"G({number}) = {format_sum(terms)}")
    return (to_latex(line).replace(" = ", " &= ") for line in [f"F = {format_sum(terms_of_f)}", *state_lines])
