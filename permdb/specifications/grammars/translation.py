"""Turning a grammar into a system of equations for generating functions."""

from permdb.specifications.grammars.equations import Fusion
from permdb.specifications.grammars.search import Grammar
from permdb.specifications.systems import Monomial, System, SystemBuilder


def translate_grammar(grammar: Grammar) -> System:
    """Return the system of a grammar, whose function 0 counts the non-empty members."""
    builder = SystemBuilder()
    functions = {unknown: builder.reserve() for unknown in grammar.equations}
    for unknown, equation in grammar.equations.items():
        if isinstance(equation, Fusion):
            # A row of n entries has n - 1 places to cut, and each divided difference chooses one of them.
            pieces = builder.divide_by_y(functions[equation.factor.unknown])
            for _ in equation.rows[1:]:
                pieces = builder.take_difference(pieces)
            is_marked = any(unknown.marked)
            monomials = [Monomial((pieces,), y=1) if is_marked else Monomial((builder.set_y_to_one(pieces),))]
        else:
            monomials = [
                Monomial(
                    tuple(functions[factor.unknown] for factor in factors), x=1, y=int(unknown.marked[row])
                )
                for row, factors in equation.terms
            ]
        builder.define(functions[unknown], monomials)
    return builder.finish(functions[grammar.root.unknown])
