"""Bringing relations into triangular form, by eliminating one symbol after another."""

from collections import Counter
from collections.abc import Collection, Iterable

from permdb.inference.proofs.solving.polynomials import (
    Poly,
    degree_in,
    find_degrees,
    get_leading_coefficient,
    take_resultant,
)
from permdb.inference.proofs.solving.symbols import UnsolvedError
from permdb.inference.proofs.solving.towers import Tower


def _choose_pivot(tower: Tower, relations: list[Poly], names: Collection[str]) -> tuple[str, Poly]:
    """Return the symbol that is the cheapest to eliminate, and the relation by which to do it."""
    degrees = [
        {name: d for name, d in find_degrees(relation).items() if name in names} for relation in relations
    ]
    total_degrees = sum(map(Counter, degrees), Counter[str]())
    candidates = sorted(
        (degree, len(relations[k]) * (total_degrees[name] - degree), len(relations[k]), name, k)
        for k, own in enumerate(degrees)
        for name, degree in own.items()
    )
    for *_, name, k in candidates:
        if tower.symbols.is_surely_nonzero(get_leading_coefficient(relations[k], name)):
            return name, relations[k]
    raise UnsolvedError("its equations did not determine all the unknowns")


def eliminate(tower: Tower, relation: Poly, name: str, pivot: Poly) -> Poly:
    """Return a relation without a symbol, by means of another relation that has it."""
    return tower.tidy(take_resultant(relation, pivot, name)) if degree_in(relation, name) else relation


def triangulate(tower: Tower, relations: Iterable[Poly], names: Iterable[str]) -> dict[str, Poly]:
    """Return a relation for each of some symbols, in which no earlier one of them occurs."""
    remaining, unsolved = list(relations), set(names)
    pivots = dict[str, Poly]()
    while unsolved:
        name, pivot = _choose_pivot(tower, remaining, unsolved)
        pivots[name] = pivot
        unsolved.remove(name)
        results = (eliminate(tower, relation, name, pivot) for relation in remaining if relation is not pivot)
        remaining = list(filter(None, results))
    return pivots
