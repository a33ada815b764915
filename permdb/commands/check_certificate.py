"""`prove --check`: handing a certificate to the checker for its kind, and saying what that has verified."""

import json
import os
from functools import partial
from pathlib import Path
from typing import Any

from flint import fmpz_poly

from permdb.commands.prove import start_budget
from permdb.errors import PermdbError, TooLargeError
from permdb.formats.decoding import read_text
from permdb.inference.abandoning import run_until
from permdb.inference.formatting import format_fraction, polynomial_ring, variable_names
from permdb.inference.formulas import Algebraic
from permdb.inference.proofs import checker
from permdb.maths.patterns.mesh import format_mesh
from permdb.maths.patterns.pattern import format_permutation
from permdb.monitor import raise_if_cancelled
from permdb.options import PathLike
from permdb.specifications.grammars import checker as grammar_checker
from permdb.specifications.rules import checker as rule_checker
from permdb.specifications.rules.certificates import read_checked_certificate
from permdb.specifications.rules.formatting import RuleWriter


def check_certificate_file(file: PathLike, seconds: float | None = None) -> tuple[bool, str]:
    """Check the certificate in a file, and return whether it is right and a sentence that says so."""
    deadline = start_budget(seconds)
    try:
        certificate = json.loads(read_text(Path(os.path.expanduser(file))))
    except (ValueError, RecursionError) as error:
        raise PermdbError(f"{file} is not JSON: {error}") from None
    if isinstance(certificate, dict) and "terms" in certificate and "basis" not in certificate:
        raise PermdbError(
            "only the certificate of one specification, or of the automaton of a classical basis with no "
            "statistics, can be checked"
        )
    timeout = TooLargeError(f"the time ran out before {file} was found right or wrong; allow more time")
    return run_until(deadline, partial(judge_certificate, certificate), timeout)


def _describe_solution(certificate: Any) -> str:
    """Say exactly what has been checked of the solution in a specification's certificate, if it has one."""
    if "solution" not in certificate:
        return ""
    solution = certificate["solution"]
    equation = Algebraic(tuple(map(fmpz_poly, solution["polynomial"])))
    tested = "1 term" if len(solution["terms"]) == 1 else f"{len(solution['terms'])} terms"
    return f"\nIts solution is tested on {tested}, and is not proved by this check:\n  {equation}"


def _judge_rule_certificate(certificate: Any) -> tuple[bool, str]:
    """Return whether the certificate of a succession rule is right, and its fault or the rule it proves."""
    if fault := rule_checker.find_error(certificate, raise_if_cancelled):
        return False, f"The certificate is not right: {fault}."
    patterns, rule = read_checked_certificate(certificate)
    variables = variable_names(len(patterns.statistics))[1:]
    basis = ", ".join(map(format_mesh, sorted(patterns.avoided)))
    lines = [f"The certificate is right: {f'Av({basis})' if basis else 'all'} has this succession rule."]
    lines += RuleWriter(rule, variables).format_lines()
    for variable, (meshes, bound) in zip(variables, patterns.statistics, strict=True):
        occurrences = " + ".join(f"occ({format_mesh(mesh)})" for mesh in meshes)
        lines.append(f"{variable} marks {occurrences}{'' if bound is None else f', up to {bound}'}")
    if any(bound is not None for _, bound in patterns.statistics):
        lines.append("Members past a bound may be missing from the tree.")
    return True, "\n  ".join(lines) + _describe_solution(certificate)


def _judge_grammar_certificate(certificate: Any) -> tuple[bool, str]:
    """Return whether the certificate of a grammar is right, and its fault or what it proves."""
    if fault := grammar_checker.find_error(certificate, raise_if_cancelled):
        return False, f"The certificate is not right: {fault}."
    basis = ", ".join(map(format_permutation, certificate["basis"]))
    count = len(certificate["unknowns"])
    equations = "its equation holds" if count == 1 else f"its {count} equations hold"
    return True, f"The certificate is right: {equations} for Av({basis}).{_describe_solution(certificate)}"


def judge_certificate(certificate: Any) -> tuple[bool, str]:
    """Return whether a parsed certificate is right, and a sentence with its fault or with what it proves."""
    if isinstance(certificate, dict) and ("rule" in certificate or "types" in certificate):
        return _judge_rule_certificate(certificate)
    if isinstance(certificate, dict) and "unknowns" in certificate:
        return _judge_grammar_certificate(certificate)
    if fault := checker.find_error(certificate):
        return False, f"The certificate is not right: {fault}."
    numerator, denominator = (
        polynomial_ring(0).from_dict({(k,): coefficient for k, coefficient in enumerate(certificate[key])})
        for key in ("numerator", "denominator")
    )
    basis = ", ".join(format_permutation(pattern) for pattern in certificate["basis"])
    return True, f"The certificate is right: Av({basis}) has F = {format_fraction(numerator, denominator)}."
