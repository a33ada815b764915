"""The recursive-descent parser that builds the syntax trees of classes and statistics.

The operators, from the loosest to the tightest, are `|`, `&`, `~`, the comparisons, `+` and `-`, then `*`,
`//` and `%`, and last the `.` of `des.S`. Their operands are called atoms. Classes and statistics share one
grammar, because a bracket may begin either; the type of a part is checked once it has been read.
"""

import re
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from itertools import groupby
from typing import TypeVar

from permdb.maths.expressions import comprehensions
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import is_symmetry
from permdb.maths.maps.registry import Letter, invert_word, make_word
from permdb.maths.notation import avoidance
from permdb.maths.notation.congruences import note_final_mod, resolve_congruence
from permdb.maths.notation.constants import note_constants
from permdb.maths.notation.families import read_grid
from permdb.maths.notation.long_names import SAGE_AND_FINDSTAT_NAMES, read_name
from permdb.maths.notation.names import (
    CALL_NAMES,
    Namespace,
    explain_unknown_name,
    get_basic_names,
    look_up_name,
    read_move_name,
)
from permdb.maths.notation.pattern_sums import PatternSumReader, Term, note_joined_digits, note_subtraction
from permdb.maths.notation.scanner import MAX_DEPTH, NAME_REGEX, Scanner, read_whole
from permdb.maths.notation.sets_and_partitions import convert_constant, read_collection
from permdb.maths.notation.type_checks import require_class, require_number, require_stat
from permdb.maths.notation.variables import read_comprehension_head, read_variables, rename_if_shadowing
from permdb.maths.notation.words import COMPOSE_REGEX, is_map_call, read_word
from permdb.maths.statistics import STATISTICS

UserMaps = Mapping[str, Letter] | None
Reader = Callable[[], x.Expression]
E = TypeVar("E", bound=x.Expression)
TypeCheck = Callable[[Scanner, x.Expression, int], E]  # One of the functions of type_checks.py.

_MAX_NUMBER_DIGITS = 18  # Any number of this length fits in 64 bits.
_PLUS_OR_MINUS = r"[-+−]"
_END_OF_ITEM = r",|\Z"
_RELATION_SYNONYMS = {"==": "=", "<>": "!=", "≠": "!=", "≤": "<=", "≥": ">="}
_CALLS_ON_A_MAP: dict[str, type[x.MapNode]] = {
    node_type.head.lower(): node_type for node_type in (x.SortedBy, x.FixedBy, x.Fertility, x.Orbit)
}


