"""Reading classes and statistics.

From the loosest to the tightest: `|`, `&`, `~`, comparisons, `+` and `-`, `*`, `//` and `%`, `.word`.
"""

import re
from collections.abc import Callable, Mapping
from functools import cache
from itertools import groupby
from typing import TypeVar

from permdb.maths.expressions import comprehensions
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import is_symmetry
from permdb.maths.maps.registry import MAPS, Letter, invert_word, make_word
from permdb.maths.moves import MOVES
from permdb.maths.notation.congruences import note_final_mod, read_as_congruence
from permdb.maths.notation.constants import note_constants
from permdb.maths.notation.families import read_grid
from permdb.maths.notation.long_names import LONG_NAMES, SAGE_AND_FINDSTAT_NAMES, read_name
from permdb.maths.notation.pattern_sums import PatternSums, Term, note_joined_digits, note_subtraction
from permdb.maths.notation.patterns import read_pattern, read_patterns, read_sage_class
from permdb.maths.notation.perms import parse_number
from permdb.maths.notation.scanner import MAX_DEPTH, SPACE_REGEX, Scanner, read_whole, suggest_name
from permdb.maths.notation.variables import read_comprehension_head, read_variables, rename_if_shadowing
from permdb.maths.notation.words import COMPOSE_REGEX, is_map_call, read_word
from permdb.maths.statistics import STATISTICS
from permdb.maths.statistics.sets import MAX_SET_ELEMENT, decode_collection, encode_collection

Namespace = Mapping[str, x.Expression]
Maps = Mapping[str, Letter] | None
E = TypeVar("E", bound=x.Expression)

KEYWORDS = ("Av", "Id", "occ", "mesh", "and", "or", "not")
_RELATIONS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_NAME = r"[^\W\d]\w*"
_FONT = r"\\(?:operatorname|math(?:rm|sf|cal|frak|bf|it)|text(?:rm|sf|it|sc)?)\s*"
_SIZE = r"_\s*(?:(n|[0-9]{1,3})|\{\s*(n|[0-9]{1,3})\s*\})"
_AVOIDERS = (
    rf"(?:{_FONT}\{{\s*av\s*\}}|\\?av)(?:{_SIZE})?\s*(?:\\left\s*)?\("
    rf"|(?:{_FONT}(?:\{{\s*s\s*\}}|s)|s|𝔖)_\s*(?:n|\{{\s*n\s*\}})\s*(?:\\left\s*)?\("
)
_OF_MAP: dict[str, type[x.MapNode]] = {
    kind.head.lower(): kind for kind in (x.SortedBy, x.FixedBy, x.Fertility, x.Orbit)
}
CALL_NAMES = ("Av", "Id", "Fix", "Grid", "occ", "fertility", "orbit", "distance", "abs", "min", "max")
_CONTAINERS = rf"(?:{_FONT}\{{\s*co\s*\}}|\\?co){SPACE_REGEX}\((?![^()]*\)\s*\()"  # but co(r)(all) is c∘r
_SETS_IN_PAPERS = ("des", "ascents", "exc", "inv", "peak", "valley", "fp", "lmax", "lmin", "rmax", "rmin")
# They are printed and stored as what they stand for, so users may give these names to columns.
SYNONYMS: Namespace = {
    "asc": x.BuiltInStat("ascents"),
    "fix": x.BuiltInStat("fp"),
    "cyclic": x.Condition(x.BuiltInStat("cyc"), "=", x.Constant(1)),
    "centrosymmetric": x.FixedBy("rc"),
}


@cache
def _basic_names() -> Namespace:
    return {
        "all": x.Everything(),
        "n": x.Size(),
        **SYNONYMS,
        **{name: x.BuiltInStat(name) for name in STATISTICS},
    }


