"""The symbols that are solved, as elements of a tower of algebraic extensions.

A solved symbol has a *defining relation*, in itself and in earlier *generators*. If that is linear, the
symbol is a quotient of polynomials in the generators. Otherwise it is a generator itself. The tower is kept
as low as possible, since every generator multiplies the degrees that elimination must handle.
"""

from functools import partial
from itertools import count

from permdb.inference.proofs.solving.polynomials import (
    Poly,
    add_multiples,
    cancel_leading_term,
    degree_in,
    get_coefficient,
    make_variable,
    multiply,
    substitute,
    take_remainder,
    take_resultant,
)
from permdb.inference.proofs.solving.symbols import Symbols, UnsolvedError


class Tower:
    """The solved symbols. One is worked out only when a later relation needs it."""

    def __init__(self, symbols: Symbols) -> None:
        self.symbols = symbols
        # Each of these three maps a symbol to its defining relation. One that waits is not yet worked out.
        self.generators = dict[str, Poly]()
        self._quotients = dict[str, Poly]()
        self._waiting = dict[str, Poly]()
        self.catalytic = set[str]()  # the symbols that may depend on t

    def add(self, name: str, relation: Poly) -> None:
        """Accept a symbol as solved by a relation, in which all the others are solved too."""
        self._waiting[name] = relation

    def reduce(self, relation: Poly) -> Poly:
        """Lower a relation's degree in each generator to below that of the generator's own."""
        for name, defining in reversed(self.generators.items()):
            relation = take_remainder(relation, defining, name)
        return relation

    def tidy(self, relation: Poly) -> Poly:
        """Make a relation small, by reducing it and dropping the factors that are not 0."""
        return self.symbols.drop_nonzero_factors(self.reduce(relation))

    def express(self, relation: Poly) -> Poly:
        """Return a relation with each solved symbol replaced by the generators."""
        names = self.symbols.list_symbols(relation)
        for name in names:
            if name in self._waiting:
                self._work_out(name)
        for name in names:
            if name in self._quotients and degree_in(relation, name):
                relation = take_resultant(relation, self._quotients[name], name)
        return self.tidy(relation)

    def _eliminate_generators(self, relation: Poly) -> Poly:
        """Return a relation without any generator. It must have another symbol, which is not solved."""
        for name, defining in reversed(self.generators.items()):
            if degree_in(relation, name):
                relation = self.symbols.drop_nonzero_factors(take_resultant(relation, defining, name))
        return relation

    def find_minimal_polynomial(self, relation: Poly) -> Poly:
        """Return the irreducible relation of the one symbol of a relation that is not solved."""
        relation = self._eliminate_generators(self.express(relation))
        if not relation:
            raise UnsolvedError("an equation turned out to say nothing")
        # A series is a root of just one irreducible polynomial, so enough terms rule out the other factors.
        return self.symbols.drop_nonzero_factors(relation, precisions=(2**k for k in count(7)))

    def _work_out(self, name: str) -> None:
        """Make a waiting symbol a quotient if possible, and otherwise the next generator."""
        relation = self.express(self._waiting.pop(name))
        if degree_in(relation, name) > 1:
            relation = self._find_lowest_relation(name, relation)
        if not degree_in(relation, name):
            raise UnsolvedError("an equation turned out to say nothing")
        relation = self._rationalise(name, relation)
        (self._quotients if degree_in(relation, name) == 1 else self.generators)[name] = relation

    def _find_lowest_relation(self, name: str, relation: Poly) -> Poly:
        """Return the factor of a relation, over the field of the generators, of which a symbol is a root.

        This is Trager's method. The minimal polynomial of the symbol plus some multiples of the generators is
        a second relation, and the two have just that factor in common.
        """
        others = [g for g in self.generators if name in self.catalytic or g not in self.catalytic]
        if not others:
            return relation
        weights = {generator: weight for weight, generator in enumerate(others, 2)}
        weighted = add_multiples({name: 1} | weights)
        total = self.symbols.invent(partial(self.symbols.evaluate, weighted))
        difference = add_multiples({total: 1} | {generator: -weight for generator, weight in weights.items()})
        minimal = self._eliminate_generators(substitute(relation, name, difference))
        other = self.reduce(substitute(minimal, total, weighted))
        while degree_in(remainder := self.reduce(take_remainder(other, relation, name)), name):
            relation, other = self.symbols.drop_nonzero_factors(remainder), relation
        return relation

    def _rationalise(self, name: str, relation: Poly) -> Poly:
        """Return a multiple of a relation whose leading coefficient in a symbol has no generator.

        Only in that form do common factors show, and cancel. This is Euclid's algorithm on that coefficient.
        """
        degree = degree_in(relation, name)

        def lead(poly: Poly) -> Poly:
            return get_coefficient(poly, name, degree)

        for generator, defining in reversed(self.generators.items()):
            other = multiply(defining, make_variable(name) ** degree)
            while degree_in(lead(relation), generator):
                while degree_in(lead(other), generator) >= degree_in(lead(relation), generator):
                    other = cancel_leading_term(other, lead(other), relation, lead(relation), generator)
                relation, other = self.tidy(other), relation
        if not lead(relation):
            raise UnsolvedError("a denominator turned out to be 0")
        return relation
