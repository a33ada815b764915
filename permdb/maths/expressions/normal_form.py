"""Classes and statistics spelled out without names, in a normal form that the symmetries act on.

Two expressions with the same normal form are equal. The converse is not promised, and no theorem about a
class is used: Id(S) and Av(231) stay apart.
"""

from collections.abc import Iterable
from dataclasses import replace
from itertools import groupby
from typing import TypeVar

from permdb.maths.expressions import comprehensions
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.maps.operators import invert_symmetry, is_symmetry, reduce_symmetry
from permdb.maths.maps.registry import Word, make_word
from permdb.maths.patterns.grids import GridMatrix
from permdb.maths.patterns.pattern import Pattern, bivincular
from permdb.maths.statistics.symmetries import simplest_equivalent

F = TypeVar("F", bound=comprehensions.Comprehension)


def find_opaque_node(expressions: Iterable[x.Expression]) -> x.Expression | None:
    """The first part that no text defines: a user's function or list, or the use of a function as a map."""
    nodes = (node for each in expressions for node in each.walk())
    return next((node for node in nodes if isinstance(node, x.Function) or x.has_user_map(node)), None)


def _pattern(pattern: Pattern, word: str) -> Pattern:
    """What occurs in σ as `pattern` does in word(σ), in its shortest spelling."""
    k, letters, barred = len(pattern.letters), pattern.letters, set(pattern.barred)
    lines = range(k + 1)
    cells = {*pattern.shaded, *((gap, row) for gap in pattern.adjacent for row in lines)}
    for letter in word:
        if letter == "r":
            cells, barred = {(k - a, b) for a, b in cells}, {k - 1 - j for j in barred}
            letters = letters[::-1]
        elif letter == "c":
            cells, letters = {(a, k - b) for a, b in cells}, tuple(k + 1 - v for v in letters)
        else:
            cells, barred = {(b, a) for a, b in cells}, {letters[j] - 1 for j in barred}
            letters = tuple(letters.index(v) + 1 for v in lines[1:])
    if not cells:
        return Pattern(letters, barred=frozenset(barred))
    columns = {a for a in lines if all((a, b) in cells for b in lines)}
    rows = {b for b in lines if all((a, b) in cells for a in lines)}
    if all(a in columns or b in rows for a, b in cells):
        return bivincular(letters, columns, rows)
    return Pattern(letters, shaded=frozenset(cells))


def _grid(matrix: GridMatrix, word: str) -> GridMatrix:
    for letter in word:
        if letter == "i":
            matrix = tuple(zip(*matrix[::-1], strict=True))[::-1]
        else:
            rows = (row[::-1] for row in matrix) if letter == "r" else matrix[::-1]
            matrix = tuple(tuple(-cell for cell in row) for row in rows)
    return matrix


def _after(outer: Word, word: str) -> Word:
    """A map that is no symmetry, applied after a symmetry, with the symmetries at its end made one."""
    end = len(outer)
    while is_symmetry(make_word(outer[end - 1 : end])):
        end -= 1
    return make_word([*outer[:end], *reduce_symmetry("".join(map(str, outer[end:])) + word)])


def _form(form: F) -> F:
    form = comprehensions.normalize_variables(form)
    body = normalize_stat(form.body) if isinstance(form.body, x.Stat) else normalize_class(form.body)
    return replace(form, body=body, condition=form.condition and normalize_class(form.condition))


def normalize_stat(stat: x.Stat, word: str = "") -> x.Stat:
    """The statistic whose value at σ is that of `stat` at word(σ), for a symmetry `word`."""
    match stat:
        case x.NamedStat():
            return normalize_stat(stat.body, word)
        case x.BuiltInStat(name):
            name, word = simplest_equivalent(name, word)
            return x.compose_stat(x.BuiltInStat(name), word)
        case x.Size() | x.Constant() | x.CollectionConstant() | comprehensions.Variable():
            return stat
        case comprehensions.EntryAt(row, subscript):
            return x.compose_stat(comprehensions.EntryAt(row, normalize_stat(subscript)), word)
        case comprehensions.Aggregate():
            return x.compose_stat(_form(stat), word)
        case x.Occurrences(pattern):
            return x.Occurrences(_pattern(pattern, word))
        case x.StatOfImage(inner, outer) if is_symmetry(outer):
            return normalize_stat(inner, reduce_symmetry(outer + word))
        case x.StatOfImage(inner, outer):
            return x.StatOfImage(normalize_stat(inner), _after(outer, word))
        case x.Call(name, arguments):
            return x.Call(name, tuple(normalize_stat(each, word) for each in arguments))
        case x.Remainder(inner, modulus):
            return x.Remainder(normalize_stat(inner, word), modulus)
        case x.Product(left, sign, right):
            return x.Product(normalize_stat(left, word), sign, normalize_stat(right, word))
        case x.Sum(first, terms):
            return x.Sum(normalize_stat(first, word), tuple((s, normalize_stat(t, word)) for s, t in terms))
        case x.Fertility() | x.Orbit() | x.Distance():
            return x.compose_stat(stat, word)
    raise TypeError(stat)


def _in_order(members: Iterable[x.Class]) -> list[x.Class]:
    """Each once. None moves if one may be undefined somewhere, since those before it guard it."""
    found = list(dict.fromkeys(members))
    if all(each.is_total for each in found):
        found.sort(key=lambda each: (not isinstance(each, x.Avoid), str(each)))
    return found


def _conjunct(part: x.Class, word: str) -> x.Class:
    match part:
        case x.Avoid((pattern,)):
            return x.Avoid((_pattern(pattern, word),))
        case x.SymmetryImage(inner, source):
            return _conjunct(source, reduce_symmetry(invert_symmetry(inner) + word))
        case x.Condition(left, relation, right):
            return x.Condition(normalize_stat(left, word), relation, normalize_stat(right, word))
        case x.Not(source):
            return x.Not(normalize_class(source, word))
        case x.Or(members):
            first, *more = _in_order(normalize_class(each, word) for each in members)
            return x.Or((first, *more)) if more else first
        case x.Grid(matrix):
            return x.Grid(_grid(matrix, word))
        case x.SortedBy(outer) if not is_symmetry(outer):
            return x.SortedBy(_after(outer, word))
        case comprehensions.EntryCondition():  # as a form, it keeps its subscripts to itself once names are gone
            part = _form(comprehensions.Quantifier("any", ("j",), (), part.body))
        case comprehensions.Quantifier():
            part = _form(part)
        case x.MappedClass():
            part = replace(part, source=normalize_class(part.source))
        case x.BuiltInClass("simple"):  # every symmetry leaves it unchanged
            return part
        case x.SortedBy() | x.FixedBy() | x.BuiltInClass():
            pass
        case _:
            raise TypeError(part)
    return x.SymmetryImage(invert_symmetry(word), part) if word else part


def normalize_class(cls: x.Class, word: str = "") -> x.Class:
    """The class of the σ for which word(σ) is in `cls`, for a symmetry `word`.

    >>> from permdb.maths.classes import parse_built_in_class
    >>> print(normalize_class(parse_built_in_class("des = 2 & av_231 & Av(1-23)"), "r"))
    Av(132, 32-1) & ascents = 2
    """
    parts: list[x.Class] = []
    found = _in_order(_conjunct(each, word) for each in conjuncts(cls))
    for _, group in groupby(found, type):
        same = list(group)
        if patterns := [each.patterns[0] for each in same if isinstance(each, x.Avoid)]:
            same = [x.Avoid(tuple(sorted(patterns, key=lambda p: (len(p.letters), str(p)))))]
        parts += same
    return x.all_of(*parts)
