"""Solving a system part by part. A part is a largest set of functions that all depend on each other."""

from functools import partial
from math import prod

from flint import fmpz_mpoly_ctx

from permdb.inference.proofs.solving.elimination import eliminate, triangulate
from permdb.inference.proofs.solving.kernels import KernelMethod
from permdb.inference.proofs.solving.polynomials import Poly, degree_in, find_degrees
from permdb.inference.proofs.solving.symbols import Series, Symbols, UnsolvedError
from permdb.inference.proofs.solving.towers import Tower
from permdb.specifications.series import Expansion
from permdb.specifications.systems import Difference, Quotient, Sum, System, ValueAtOne, list_operands

WANTED = "F"  # the symbol of the wanted function in its minimal polynomial


def _name_function(function: int) -> str:
    return f"f{function}"


def _name_difference(at_one: int) -> str:
    """Return the symbol of (F(y) - F(1))/(y - 1), given the function F(1)."""
    return f"h{at_one}"


def _list_parts(system: System) -> list[list[int]]:
    """List the parts of a system, each after those that it depends on."""
    operands = list(map(list_operands, system.definitions))
    parts = dict[frozenset[int], list[int]]()  # The functions of one part depend on the same functions.
    for function in range(len(operands)):
        reached, newest = set[int](), {function}
        while newest:
            reached |= newest
            newest = {operand for k in newest for operand in operands[k]} - reached
        parts.setdefault(frozenset(reached), []).append(function)
    return [parts[dependencies] for dependencies in sorted(parts, key=len)]


class _Solver:
    """The state of solving one system."""

    def __init__(self, system: System, symbols: Symbols) -> None:
        self.system, self.symbols = system, symbols
        self.tower = Tower(symbols)
        self._expansion = Expansion(system, symbols.t + 1, symbols.q, lambda poly: poly % symbols.t)
        symbols.define(WANTED, partial(self._expand_function, 0))
        for function, definition in enumerate(system.definitions):
            symbols.define(_name_function(function), partial(self._expand_function, function))
            if isinstance(definition, ValueAtOne):
                symbols.define(
                    _name_difference(function), partial(self._expand_difference, definition.source)
                )
                self.tower.catalytic.add(_name_difference(function))
        self.tower.catalytic.update(map(_name_function, system.catalytic_functions))

    def _expand_function(self, function: int, precision: int) -> Series:
        coefficients = self._expansion.extend(precision - 1).coefficients[function][:precision]
        return sum((c * self.symbols.x**n for n, c in enumerate(coefficients)), self.symbols.ring.constant(0))

    def _expand_difference(self, function: int, precision: int) -> Series:
        return self.symbols.expand(_name_function(function), precision) // self.symbols.t

    def _write_relation(self, function: int) -> Poly:
        """Return the definition of a function as a relation."""
        definition = self.system.definitions[function]
        functions = list(dict.fromkeys([function, *list_operands(definition)]))
        at_one = definition.at_one if isinstance(definition, Difference) else function
        names = (_name_difference(at_one), *map(_name_function, functions), *self.symbols.variables)
        difference, *variables = fmpz_mpoly_ctx.get(names).gens()
        f = dict(zip(functions, variables, strict=False))
        t, x, *q = variables[len(functions) :]
        match definition:
            case Sum(monomials):
                terms = (
                    m.coefficient
                    * x**m.x
                    * (t + 1) ** m.y
                    * prod(map(pow, q, m.q))
                    * prod(f[k] for k in m.factors)
                    for m in monomials
                )
                return f[function] - sum(terms)
            case ValueAtOne(source):
                return t * difference - f[source] + f[function]
            case Difference():
                return f[function] - difference
            case Quotient(source):
                return (t + 1) * f[function] - f[source]

    def _isolate(self, pivots: dict[str, Poly], name: str) -> Poly:
        """Return the relation of one of some linear pivots, without the symbols of the others."""
        relation = pivots[name]
        for other, pivot in pivots.items():
            if other != name:
                relation = eliminate(self.tower, relation, other, pivot)
        return relation

    def _remove_t(self, pivots: dict[str, Poly], differences: list[str]) -> tuple[list[Poly], list[str]]:
        """Return the relations without t that the kernel method finds, and the new symbols that they use."""
        linear = {name: pivot for name, pivot in pivots.items() if degree_in(pivot, name) == 1}
        nonlinear = {name: pivot for name, pivot in pivots.items() if name not in linear}
        if any(len(self.tower.catalytic & find_degrees(pivot).keys()) > 1 for pivot in nonlinear.values()):
            raise UnsolvedError("an equation that is not linear has two functions of the catalytic variable")
        kernels = KernelMethod(self.tower, nonlinear)
        isolated = {name: self._isolate(linear, name) for name in differences if name in linear}
        return kernels.list_relations(isolated), kernels.new_symbols

    def solve_part(self, part: list[int]) -> None:
        """Add the functions of a part to the tower, which must have all that they depend on."""
        tower = self.tower
        relations = {function: tower.express(self._write_relation(function)) for function in part}
        values_at_one = [k for k in part if isinstance(self.system.definitions[k], ValueAtOne)]
        names = list(map(_name_function, part))
        pivots = dict[str, Poly]()
        if values_at_one:
            differences = list(map(_name_difference, values_at_one))
            with_y = [k for k in part if k in self.system.catalytic_functions or k in values_at_one]
            catalytic_names = [*differences, *filter(tower.catalytic.__contains__, names)]
            pivots = triangulate(tower, [relations.pop(k) for k in with_y], catalytic_names)
            found, new_symbols = self._remove_t(pivots, differences)
            names = [name for name in (*names, *new_symbols) if name not in pivots]
            pivots |= triangulate(tower, [*relations.values(), *found], names)
        else:
            pivots = triangulate(tower, relations.values(), names)
        for name, pivot in pivots.items():
            tower.add(name, pivot)


def find_minimal_polynomial(system: System, symbols: Symbols) -> Poly:
    """Return the irreducible relation of function 0, whose symbol is `WANTED`, or raise UnsolvedError."""
    solver = _Solver(system, symbols)
    for part in _list_parts(system):
        solver.solve_part(part)
    wanted, first = fmpz_mpoly_ctx.get((WANTED, _name_function(0))).gens()
    return solver.tower.find_minimal_polynomial(wanted - first)
