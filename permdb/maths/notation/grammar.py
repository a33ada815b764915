"""Reading classes and statistics.

From the loosest to the tightest: `|`, `&`, `~`, comparisons, `+` and `-`, `*`, `//` and `%`, `.word`.
"""

from collections.abc import Callable, Mapping
from functools import cache
from typing import TypeVar

from permdb.errors import NotationError
from permdb.maths import expressions as x
from permdb.maths.maps.operators import is_symmetry
from permdb.maths.notation.patterns import read_pattern, read_patterns
from permdb.maths.notation.scanner import Scanner, read_whole, suggestion
from permdb.maths.notation.words import COMPOSE, read_word
from permdb.maths.statistics import STATISTICS
from permdb.monitor import note

Names = Mapping[str, x.Expression]
E = TypeVar("E", bound=x.Expression)

MAX_DEPTH = 40
KEYWORDS = ("Av", "Id", "occ", "mesh", "and", "or", "not")
_RELATIONS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_NAME = r"[^\W\d]\w*"
_FONT = r"\\(?:operatorname|math(?:rm|sf|cal|frak|bf|it)|text(?:rm|sf|it|sc)?)\s*"
_SIZE = r"_\s*(?:(n|[0-9]{1,3})|\{\s*(n|[0-9]{1,3})\s*\})"
_AVOIDERS = (
    rf"(?:{_FONT}\{{\s*av\s*\}}|\\?av)(?:{_SIZE})?\s*(?:\\left\s*)?\("
    rf"|(?:{_FONT}(?:\{{\s*s\s*\}}|s)|s|𝔖)_\s*(?:n|\{{\s*n\s*\}})\s*(?:\\left\s*)?\("
)
_SETS_IN_PAPERS = ("des", "ascents", "exc", "inv", "peak", "valley", "fp", "lmax", "lmin", "rmax", "rmin")


@cache
def _basic_names() -> Names:
    return {"all": x.Everything(), "n": x.Size(), "asc": x.Basic("ascents")} | {
        name: x.Basic(name) for name in STATISTICS
    }