class _Parser:
    """The parser of one text. Each `read_*` method consumes one construct and returns its syntax tree."""

    def __init__(self, scanner: Scanner, names: Namespace) -> None:
        self.scanner = scanner
        self.names = {**get_basic_names(), **names}
        self.depth = 0
        # These are the scanner's variables, less those from outside a map that is applied to a class.
        self.usable_variables: tuple[str, ...] = ()
        self.pattern_sums = PatternSumReader(scanner, self.names)
        self.statistic_start: int | None = None  # Where the current statistic of a list began.

    def read_whole_class(self) -> x.Class:
        """Read the class that the text consists of."""
        return self._read_whole_item(require_class)

    def read_whole_stat(self) -> x.Stat:
        """Read a statistic that is the whole text, or one item of a list of statistics."""
        self.statistic_start = self.scanner.position
        return self._read_whole_item(require_stat)

    def _read_whole_item(self, require: TypeCheck[E]) -> E:
        """Read a class, or one statistic of a list, and note any part of it that is constant."""
        start = self.scanner.position
        expression = self.read_checked(self.read_union, require)
        if self.scanner.peek(_END_OF_ITEM):
            note_constants(self.scanner, expression, start)
        return expression

    def read_checked(self, read: Reader, require: TypeCheck[E]) -> E:
        """Read an expression with the method `read`, and check its type with `require`."""
        start = self.scanner.position
        return require(self.scanner, read(), start)

    def check_depth(self, further_levels: int = 0) -> None:
        """Raise a NotationError if the tree, with so many further levels, would be nested too deeply."""
        if self.depth + further_levels > MAX_DEPTH:
            self.scanner.fail(f"nested more than {MAX_DEPTH} deep")

    @contextmanager
    def descend(self) -> Iterator[None]:
        """Count one more level of nesting while the body of the `with` statement reads."""
        self.depth += 1
        self.check_depth()
        yield
        self.depth -= 1

    # The operators, from the loosest to the tightest. Each method returns a lone operand unchanged.

    def read_union(self) -> x.Expression:
        return self.read_junction(x.Or, r"\|\|?|∪|\\cup\b|or\b", self.read_intersection)

    def read_intersection(self) -> x.Expression:
        return self.read_junction(x.And, r"&&?|∩|\\cap\b|and\b", self.read_negation)

    def read_junction(self, node_type: type[x.Junction], sign: str, read_operand: Reader) -> x.Expression:
        """Read classes that are joined by the regular expression `sign`, as a union or an intersection."""
        start = self.scanner.position
        first = read_operand()
        if not self.scanner.peek(sign):
            return first
        members = [require_class(self.scanner, first, start)]
        while self.scanner.take(sign):
            members.append(self.read_checked(read_operand, require_class))
        return node_type(tuple(members))

    def read_negation(self) -> x.Expression:
        """Read a comparison with any number of signs ~ before it, each of which takes the complement."""
        if not self.scanner.take(r"[~¬]|not\b"):
            return self.read_comparison()
        with self.descend():
            return x.Not(self.read_checked(self.read_negation, require_class))

    def read_comparison(self) -> x.Expression:
        """Read a comparison, or a chain such as `1 < des <= 3`, which is an intersection of comparisons."""
        scanner = self.scanner
        start = scanner.position
        operand = self.read_sum()
        conditions: list[x.Class] = []
        while sign := scanner.take(r"[<>=!]=|<>|[<>=≠≤≥]"):
            relation = _RELATION_SYNONYMS.get(sign[0], sign[0])
            require = require_stat if relation in ("=", "!=") else require_number
            left = require(scanner, operand, start)
            right_start = scanner.position
            operand = self.read_checked(self.read_sum, require)
            condition = self.make_condition(left, relation, operand, start)
            note_joined_digits(scanner, condition.right, right_start)
            condition = resolve_congruence(scanner, condition, start)
            if self.usable_variables:
                conditions.append(condition)
            else:
                conditions.append(comprehensions.wrap_bare_condition(condition))
        return x.all_of(*conditions) if conditions else operand

    def make_condition(self, left: x.Stat, relation: str, right: x.Stat, start: int) -> x.Condition:
        """Make the comparison of two statistics, which must both be numbers, sets or partitions."""
        left, right = (
            convert_constant(self.scanner, left, right.kind, start),
            convert_constant(self.scanner, right, left.kind, start),
        )
        if left.kind != right.kind:
            hint = f"; the set is {left}_set" if f"{left}_set" in STATISTICS else ""
            self.scanner.fail(f"{left} is a {left.kind}, and {right} a {right.kind}{hint}", start)
        return x.Condition(left, relation, right)

    def read_sum(self) -> x.Expression:
        """Read terms joined by + and -, and decide which of them, such as (21), are patterns to count."""
        scanner = self.scanner
        start = scanner.position
        first = self.read_product()
        if scanner.peek(_PLUS_OR_MINUS):
            require_number(scanner, first, start)
        if not isinstance(first, x.Stat):
            return first
        signs = []
        terms = [Term(scanner.text_from(start), first)]
        while sign := scanner.take(_PLUS_OR_MINUS):
            signs.append("+" if sign[0] == "+" else "-")
            term_start = scanner.position
            stat = self.read_checked(self.read_product, require_number)
            terms.append(Term(scanner.text_from(term_start), stat))
        is_whole_statistic = start == self.statistic_start and bool(scanner.peek(_END_OF_ITEM))
        total, *others = self.pattern_sums.resolve_terms(terms, start, is_whole_statistic)
        if others:
            total = x.Sum(total, tuple(zip(signs, others, strict=True)))
            note_final_mod(scanner, total, start)
        self.pattern_sums.note_reading(total, start)
        return total

    def read_product(self) -> x.Expression:
        """Read factors joined by *, // and % (or `mod`), which are applied from left to right."""
        scanner = self.scanner
        start = scanner.position
        product = self.read_composition()
        operations = 0
        while sign := scanner.take(r"//|[%*·×]|\\cdot\b|mod\b"):
            left = require_number(scanner, product, start)
            operations += 1
            self.check_depth(operations)
            operation = {"//": "//", "%": "%", "mod": "%"}.get(sign[0].lower(), "*")
            if operation == "%" and not scanner.peek(r"[^\W\d]|\("):
                modulus = scanner.expect(r"[1-9][0-9]{0,8}\b", "a positive modulus")
                product = x.Remainder(left, int(modulus[0]))
                continue
            has_coefficient = scanner.peek(r"[0-9]+\s*[^\W\d]|[0-9]+\s*\(")  # As the 2n of inv // 2n has.
            right = self.read_checked(self.read_composition, require_number)
            product = x.Product(left, operation, right)
            if operation == "//" and has_coefficient and isinstance(right, x.Product):
                scanner.note(f"{scanner.text_from(start)[:100]} is read as {product!s:.100}.")
        if scanner.peek("/"):
            scanner.fail("statistics are whole numbers; // divides and rounds down")
        return product

    def read_composition(self) -> x.Expression:
        """Read an atom, and the operator word after it if it is a statistic of an image, as in `des.S`."""
        start = self.scanner.position
        atom = self.read_atom()
        if not self.scanner.take(COMPOSE_REGEX):
            return atom
        stat = require_stat(self.scanner, atom, start)
        return x.StatOfImage(stat, read_word(self.scanner, allow_spaces=False))

    # The atoms. A method that may return None does so, with nothing consumed, if its atom does not follow.

    def read_atom(self) -> x.Expression:
        """Read one operand of the operators. The order of the attempts decides between ambiguous readings."""
        return (
            self.pattern_sums.read_certain_pattern()
            or self.read_absolute_value()
            or read_collection(self.scanner)
            or self.read_numeral()
            or self.read_comprehension()
            or self.read_call()
            or self.read_brackets()
            or self.read_named_atom()
        )

    def read_absolute_value(self) -> x.Stat | None:
        """Read a statistic between bars, such as |p[i+1] - p[i]|, if one follows."""
        if not self.scanner.take(r"\||\\l?vert\b"):
            return None
        with self.descend():
            inner = self.read_checked(self.read_sum, require_number)
        self.scanner.expect(r"\||\\r?vert\b", "the '|' that ends an absolute value, as in abs(...)")
        return x.Call("abs", (inner,))

    def read_numeral(self) -> x.Expression | None:
        """Read an atom that begins with a digit or a minus sign, if one follows: 3, 2des, -inv or 012_210."""
        scanner = self.scanner
        start = scanner.position
        if scanner.peek("[0-9]+_[0-9]"):
            return avoidance.read_underscored_basis(scanner)
        note_subtraction(scanner)
        digits = scanner.take(r"-?[0-9]+")
        if not digits:
            return self.read_multiple(-1) if scanner.take("[-−]") else None
        if len(digits[0].lstrip("-")) > _MAX_NUMBER_DIGITS:
            scanner.fail(f"a number has at most {_MAX_NUMBER_DIGITS} digits", start)
        keywords = "and|or|mod|if" if self.usable_variables else "and|or|mod"
        is_coefficient = scanner.peek(rf"(?!(?:{keywords})\b)[^\W\d_]|\(")  # As in 2depth and 2(des + 1).
        return self.read_multiple(int(digits[0])) if is_coefficient else x.Constant(int(digits[0]))

    def read_multiple(self, coefficient: int) -> x.Stat:
        """Read the statistic after a coefficient, and return their product."""
        with self.descend():
            stat = self.read_checked(self.read_composition, require_number)
        return x.Product(x.Constant(coefficient), "*", stat)

    def read_comprehension(self) -> x.Expression | None:
        """Read a comprehension, such as `count(i < j: p[i] > p[j] if i > 1)`, if one follows."""
        scanner = self.scanner
        head = read_comprehension_head(scanner)
        if not head:
            return None
        outer_variables, outer_usable_variables = scanner.variables, self.usable_variables
        with self.descend():
            variables, links = read_variables(scanner)
            scanner.variables += variables
            self.usable_variables += variables
            body_is_class = head in ("count", "all", "any")
            require: TypeCheck[x.Class | x.Stat] = require_class if body_is_class else require_number
            body = self.read_checked(self.read_union, require)
            condition = self.read_checked(self.read_union, require_class) if scanner.take(r"if\b") else None
        scanner.expect(r"\)", "')'")
        scanner.variables, self.usable_variables = outer_variables, outer_usable_variables
        node_type = comprehensions.Quantifier if head in ("all", "any") else comprehensions.Aggregate
        return rename_if_shadowing(node_type(head, variables, links, body, condition))

    def read_call(self) -> x.Expression | None:
        """Read a name or a map with arguments in brackets, such as Av(231) or S(all), if one follows."""
        scanner = self.scanner
        if "co" not in scanner.maps and scanner.take(avoidance.CO_HEAD_REGEX):
            return avoidance.read_containers(scanner)
        if head := self.take_built_in_head(avoidance.AV_HEAD_REGEX):
            return avoidance.read_avoiders(scanner, head)
        if head := self.take_built_in_head(rf"({'|'.join(CALL_NAMES)})\s*\("):
            return self.read_arguments(head[1].lower())
        if is_map_call(scanner):
            return self.read_mapped_class()
        if scanner.take(r"permutations\s*\("):
            return avoidance.read_sage_class(scanner)
        return None

    def take_built_in_head(self, regex: str) -> re.Match[str] | None:
        """Consume the head of a built-in call, such as `Fix(`, with a note if a user's map has its name."""
        head = self.scanner.take(regex)
        if head:
            name = head[0].rstrip("( ")
            if name.lower() in self.scanner.maps:
                self.scanner.note(
                    f"{name}(...) is read as permdb's, not as your map; for that, write ({name})(...)."
                )
        return head

    def read_arguments(self, name: str) -> x.Expression:
        """Read the arguments and the closing bracket of the built-in call `name`, and return the call."""
        scanner = self.scanner
        start = scanner.position
        if name == "occ":
            return avoidance.read_occurrences(scanner)
        if name == "grid":
            return x.Grid(read_grid(scanner))
        call: x.Expression
        if name in _CALLS_ON_A_MAP:
            call = _CALLS_ON_A_MAP[name](read_word(scanner))
        elif name == "distance":
            call = read_move_name(scanner, self.names)
        else:
            with self.descend():
                arguments = [self.read_checked(self.read_union, require_number)]
                while scanner.take(","):
                    arguments.append(self.read_checked(self.read_union, require_number))
            if name == "abs" and len(arguments) > 1:
                scanner.fail("abs takes one statistic", start)
            if name != "abs" and len(arguments) == 1:
                scanner.fail(f"{name} takes two or more", start)
            call = x.Call(name, tuple(arguments))
        scanner.expect(r"\)", "')'")
        return call

    def read_mapped_class(self) -> x.Class:
        """Read an operator word that is applied to a class, such as S(Av(231)) or S^-1(Av(21)).

        Each run of inverted letters in the word becomes a preimage, and each run of the others an image.
        """
        word = read_word(self.scanner, allow_formal_inverses=True)
        self.scanner.expect(r"\(", "'('")
        outer_usable_variables = self.usable_variables
        self.usable_variables = ()
        cls = self.read_checked(self.read_rest_of_brackets, require_class)
        self.usable_variables = outer_usable_variables
        runs = groupby(reversed(word), lambda letter: isinstance(letter, Letter) and letter.inverted)
        for level, (is_inverted, letters) in enumerate(runs):
            self.check_depth(level)
            run = make_word(reversed(list(letters)))
            if is_inverted:
                cls = x.Preimage(invert_word(run), cls)
            elif is_symmetry(run):
                cls = x.SymmetryImage(run, cls)
            else:
                cls = x.MapImage(run, cls)
        return cls

    def read_brackets(self) -> x.Expression | None:
        """Read an expression in round brackets, if one follows."""
        return self.read_rest_of_brackets() if self.scanner.take(r"\(") else None

    def read_rest_of_brackets(self) -> x.Expression:
        """Read the expression after an opening round bracket, and the closing bracket."""
        with self.descend():
            inner = self.read_union()
        self.scanner.expect(r"\)", "')'")
        return inner

    def read_named_atom(self) -> x.Expression:
        """Read an entry such as p[i], a variable, or the name of a class or a statistic."""
        scanner = self.scanner
        start = scanner.position
        written = read_name(scanner, self.names)
        name = written.lower()
        if name in comprehensions.ARRAY_NAMES and scanner.take(r"\["):
            with self.descend():
                subscript = self.read_checked(self.read_union, require_number)
            scanner.expect(r"\]", "']'")
            return comprehensions.EntryAt(name, subscript)
        if name in self.usable_variables:
            return comprehensions.Variable(name)
        if name in scanner.variables:
            scanner.fail(
                f"{name} cannot be used under a map; an entry is written p[{name}], "
                f"and one of an image p[{name}].S",
                start,
            )
        if name in ("av", "id", "occ"):
            scanner.fail_expecting(f"'(' after {written}")
        if name in self.names:
            return look_up_name(scanner, written, self.names)
        if name not in SAGE_AND_FINDSTAT_NAMES:
            hint = explain_unknown_name(scanner, written[:40], self.names, bool(self.usable_variables))
            scanner.fail(f"unknown name {written[:40]!r}{hint}", start)
        scanner.take(r"\(\s*\)")  # In Sage these names are methods, and are called.
        return self.expand_long_name(name)

    def expand_long_name(self, name: str) -> x.Expression:
        """Return the expression for a name from Sage or FindStat. Users' columns do not change it."""
        text = SAGE_AND_FINDSTAT_NAMES[name]
        meaning = _Parser(Scanner(text, is_stored=True), {}).read_union()
        if name == "length":
            self.scanner.note("length is read as the Coxeter length inv, as in Sage; the size is n.")
        if any(isinstance(self.names.get(word), x.NamedExpression) for word in re.findall(NAME_REGEX, text)):
            # If it were printed as its meaning, it would be read back as the user's column.
            return x.NamedClass(name, meaning) if isinstance(meaning, x.Class) else x.NamedStat(name, meaning)
        return meaning