class _Parser:
    def __init__(self, scanner: Scanner, names: Namespace) -> None:
        self.scanner, self.names, self.depth = scanner, {**_basic_names(), **names}, 0
        self.reach: tuple[str, ...] = ()  # the variables that may be used here
        self.sums = PatternSums(scanner, self.names)
        self.statistic_start: int | None = None  # where the whole statistic that is being read began

    def whole(self, kind: type[E]) -> E:
        """Read a class, or one statistic of a list."""
        start = self.scanner.position
        self.statistic_start = start if kind is x.Stat else None
        expression = self.typed(self.union, kind, True)
        if self.scanner.peek(r",|\Z"):
            note_constants(self.scanner, expression, start)
        return expression

    def typed(self, read: Callable[[], x.Expression], kind: type[E], any_value: bool = False) -> E:
        start = self.scanner.position
        return self.require(read(), kind, start, any_value)

    def require(self, expression: x.Expression, kind: type[E], start: int, any_value: bool = False) -> E:
        """A statistic has to be a number, unless `any_value` will do."""
        if (
            isinstance(expression, x.Stat)
            and kind is x.Stat
            and not any_value
            and expression.kind != "number"
        ):
            self.scanner.fail(f"{expression} is a {expression.kind}, not a number", start)
        if not isinstance(expression, kind):
            if not isinstance(expression, x.Stat):
                self.scanner.fail("expected a statistic, found a class", start)
            value = {"number": "2", "set": "{1,3}", "partition": "(3,2)"}[expression.kind]
            digits = isinstance(expression, x.Constant) and re.search("[0-9]+", self.scanner.text[start:])
            example = f"Av({digits[0]})" if digits else f"{expression} = {value}"  # 0231 keeps its 0
            self.scanner.fail(f"expected a class such as {example[:60]}, found a {expression.kind}", start)
        return expression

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
            sign = _RELATIONS.get(relation[0], relation[0])
            stat = self.require(left, x.Stat, start, sign in ("=", "!="))
            right_start = self.scanner.position
            left = right = self.typed(self.sum, x.Stat, sign in ("=", "!="))
            stat, right = self.adapted(stat, right.kind, start), self.adapted(right, stat.kind, start)
            if stat.kind != right.kind:
                hint = f"; the set is {stat}_set" if f"{stat}_set" in STATISTICS else ""
                self.scanner.fail(f"{stat} is a {stat.kind}, and {right} a {right.kind}{hint}", start)
            note_joined_digits(self.scanner, right, right_start)
            condition = read_as_congruence(self.scanner, x.Condition(stat, sign, right), start)
            conditions.append(condition if self.reach else comprehensions.wrap_bare_condition(condition))
        return x.all_of(*conditions) if conditions else left

    def adapted(self, value: x.Stat, kind: str, start: int) -> x.Stat:
        """(5) is a number in brackets or a partition, and [5] a partition or a set, as the other side is."""
        if isinstance(value, x.Constant) and kind == "partition":
            return self.collection(kind, [value.value], start)
        if isinstance(value, x.CollectionConstant) and (value.kind, kind) == ("partition", "set"):
            parts = decode_collection(value.kind, value.code)
            return self.collection(kind, parts, start) if len(parts) < 2 else value
        return value

    def sum(self) -> x.Expression:
        scanner, start, first = self.scanner, self.scanner.position, self.product()
        if not isinstance(first, x.Stat) and not scanner.peek(r"[-+−]"):
            return first
        first = self.require(first, x.Stat, start, any_value=not scanner.peek(r"[-+−]"))
        signs, terms = [], [Term(scanner.text_from(start), first)]
        while sign := scanner.take(r"[-+−]"):
            term_start, stat = scanner.position, self.typed(self.product, x.Stat)
            signs.append("+" if sign[0] == "+" else "-")
            terms.append(Term(scanner.text_from(term_start), stat))
        is_whole = start == self.statistic_start and bool(scanner.peek(r",|\Z"))
        result, *others = self.sums.settle(terms, start, is_whole)
        if others:
            result = x.Sum(result, tuple(zip(signs, others, strict=True)))
            note_final_mod(scanner, result, start)
        self.sums.note_reading(result, start)
        return result

    def composed(self) -> x.Expression:
        start, result = self.scanner.position, self.atom()
        if self.scanner.take(COMPOSE_REGEX):
            return x.StatOfImage(
                self.require(result, x.Stat, start, True), read_word(self.scanner, spaced=False)
            )
        return result

    def product(self) -> x.Expression:
        start, result, length = self.scanner.position, self.composed(), 0
        while sign := self.scanner.take(r"//|[%*·×]|\\cdot\b|mod\b"):
            left, length = self.require(result, x.Stat, start), length + 1
            if self.depth + length > MAX_DEPTH:
                self.scanner.fail(f"nested more than {MAX_DEPTH} deep")
            operation = {"//": "//", "%": "%", "mod": "%"}.get(sign[0].lower(), "*")
            if operation == "%" and not self.scanner.peek(r"[^\W\d]|\("):
                result = x.Remainder(
                    left, int(self.scanner.expect(r"[1-9][0-9]{0,8}\b", "a positive modulus")[0])
                )
            else:
                is_multiple = self.scanner.peek(r"[0-9]+\s*[^\W\d]|[0-9]+\s*\(")
                result = x.Product(left, operation, self.typed(self.composed, x.Stat))
                if operation == "//" and is_multiple and isinstance(result.right, x.Product):
                    self.scanner.note(f"{self.scanner.text_from(start)[:100]} is read as {result!s:.100}.")
        if self.scanner.peek("/"):
            self.scanner.fail("statistics are whole numbers; // divides and rounds down")
        return result

    def bracketed(self) -> x.Expression:
        inner = self.nested(self.union)
        self.scanner.expect(r"\)", "')'")
        return inner

    def absolute_value(self) -> x.Stat:
        """Read what follows the first bar of |p[i+1] - p[i]|."""
        inner = self.typed(self.sum, x.Stat)
        self.scanner.expect(r"\||\\r?vert\b", "the '|' that ends an absolute value, as in abs(...)")
        return x.Call("abs", (inner,))

    def collection(self, kind: str, items: list[int], start: int) -> x.Stat:
        least = 0 if kind == "set" and re.search(r"(?i)\bset\s*\(", self.scanner.text) else 1  # as in a code
        if (
            items
            and not least <= min(items) <= (max(items) if kind == "set" else sum(items)) <= MAX_SET_ELEMENT
        ):
            self.scanner.fail(f"sets and partitions are of numbers from {least} to {MAX_SET_ELEMENT}", start)
        if kind == "partition" and items != sorted(items, reverse=True):
            self.scanner.fail("the parts of a partition are written in decreasing order", start)
        return x.CollectionConstant(kind, encode_collection(kind, items))

    def mapped(self) -> x.Class:
        """f(C): a preimage for each stretch of inverse letters, and an image for each of the others."""
        word = read_word(self.scanner, formal=True)
        self.scanner.expect(r"\(", "'('")
        reach, self.reach = self.reach, ()
        cls, self.reach = self.typed(self.bracketed, x.Class), reach
        stretches = groupby(reversed(word), lambda letter: isinstance(letter, Letter) and letter.inverted)
        for depth, (backwards, letters) in enumerate(stretches):
            if self.depth + depth > MAX_DEPTH:
                self.scanner.fail(f"nested more than {MAX_DEPTH} deep")
            part = make_word(reversed(list(letters)))
            cls = (
                x.Preimage(invert_word(part), cls)
                if backwards
                else x.SymmetryImage(part, cls)
                if is_symmetry(part)
                else x.MapImage(part, cls)
            )
        return cls

    def patterns(self, head: str) -> x.Expression:
        """Av(...), Co(...) or occ(...).

        With a partially ordered pattern in it, it keeps its short spelling as a name.
        """
        start, spellings = self.scanner.position, list[str]()
        found = tuple(read_patterns(self.scanner, ")", spellings=spellings, single=head != "Av"))
        text = f"{'occ' if head == 'occ' else 'Av'}({', '.join(spellings)})"
        avoiders = x.NamedClass(text, x.Avoid(found)) if "poset" in text else x.Avoid(found)
        if head == "Co" and len(spellings) > 1:
            self.scanner.fail(
                "Co takes one pattern; write Co(p) & Co(q) for both, or ~Av(p, q) for either", start
            )
        if head != "occ":
            return x.Not(avoiders) if head == "Co" else avoiders
        first, *more = map(x.Occurrences, found)
        if len(spellings) > 1:
            self.scanner.fail("occ counts one pattern; add several with +")
        return (
            x.NamedStat(text, x.Sum(first, tuple(("+", each) for each in more))) if "poset" in text else first
        )

    def call(self, name: str) -> x.Expression:
        start = self.scanner.position
        if name == "occ":
            return self.patterns(name)
        if name == "grid":
            return x.Grid(read_grid(self.scanner))
        if name in _OF_MAP:
            result: x.Expression = _OF_MAP[name](read_word(self.scanner))
        elif name == "distance":
            result = self.distance()
        else:
            arguments = [self.nested(lambda: self.typed(self.union, x.Stat))]
            while self.scanner.take(","):
                arguments.append(self.nested(lambda: self.typed(self.union, x.Stat)))
            if (len(arguments) == 1) != (name == "abs"):
                self.scanner.fail(
                    f"{name} takes {'one statistic' if name == 'abs' else 'two or more'}", start
                )
            result = x.Call(name, tuple(arguments))
        self.scanner.expect(r"\)", "')'")
        return result

    def distance(self) -> x.Stat:
        """A user's moves are among the names, as distance(NAME)."""
        own = {each.moves: each for each in self.names.values() if isinstance(each, x.Distance)}
        known, start = {name: x.Distance(name) for name in MOVES} | own, self.scanner.position
        name = self.scanner.expect(_NAME, f"a kind of move ({', '.join(known)})")[0].lower()
        if name not in known:
            self.scanner.fail(f"unknown moves {name[:40]!r}; the moves are {', '.join(known)}", start)
        return known[name]

    def form(self, head: str) -> x.Expression:
        """What follows `count(` and its like."""
        scanner, around, reach = self.scanner, self.scanner.variables, self.reach
        variables, links = read_variables(scanner)
        scanner.variables, self.reach = around + variables, reach + variables
        is_test = head in ("count", "all", "any")
        body = self.typed(self.union, x.Class) if is_test else self.typed(self.union, x.Stat)
        condition = self.typed(self.union, x.Class) if scanner.take(r"if\b") else None
        scanner.expect(r"\)", "')'")
        scanner.variables, self.reach = around, reach
        kind = comprehensions.Quantifier if head in ("all", "any") else comprehensions.Aggregate
        return rename_if_shadowing(kind(head, variables, links, body, condition))

    def entry(self, row: str) -> x.Stat:
        subscript = self.typed(self.union, x.Stat)
        self.scanner.expect(r"\]", "']'")
        return comprehensions.EntryAt(row, subscript)

    def variable(self, name: str, start: int) -> x.Stat:
        if name not in self.reach:
            self.scanner.fail(
                f"{name} cannot be used under a map; an entry is written p[{name}], "
                f"and one of an image p[{name}].S",
                start,
            )
        return comprehensions.Variable(name)

    def basis(self) -> x.Class:
        """0231_02143, as Permuta's command line and PermPAL name a class."""
        found = [read_pattern(self.scanner)]
        while self.scanner.take("_"):
            found.append(read_pattern(self.scanner))
        return x.Avoid(tuple(found))

    def multiple(self, factor: int) -> x.Stat:
        return x.Product(x.Constant(factor), "*", self.nested(lambda: self.typed(self.composed, x.Stat)))

    def keyword(self, pattern: str) -> re.Match[str] | None:
        """Take the head of a call, such as `Fix(`, which no user's map hides."""
        if (found := self.scanner.take(pattern)) and (
            word := found[0].rstrip("( ")
        ).lower() in self.scanner.maps:
            self.scanner.note(
                f"{word}(...) is read as permdb's, not as your map; for that, write ({word})(...)."
            )
        return found

    def hint(self, name: str) -> str:
        """What an unknown name, just read, may have been meant as."""
        if self.scanner.peek(r"\[") or name.lower() in comprehensions.ARRAY_NAMES:
            return "; entries are written p[i], pos[v] and code[i]"
        if name.lower() in ("poset", "mesh"):
            return f"; a pattern stands inside Av(...) or occ(...), as in Av({name.lower()}(...))"
        if re.fullmatch("st[0-9]+", name.lower()):
            return "; `permdb stats` lists the FindStat ids that permdb knows"
        if self.scanner.peek(r"\((?!\s*\))"):
            return suggest_name(name, (*CALL_NAMES, *comprehensions.COMPREHENSION_HEADS, *MAPS))
        if len(name) == 1 and (self.reach or "[" in self.scanner.text):
            return f"; a variable is named before a colon, as in count({name}: ...)"
        synonyms = {other: str(meaning) for other, meaning in SYNONYMS.items()} | LONG_NAMES
        nearest = suggest_name(name, (other for other in self.names if other not in SYNONYMS), synonyms)
        return nearest or "; `permdb stats` and `permdb classes` list the names"

    def long_name(self, name: str) -> x.Expression:
        """Give the meaning of a name from Sage or FindStat, in which users' columns have no say."""
        self.scanner.take(r"\(\s*\)")  # as Sage calls a method
        text = SAGE_AND_FINDSTAT_NAMES[name]
        meaning = _Parser(Scanner(text, is_stored=True), {}).union()
        if name == "length":
            self.scanner.note("length is read as the Coxeter length inv, as in Sage; the size is n.")
        if any(isinstance(self.names.get(word), x.NamedExpression) for word in re.findall(_NAME, text)):
            # Printed as its meaning, it would be read back as the user's column.
            return x.NamedClass(name, meaning) if isinstance(meaning, x.Class) else x.NamedStat(name, meaning)
        return meaning

    def atom(self) -> x.Expression:
        scanner, start = self.scanner, self.scanner.position
        if occurrences := self.sums.read_term():
            return occurrences
        if scanner.take(r"\||\\l?vert\b"):
            return self.nested(self.absolute_value)
        if listed := scanner.take(r"(\\?\{[0-9,\s]*\\?\}|∅)|\(\s*[0-9]+\s*,[0-9,\s]*\)|\[[0-9,\s]*\]"):
            items = list(map(parse_number, re.findall("[0-9]+", listed[0])))
            rising = listed[0][0] == "[" and items != sorted(items, reverse=True)  # as tables print a set
            return self.collection("set" if listed[1] or rising else "partition", items, start)
        if scanner.peek("[0-9]+_[0-9]"):
            return self.basis()
        note_subtraction(scanner)
        if digits := scanner.take(r"-?[0-9]+"):
            if len(digits[0].lstrip("-")) > 18:
                scanner.fail("a number has at most 18 digits", start)
            words = "and|or|mod|if" if self.reach else "and|or|mod"
            is_factor = scanner.peek(rf"(?!(?:{words})\b)[^\W\d_]|\(")  # 2depth, 2(des + 1)
            return self.multiple(int(digits[0])) if is_factor else x.Constant(int(digits[0]))
        if scanner.take("[-−]"):
            return self.multiple(-1)
        if head := read_comprehension_head(scanner):
            return self.nested(lambda: self.form(head))
        if "co" not in scanner.maps and scanner.take(_CONTAINERS):
            return self.patterns("Co")
        if avoiders := self.keyword(_AVOIDERS):
            cls, size = self.require(self.patterns("Av"), x.Class, start), avoiders[1] or avoiders[2] or "n"
            return x.And((cls, x.Condition(x.Size(), "=", x.Constant(int(size))))) if size.isdigit() else cls
        if call := self.keyword(rf"({'|'.join(CALL_NAMES)})\s*\("):
            return self.call(call[1].lower())
        if is_map_call(scanner):
            return self.mapped()
        if scanner.take(r"permutations\s*\("):
            avoided = read_sage_class(scanner)
            return x.Avoid(tuple(avoided)) if avoided else x.Everything()
        if scanner.take(r"\("):
            return self.bracketed()
        return self.named()

    def named(self) -> x.Expression:
        """Read an entry, a variable, or the name of a class or a statistic."""
        scanner, start = self.scanner, self.scanner.position
        name = read_name(scanner, self.names)
        if name.lower() in comprehensions.ARRAY_NAMES and scanner.take(r"\["):
            return self.nested(lambda: self.entry(name.lower()))
        if name.lower() in scanner.variables:
            return self.variable(name.lower(), start)
        if name.lower() in ("av", "id", "occ"):
            scanner.unexpected(f"'(' after {name}")
        if name.lower() not in self.names:
            if name.lower() in SAGE_AND_FINDSTAT_NAMES:
                return self.long_name(name.lower())
            scanner.fail(f"unknown name {name[:40]!r}{self.hint(name[:40])}", start)
        if name.lower() in SAGE_AND_FINDSTAT_NAMES:
            hidden = SAGE_AND_FINDSTAT_NAMES[name.lower()]
            scanner.note(f"{name.lower()} is read as your column, not as permdb's {hidden}.")
        found = self.names[name.lower()]
        if name[0].isupper() and isinstance(found, x.BuiltInStat) and found.name in _SETS_IN_PAPERS:
            hint = f"; the set is {found}_set" if f"{found}_set" in self.names else ""
            self.scanner.note(f"{name} is read as the number {found}, not as a set{hint}.")
        return found


def parse_class(text: str, names: Namespace, maps: Maps = None, is_stored: bool = False) -> x.Class:
    """A class. `names` adds to the statistics, which are always known. For `is_stored`, see `Scanner`."""
    return read_whole(text, lambda scanner: _Parser(scanner, names).whole(x.Class), maps, is_stored)


def parse_stats(text: str, names: Namespace, maps: Maps = None) -> list[x.Stat]:
    """Statistics separated by commas."""

    def read(scanner: Scanner) -> list[x.Stat]:
        parser = _Parser(scanner, names)
        stats = [parser.whole(x.Stat)]
        while scanner.take(","):
            stats.append(parser.whole(x.Stat))
        return stats

    return read_whole(text, read, maps)


def parse_stat(text: str, names: Namespace, maps: Maps = None, is_stored: bool = False) -> x.Stat:
    return read_whole(text, lambda scanner: _Parser(scanner, names).whole(x.Stat), maps, is_stored)
