"""Writing a grammar's equations, in plain text or in LaTeX, and saying what its unknowns count."""

from collections import Counter
from dataclasses import dataclass
from string import ascii_lowercase

from permdb.maths.patterns.pattern import format_permutation
from permdb.specifications.grammars.equations import Equation, Fusion, Placement
from permdb.specifications.grammars.gridded import Gridded, get_cells, get_values
from permdb.specifications.grammars.search import Grammar
from permdb.specifications.grammars.strips import Unknown


def name_row(row: int) -> str:
    return ascii_lowercase[row]


def sort_obstructions(unknown: Unknown) -> list[Gridded]:
    """Return a strip's obstructions in the order in which to show them, the shortest first."""
    return sorted(
        unknown.strip.obstructions, key=lambda p: (len(p), bytes(get_cells(p)), bytes(get_values(p)))
    )


def describe_unknown(unknown: Unknown) -> str:
    """Say what an unknown counts. The letters after a pattern are the rows of its entries, from the left."""
    rows = unknown.strip.rows
    patterns = []
    for pattern in sort_obstructions(unknown):
        cells = f"/{''.join(map(name_row, get_cells(pattern)))}" if rows > 1 else ""
        patterns.append(format_permutation([value + 1 for value in get_values(pattern)]) + cells)
    marked = [name_row(row) for row in range(rows) if unknown.marked[row]]
    clauses = [
        *([f"rows {', '.join(map(name_row, range(rows)))}"] if rows > 1 else []),
        f"avoids {', '.join(patterns) or 'nothing'}",
        *([f"y marks {', '.join(marked) if rows > 1 else 'every entry'}"] if marked else []),
    ]
    return "; ".join(clauses)


def describe_equation(equation: Equation) -> str:
    """Say how an equation takes a strip apart."""
    if isinstance(equation, Fusion):
        return f"fuse rows {name_row(equation.rows[0])} to {name_row(equation.rows[-1])}"
    place = "" if equation.row is None else f" of row {name_row(equation.row)}"
    return f"take out the {equation.side} entry{place}"


@dataclass(frozen=True)
class GrammarWriter:
    """A writer of the equations of one grammar. D stands for the divided difference at y = 1."""

    grammar: Grammar
    latex: bool = False

    def format_unknown(self, unknown: Unknown) -> str:
        number = self.grammar.numbers[unknown]
        return (f"F_{{{number}}}" if self.latex else f"F{number}") + ("(y)" if any(unknown.marked) else "")

    def _format_power(self, base: str, exponent: int) -> str:
        return base if exponent == 1 else f"{base}^{{{exponent}}}" if self.latex else f"{base}^{exponent}"

    def _multiply(self, *factors: str) -> str:
        return (" " if self.latex else "*").join(filter(None, factors))

    def _format_fusion(self, unknown: Unknown, fusion: Fusion) -> str:
        operator = self._format_power("D", len(fusion.rows) - 1)
        pieces = f"{operator}({self.format_unknown(fusion.factor.unknown)}/y)"
        if any(unknown.marked):
            return self._multiply("y", pieces)
        return rf"{pieces} \text{{ at }} y = 1" if self.latex else f"{pieces} at y = 1"

    def _format_placement(self, unknown: Unknown, placement: Placement) -> str:
        unknowns = list(self.grammar.equations)
        products = Counter(
            (tuple(sorted(self.grammar.numbers[factor.unknown] for factor in factors)), unknown.marked[row])
            for row, factors in placement.terms
        )
        terms = []
        for (numbers, is_marked), count in sorted(
            products.items(), key=lambda item: (len(item[0][0]), item[0])
        ):
            powers = (
                self._format_power(self.format_unknown(unknowns[k]), e) for k, e in Counter(numbers).items()
            )
            terms.append(
                self._multiply(str(count) if count > 1 else "", "x", "y" if is_marked else "", *powers)
            )
        return " + ".join(terms) or "0"

    def format_equation(self, unknown: Unknown) -> str:
        equation = self.grammar.equations[unknown]
        if isinstance(equation, Fusion):
            return f"{self.format_unknown(unknown)} = {self._format_fusion(unknown, equation)}"
        return f"{self.format_unknown(unknown)} = {self._format_placement(unknown, equation)}"
