"""A proof written out: as JSON for `checker.py`, and as equations for a paper."""

import json
from collections.abc import Iterator
from typing import Any

from permdb.inference.formatting import (
    factor_multivariate,
    format_power,
    format_sum,
    spell_weight,
    to_latex,
    variable_names,
)
from permdb.inference.proofs.finite_automaton import END, FiniteAutomaton
from permdb.inference.proofs.linear_systems import RationalFunction, state_equations
from permdb.inference.proofs.proof import Proof


def _states(machine: FiniteAutomaton, with_powers: bool) -> list[dict[str, Any]]:
    """States are numbered as a walk from 0 meets them, so each one's prefix comes from an earlier one's."""
    states: list[dict[str, Any]] = [{"slots": 1, "prefix": []}]
    for state, own in zip(states, machine.edges, strict=True):  # the first list grows meanwhile
        state["moves"] = [[*move, None if target == END else target] for move, target, _ in own]
        state |= {"powers": [powers for _, _, powers in own]} if with_powers else {}
        for move, target, _ in own:
            if target == len(states):
                states.append(
                    {
                        "slots": state["slots"] + move.below + move.above - 1,
                        "prefix": [*state["prefix"], list(move)],
                    }
                )
    return states


def is_checkable(proof: Proof) -> bool:
    """Whether it is of one classical basis, with no statistics."""
    return not proof.stats and [
        (k, bool(term.conditions) or any(m.shaded for m in term.meshes)) for k, term, _ in proof.terms
    ] == [(1, False)]


def certificate(proof: Proof) -> dict[str, Any]:
    """That of a classical basis holds what `checker.py` verifies, and nothing else."""
    if is_checkable(proof):
        ((_, term, machine),) = proof.terms
        function = RationalFunction.of(proof.function.above + proof.function.below, proof.function.below)
        above, below = (
            [int(poly[(k,)]) for k in range(poly.total_degree() + 1)]
            for poly in (function.above, function.below)
        )
        basis = sorted(list(mesh.letters) for mesh in term.meshes)
        return {
            "basis": basis,
            "symmetry": machine.word,
            "numerator": above,
            "denominator": below,
            "states": _states(machine, False),
        }
    terms = [
        {
            "times": times,
            "meshes": sorted(term.meshes),
            "conditions": sorted(map(str, term.conditions)),
            "symmetry": machine.word,
            "offsets": machine.offsets,
            "states": _states(machine, bool(proof.stats)),
        }
        for times, term, machine in proof.terms
    ]
    return {"class": str(proof.cls), "statistics": list(map(str, proof.stats)), "terms": terms}


def as_json(proof: Proof) -> str:
    """With a line for each state."""
    return json.dumps(certificate(proof)).replace('{"slots"', '\n  {"slots"').replace(", \n", ",\n") + "\n"


def format_system(proof: Proof, empty: tuple[int, ...] | None) -> Iterator[str]:
    """LaTeX: F, and the completions of each state. `empty` has the statistics of size 0, if F counts it."""
    first, lines = 0, []
    whole = [] if empty is None else [(1, spell_weight(empty))]
    for times, _, machine in proof.terms:
        offsets = [
            f"{q}^{k}" if k < 0 else format_power(q, k)
            for q, k in zip(variable_names(len(proof.stats))[1:], machine.offsets, strict=True)
        ]
        whole.append((times, "*".join(filter(None, [*offsets, f"G({first})"]))))
        for number, equation in enumerate(rows := state_equations(machine), first):
            terms = (
                factor_multivariate(poly, "" if to == END else f"G({first + to})")
                for to, poly in equation.items()
            )
            lines.append(f"G({number}) = {format_sum(terms)}")
        first += len(rows)
    return (to_latex(line).replace(" = ", " &= ") for line in [f"F = {format_sum(whole)}", *lines])
