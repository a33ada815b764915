"""Turning a succession rule with one parameter into a system of equations for generating functions.

Each type of label gets a function, in which y marks the parameter. A row of children is then a divided
difference. Conditions on statistics are followed by *cases*, of which each type may have finitely many.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Protocol

from permdb.specifications.rules.rule import Powers, Production, SuccessionRule
from permdb.specifications.systems import Monomial, System, SystemBuilder

Case = tuple[int, ...]


class Cases(Protocol):
    """What has to be remembered of a node's statistics, in order to tell whether it is counted."""

    @property
    def start(self) -> Case:
        """The case of the empty permutation."""

    def follow(self, case: Case, powers: Powers) -> Case | None:
        """Return the case of a child that adds these powers, or None if nothing below it is counted."""

    def is_counted(self, case: Case) -> bool: ...


def explain_untranslatable(rule: SuccessionRule) -> str | None:
    """Return the reason why a rule gives no system with one catalytic variable, or None if it gives one."""
    if rule.max_parameters > 1:
        return f"its labels have {rule.max_parameters} parameters"
    for type_rule in rule.types:
        for length, _, forms, _ in (production.ascending() for production in type_rule.productions):
            if not length.is_constant and any(any(form.coefficients) for form in forms):
                return "it leads to a differential equation"
            steps = [step for form in forms for step in (*form.coefficients, form.j)]
            if not {0, 1}.issuperset(steps) or (
                any(form.j for form in forms) and sum(length.coefficients) > 1
            ):
                return "a child's label depends on a multiple of the parameter"
            if any(form.constant < 0 for form in (length, *forms)) or sum(length.coefficients) < 0:
                return "its parameters do not all start from 0"
    return None


def _list_monomials(builder: SystemBuilder, parent: int, production: Production) -> Iterator[Monomial]:
    """Yield the function of a production's children, without its weight, given that of their parents."""
    length, _, forms, _ = production.ascending()
    at_one = builder.set_y_to_one(parent) if length.coefficients else parent
    first, step = (forms[0].constant, forms[0].j) if forms else (0, 0)
    keeps_parameter = any(any(form.coefficients) for form in forms)
    for j in range(length.constant):
        yield Monomial((parent if keeps_parameter else at_one,), y=first + j * step)
    if not length.is_constant:
        # The row goes on for k more children, where k is the parent's parameter, or for a multiple of k if
        # the children all have one label.
        difference = builder.take_difference(parent)
        row = difference if step else builder.set_y_to_one(difference)
        yield Monomial((row,), y=first + length.constant * step, coefficient=length.coefficients[0])


def translate_rule(rule: SuccessionRule, cases: Cases, statistic_count: int) -> System:
    """Return the system of a rule, whose function 0 has the nodes that are counted.

    It has a q for the first so many statistics of the rule. `explain_untranslatable` must accept the rule.
    """
    builder = SystemBuilder(statistic_count)
    functions = dict[tuple[int, Case], int]()
    sums = defaultdict[tuple[int, Case], list[Monomial]](list)
    waiting = list[tuple[int, Case]]()

    def add_children(target: int, case: Case, powers: Powers, monomials: list[Monomial]) -> None:
        if (new_case := cases.follow(case, powers)) is not None:
            key = (target, new_case)
            if key not in functions:
                functions[key] = builder.reserve()
                waiting.append(key)
            sums[key] += (m._replace(x=1, q=powers[:statistic_count]) for m in monomials)

    for root, powers in rule.roots:
        add_children(root.type, cases.start, powers, [Monomial(y=sum(root.parameters))])
    counted = []
    for number, case in waiting:  # The list grows during the loop.
        parent = functions[number, case]
        parameter_count, is_member, productions = rule.types[number]
        for production in productions:
            add_children(
                production.target, case, production.powers, list(_list_monomials(builder, parent, production))
            )
        if is_member and cases.is_counted(case):
            counted.append(Monomial((builder.set_y_to_one(parent) if parameter_count else parent,)))
    for key, function in functions.items():
        builder.define(function, sums[key])
    return builder.finish(builder.add_up(counted))