class _Parser:
    def __init__(self, scanner: Scanner, names: Names) -> None:
        self.scanner, self.names, self.depth = scanner, {**_basic_names(), **names}, 0

    def typed(self, read: Callable[[], x.Expression], kind: type[E]) -> E:
        start = self.scanner.position
        return self.require(read(), kind, start)

    def require(self, expression: x.Expression, kind: type[E], start: int) -> E:
        if isinstance(expression, kind):
            return expression
        example = f"Av({expression})" if isinstance(expression, x.Constant) else f"{expression} = 2"
        wanted = (
            f"a class such as {example[:60]}, found a number"
            if kind is x.Class
            else "a statistic, found a class"
        )
        raise NotationError(f"expected {wanted}", self.scanner.text, start)

    def nested(self, read: Callable[[], E]) -> E:
        self.depth += 1
        if self.depth > MAX_DEPTH:
            self.scanner.fail(f"nested more than {MAX_DEPTH} deep")
        result = read()
        self.depth -= 1
        return result

    def junction(self, node: type[x.Junction], sign: str, read: Callable[[], x.Expression]) -> x.Expression:
        start, first = self.scanner.position, read()
        if not self.scanner.peek(sign):
            return first
        members = [self.require(first, x.Class, start)]
        while self.scanner.take(sign):
            members.append(self.typed(read, x.Class))
        return node(tuple(members))

    def union(self) -> x.Expression:
        return self.junction(x.Or, r"\|\|?|∪|\\cup\b|or\b", self.intersection)

    def intersection(self) -> x.Expression:
        return self.junction(x.And, r"&&?|∩|\\cap\b|and\b", self.negation)

    def negation(self) -> x.Expression:
        if self.scanner.take(r"[~¬]|not\b"):
            return x.Not(self.nested(lambda: self.typed(self.negation, x.Class)))
        return self.comparison()

    def comparison(self) -> x.Expression:
        start, left = self.scanner.position, self.sum()
        conditions = []
        while relation := self.scanner.take(r"[<>=!]=|<>|[<>=≠≤≥]"):
            stat, right = self.require(left, x.Stat, start), self.typed(self.sum, x.Stat)
            conditions.append(x.Condition(stat, _RELATIONS.get(relation[0], relation[0]), right))
            left = right
        return x.all_of(*conditions) if conditions else left

    def sum(self) -> x.Expression:
        start, first = self.scanner.position, self.product()
        terms = []
        while sign := self.scanner.take(r"[-+−]"):
            self.require(first, x.Stat, start)
            terms.append(("+" if sign[0] == "+" else "-", self.typed(self.product, x.Stat)))
        return x.Sum(self.require(first, x.Stat, start), tuple(terms)) if terms else first

    def composed(self) -> x.Expression:
        start, result = self.scanner.position, self.atom()
        if self.scanner.take(COMPOSE):
            return x.Composed(self.require(result, x.Stat, start), read_word(self.scanner, spaced=False))
        return result

    def product(self) -> x.Expression:
        start, result, length = self.scanner.position, self.composed(), 0
        while sign := self.scanner.take(r"//|[%*·×]|\\cdot\b|mod\b"):
            left, length = self.require(result, x.Stat, start), length + 1
            if self.depth + length > MAX_DEPTH:
                self.scanner.fail(f"nested more than {MAX_DEPTH} deep")
            if sign[0].lower() in ("%", "mod"):
                result = x.Remainder(
                    left, int(self.scanner.expect(r"[1-9][0-9]{0,8}\b", "a positive modulus")[0])
                )
            else:
                result = x.Product(left, "//" if sign[0] == "//" else "*", self.typed(self.composed, x.Stat))
        if self.scanner.peek("/"):
            self.scanner.fail("statistics are whole numbers; // divides and rounds down")
        return result

    def bracketed(self) -> x.Expression:
        inner = self.nested(self.union)
        self.scanner.expect(r"\)", "')'")
        return inner

    def atom(self) -> x.Expression:
        scanner, start = self.scanner, self.scanner.position
        if scanner.take(r"\("):
            return self.bracketed()
        if number := scanner.take(r"-?[0-9]+"):
            if len(number[0].lstrip("-")) > 18:
                scanner.fail("a number has at most 18 digits", start)
            return x.Constant(int(number[0]))
        if avoiders := scanner.take(_AVOIDERS):
            cls, size = x.Avoid(tuple(read_patterns(scanner, ")"))), avoiders[1] or avoiders[2] or "n"
            return x.And((cls, x.Condition(x.Size(), "=", x.Constant(int(size))))) if size.isdigit() else cls
        if call := scanner.take(r"(id|occ)\s*\("):
            is_id = call[1].lower() == "id"
            result = x.Sorted(read_word(scanner)) if is_id else x.Occurrences(read_pattern(scanner))
            scanner.expect(r"\)", "')'")
            return result
        if scanner.peek(rf"[stbprci](?:\s*(?:{COMPOSE}|o\b)\s*[stbprci]|[stbprci])*\s*\("):
            word = read_word(scanner)
            if not is_symmetry(word):
                scanner.fail("only the symmetries r, c and i can be applied to a class", start)
            scanner.expect(r"\(", "'('")
            return x.Image(word, self.typed(self.bracketed, x.Class))
        name = scanner.expect(_NAME, "a class or a statistic")[0]
        if name.lower() in ("av", "id", "occ"):
            scanner.unexpected(f"'(' after {name}")
        if name.lower() not in self.names:
            known = KEYWORDS[:3] if scanner.peek(r"\(") else self.names
            scanner.fail(f"unknown name {name[:40]!r}{suggestion(name[:40], known)}", start)
        found = self.names[name.lower()]
        if name[0].isupper() and isinstance(found, x.Basic) and found.name in _SETS_IN_PAPERS:
            hint = f"; the set is {found}_set" if f"{found}_set" in self.names else ""
            note(f"{name} is read as the number {found}, not as a set{hint}.")
        return found


def parse_class(text: str, names: Names) -> x.Class:
    """A class. `names` adds to the statistics, which are always known."""

    def read(scanner: Scanner) -> x.Class:
        parser = _Parser(scanner, names)
        return parser.typed(parser.union, x.Class)

    return read_whole(text, read)


def parse_stats(text: str, names: Names) -> list[x.Stat]:
    """Statistics separated by commas."""

    def read(scanner: Scanner) -> list[x.Stat]:
        parser = _Parser(scanner, names)
        stats = [parser.typed(parser.union, x.Stat)]
        while scanner.take(","):
            stats.append(parser.typed(parser.union, x.Stat))
        return stats

    return read_whole(text, read)


def parse_stat(text: str, names: Names) -> x.Stat:
    def read(scanner: Scanner) -> x.Stat:
        parser = _Parser(scanner, names)
        return parser.typed(parser.union, x.Stat)

    return read_whole(text, read)
