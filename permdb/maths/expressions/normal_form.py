"""Normal forms: classes and statistics written out without names, in a way that the symmetries act on.

Two expressions with the same normal form are equal. The converse is not promised, and no theorem about a
class is used: Id(S) and Av(231) stay apart. The text of a normal form is the key of a kept result, so it
must not change from one release to the next.

Throughout this module, `word` is a symmetry that acts on the permutation *before* the expression is
evaluated. So a pattern or a grid is replaced by its image under the inverse of `word`.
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
from permdb.maths.patterns.symmetries import grid_image, pattern_image
from permdb.maths.statistics.symmetries import simplest_equivalent

C = TypeVar("C", bound=comprehensions.Comprehension)


def find_opaque_node(expressions: Iterable[x.Expression]) -> x.Expression | None:
    """Return the first part of these expressions that no text defines, and that so has no normal form.

    Such a part is a user's function or list, or the use of a function as a map. None means there is none.
    """
    opaque = (
        node for node in x.walk_all(expressions) if isinstance(node, x.Function) or x.has_user_map(node)
    )
    return next(opaque, None)


def _compose_with_symmetry(map_word: Word, word: str) -> Word:
    """Return the operator word that applies the symmetry `word` and then `map_word`, which is no symmetry.

    The symmetries at the right end of the result are reduced to one.
    """
    end = len(map_word)
    while is_symmetry(make_word(map_word[end - 1 : end])):
        end -= 1
    trailing_symmetry = "".join(map(str, map_word[end:]))
    return make_word([*map_word[:end], *reduce_symmetry(trailing_symmetry + word)])


def _normalize_comprehension(comprehension: C) -> C:
    """Return a comprehension with standard variables, and with its body and condition in normal form."""
    comprehension = comprehensions.normalize_variables(comprehension)
    body, condition = comprehension.body, comprehension.condition
    return replace(
        comprehension,
        body=normalize_stat(body) if isinstance(body, x.Stat) else normalize_class(body),
        condition=normalize_class(condition) if condition else None,
    )


def normalize_stat(stat: x.Stat, word: str = "") -> x.Stat:
    """Return the normal form of the statistic that sends σ to `stat` of word(σ), for a symmetry `word`."""
    match stat:
        case x.NamedStat():
            return normalize_stat(stat.body, word)
        case x.BuiltInStat(name):
            name, word = simplest_equivalent(name, word)
            return x.compose_stat(x.BuiltInStat(name), word)
        case x.Size() | x.Constant() | x.CollectionConstant() | comprehensions.Variable():
            return stat
        case comprehensions.EntryAt(array, subscript):
            return x.compose_stat(comprehensions.EntryAt(array, normalize_stat(subscript)), word)
        case comprehensions.Aggregate():
            return x.compose_stat(_normalize_comprehension(stat), word)
        case x.Occurrences(pattern):
            return x.Occurrences(pattern_image(invert_symmetry(word), pattern))
        case x.StatOfImage(inner, map_word) if is_symmetry(map_word):
            return normalize_stat(inner, reduce_symmetry(map_word + word))
        case x.StatOfImage(inner, map_word):
            return x.StatOfImage(normalize_stat(inner), _compose_with_symmetry(map_word, word))
        case x.Call(name, arguments):
            return x.Call(name, tuple(normalize_stat(argument, word) for argument in arguments))
        case x.Remainder(inner, modulus):
            return x.Remainder(normalize_stat(inner, word), modulus)
        case x.Product(left, sign, right):
            return x.Product(normalize_stat(left, word), sign, normalize_stat(right, word))
        case x.Sum(first, terms):
            normal_terms = tuple((sign, normalize_stat(term, word)) for sign, term in terms)
            return x.Sum(normalize_stat(first, word), normal_terms)
        case x.Fertility() | x.Orbit() | x.Distance():
            return x.compose_stat(stat, word)
    raise TypeError(f"{type(stat).__name__} has no normal form")


def _order_members(members: Iterable[x.Class]) -> list[x.Class]:
    """Return the members of a union or an intersection without repeats, and sorted if that is safe.

    If one may be undefined somewhere they stay in the given order, since those before it guard it.
    """
    distinct = list(dict.fromkeys(members))
    if all(member.is_total for member in distinct):
        distinct.sort(key=lambda member: (not isinstance(member, x.Avoid), str(member)))
    return distinct


def _normalize_conjunct(part: x.Class, word: str) -> x.Class:
    """Return the normal form of the class of the σ for which word(σ) lies in one conjunct."""
    inverse = invert_symmetry(word)
    match part:
        case x.Avoid((pattern,)):
            return x.Avoid((pattern_image(inverse, pattern),))
        case x.SymmetryImage(inner_word, source):
            return _normalize_conjunct(source, reduce_symmetry(invert_symmetry(inner_word) + word))
        case x.Condition(left, relation, right):
            return x.Condition(normalize_stat(left, word), relation, normalize_stat(right, word))
        case x.Not(source):
            return x.Not(normalize_class(source, word))
        case x.Or(members):
            ordered = _order_members(normalize_class(member, word) for member in members)
            return x.Or(tuple(ordered)) if len(ordered) > 1 else ordered[0]
        case x.Grid(matrix):
            return x.Grid(grid_image(inverse, matrix))
        case x.SortedBy(map_word) if not is_symmetry(map_word):
            return x.SortedBy(_compose_with_symmetry(map_word, word))
        case comprehensions.EntryCondition():
            # Once names are written out, a bare condition could land inside a comprehension, which would
            # claim its subscripts. A quantifier of its own prevents that.
            part = _normalize_comprehension(comprehensions.Quantifier("any", ("j",), (), part.body))
        case comprehensions.Quantifier():
            part = _normalize_comprehension(part)
        case x.MappedClass():
            part = replace(part, source=normalize_class(part.source))
        case x.BuiltInClass("simple"):  # Every symmetry leaves the simple permutations unchanged.
            return part
        case x.SortedBy() | x.FixedBy() | x.BuiltInClass():
            pass
        case _:
            raise TypeError(f"{type(part).__name__} has no normal form")
    return x.SymmetryImage(inverse, part) if word else part


def normalize_class(cls: x.Class, word: str = "") -> x.Class:
    """Return the normal form of the class of the σ for which word(σ) is in `cls`, for a symmetry `word`.

    >>> from permdb.maths.classes import parse_built_in_class
    >>> print(normalize_class(parse_built_in_class("des = 2 & av_231 & Av(1-23)"), "r"))
    Av(132, 32-1) & ascents = 2
    """
    ordered = _order_members(_normalize_conjunct(part, word) for part in conjuncts(cls))
    merged: list[x.Class] = []
    for kind, neighbours in groupby(ordered, type):
        if kind is x.Avoid:
            patterns = [part.patterns[0] for part in neighbours if isinstance(part, x.Avoid)]
            patterns.sort(key=lambda pattern: (len(pattern.letters), str(pattern)))
            merged.append(x.Avoid(tuple(patterns)))
        else:
            merged.extend(neighbours)
    return x.all_of(*merged)
