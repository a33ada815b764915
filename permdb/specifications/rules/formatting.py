"""Writing a succession rule as a paper would, in plain text or in LaTeX."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from string import ascii_lowercase, ascii_uppercase

from permdb.specifications.rules.rule import Form, Label, Powers, Production, SuccessionRule


def name_parameters(count: int) -> list[str]:
    """Return the letters for a type's parameters: k alone, h and k, or else a, b, c and so on."""
    if count <= 2:
        return ["h", "k"][2 - count :]
    return [letter for letter in ascii_lowercase if letter not in "jnqx"][:count]


def format_form(form: Form, names: Sequence[str]) -> str:
    """Write a linear form without spaces, as in h+k-j+1."""
    terms = [*zip(form.coefficients, names, strict=True), (form.j, "j"), (form.constant, "")]
    if all(coefficient <= 0 for coefficient, _ in terms[:-1]) and form.constant > 0:
        terms.insert(0, terms.pop())  # This gives 2-j, and not -j+2.
    text = ""
    for coefficient, name in terms:
        if coefficient:
            magnitude = "" if abs(coefficient) == 1 and name else abs(coefficient)
            text += f"{'+' if coefficient > 0 else '-'}{magnitude}{name}"
    return text.removeprefix("+") or "0"


@dataclass(frozen=True)
class RuleWriter:
    """A writer of the parts of one rule. `variables` name the variables that mark its statistics."""

    rule: SuccessionRule
    variables: Sequence[str]
    latex: bool = False

    def name_type(self, number: int) -> str:
        """Return a type's letter. The only type of a rule needs none, if it has a parameter."""
        if len(self.rule.types) == 1 and self.rule.max_parameters:
            return ""
        index, letter = divmod(number, len(ascii_uppercase))
        return self._subscript(ascii_uppercase[letter], str(index) if index else "")

    def _subscript(self, letter: str, index: str) -> str:
        return f"{letter}_{{{index}}}" if self.latex and index else letter + index

    def _raise_to(self, base: str, exponent: str) -> str:
        if exponent == "1":
            return base
        if self.latex:
            return f"{base}^{{{exponent}}}"
        is_one_term = exponent.isdigit() or exponent.isalpha()
        return f"{base}^{exponent}" if is_one_term else f"{base}^({exponent})"

    def _format_label(self, number: int, parameters: Iterable[str], powers: Powers = ()) -> str:
        """Write a label, after the weight that marks what it adds to the statistics."""
        inside = ",".join(parameters)
        label = self.name_type(number) + (f"({inside})" if inside else "")
        weights = [
            self._raise_to(self._subscript(variable[0], variable[1:]), str(power))
            for variable, power in zip(self.variables, powers, strict=False)
            if power
        ]
        return (r"\," if self.latex else "·").join([*weights, label])

    def _format_production(self, production: Production, names: Sequence[str]) -> str:
        """Write some children: as a power, as a row with dots, or as a formula in j with the range of j."""
        production = production.ascending()
        length, target, _, powers = production
        zero = Form.number(0, len(names))

        def format_child(j: Form) -> str:
            return self._format_label(target, (format_form(f, names) for f in production.at(j)), powers)

        if not any(production.direction):
            child = format_child(zero)
            needs_brackets = any(powers) and length != zero.shift(1)
            return self._raise_to(f"[{child}]" if needs_brackets else child, format_form(length, names))
        moving = next(form for form in production.forms if form.j)
        # The range of j is chosen so that the first parameter that changes is j itself, if it starts at a
        # number.
        first = moving.constant if moving.j == 1 and moving.at(zero).is_constant else 0
        last = format_form(length.shift(first - 1), names)
        if len(production.forms) == 1 and not any(powers) and not self.name_type(target):
            dots = r"\cdots" if self.latex else "…"
            return format_child(zero) + format_child(zero.shift(1)) + dots + format_child(length.shift(-1))
        child = format_child(zero._replace(j=1, constant=-first))
        if self.latex:
            return rf"{child} \text{{ for }} {first} \le j \le {last}"
        return f"{child} for {first} ≤ j ≤ {last}"

    def _join(self, parts: Sequence[str]) -> str:
        if not parts:
            return r"\emptyset" if self.latex else "no children"
        return (r";\ " if self.latex else "; ").join(parts)

    def format_roots(self) -> str:
        """Write the labels of the nodes of size 1."""
        if not self.rule.roots:
            return r"\emptyset" if self.latex else "none"
        return self._join([self.format_label(root, powers) for root, powers in self.rule.roots])

    def format_label(self, label: Label, powers: Powers = ()) -> str:
        return self._format_label(label.type, map(str, label.parameters), powers)

    def format_parent(self, number: int) -> str:
        """Write the general label of a type, such as A(h,k)."""
        return self._format_label(number, name_parameters(self.rule.types[number].parameter_count))

    def format_type(self, number: int) -> str:
        """Write the rule of one type: its general label, an arrow, and the children.

        A type whose nodes are not counted is marked here, since the rule would be false without that mark.
        """
        count, is_member, productions = self.rule.types[number]
        children = self._join([self._format_production(p, name_parameters(count)) for p in productions])
        arrow = r"\to" if self.latex else "→"
        mark = r" \quad \text{(not a member)}" if self.latex else "  (not a member)"
        return f"{self.format_parent(number)} {arrow} {children}{'' if is_member else mark}"

    def format_lines(self) -> list[str]:
        """Write the whole rule: the root, and then each type."""
        return [f"root: {self.format_roots()}", *map(self.format_type, range(len(self.rule.types)))]