def parse_class(text: str, names: Namespace, maps: UserMaps = None, is_stored: bool = False) -> x.Class:
    """Parse a text such as `Av(231) & des = 2` into a class, or raise a NotationError.

    `names` holds the names that the text may use beside the built-in statistics, and `maps` the user's own
    maps. `is_stored` says that permdb printed the text itself, so that it is read literally, without notes.
    """
    return read_whole(text, lambda scanner: _Parser(scanner, names).read_whole_class(), maps, is_stored)


def parse_stat(text: str, names: Namespace, maps: UserMaps = None, is_stored: bool = False) -> x.Stat:
    """Parse a text such as `des + maj.i` into one statistic. The other arguments are as in `parse_class`."""
    return read_whole(text, lambda scanner: _Parser(scanner, names).read_whole_stat(), maps, is_stored)


def parse_stats(text: str, names: Namespace, maps: UserMaps = None) -> list[x.Stat]:
    """Parse a list of statistics that are separated by commas, such as `des, maj.i`."""

    def read_stats(scanner: Scanner) -> list[x.Stat]:
        parser = _Parser(scanner, names)
        stats = [parser.read_whole_stat()]
        while scanner.take(","):
            stats.append(parser.read_whole_stat())
        return stats

    return read_whole(text, read_stats, maps)
