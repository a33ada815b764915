"""Which deletions a class is known to be closed under.

Every rule here is a theorem. Nothing is inferred from small sizes.
"""

from permdb.maths import expressions as x
from permdb.maths.maps.operators import SYMMETRIES, is_symmetry, symmetry, undo
from permdb.maths.patterns.pattern import Pattern, classical_image
from permdb.maths.statistics import STATISTICS

SIDES = ("rightmost", "leftmost", "largest", "smallest")
_SWAPS = {
    "r": {"rightmost": "leftmost", "leftmost": "rightmost"},
    "c": {"largest": "smallest", "smallest": "largest"},
    "i": {"rightmost": "largest", "largest": "rightmost", "leftmost": "smallest", "smallest": "leftmost"},
}
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NEGATED = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}

# Id(S) = Av(231) (Knuth), Id(P) = Av(231, 312) (Avis and Newborn), and Theorem 1.2 of Bouvel and Guibert
# describes each Id(SαS) by patterns, to which `_persists` applies. Their Theorem 4.1 adds smallest for SiS.
_BY_THEOREM = {
    "S": SIDES,
    "P": SIDES,
    "SS": ("rightmost", "leftmost", "smallest"),
    "SrS": ("rightmost", "leftmost", "smallest"),
    "ScS": SIDES,
    "SiS": ("rightmost", "leftmost", "smallest"),
}
_SAME_CLASS = {"SicrS": "SS", "SicS": "SrS", "SirS": "ScS", "SrcS": "SiS"}


def moved(word: str, side: str) -> str:
    """The side to which a symmetry carries a side of the diagram."""
    for letter in reversed(word):
        side = _SWAPS[letter].get(side, side)
    return side


def to_rightmost(side: str) -> str:
    """A symmetry that carries this side to the right."""
    return next(word for word in SYMMETRIES if moved(word, side) == "rightmost")


def _persists(pattern: Pattern, side: str) -> bool:
    """Whether an occurrence stays one when an entry is added on this side."""
    k = len(pattern.letters)
    if side in ("rightmost", "leftmost"):
        edge = k if side == "rightmost" else 0
        return all(column != edge for column, _ in pattern.shaded) and max(edge - 1, 0) not in pattern.barred
    edge = k if side == "largest" else 0
    return (
        not pattern.adjacent
        and all(row != edge for _, row in pattern.shaded)
        and pattern.letters.index(max(edge, 1)) not in pattern.barred
    )


def _sorted_is_closed(word: str, side: str) -> bool:
    word = word.replace("T", "Sr")
    sorting = word.rstrip("rci")
    side = moved(word[len(sorting) :], side)
    if len(sorting) > 1 and sorting[0] == sorting[-1] == "S" and is_symmetry(sorting[1:-1]):
        sorting = f"S{symmetry(sorting[1:-1])}S"
    if side in _BY_THEOREM.get(_SAME_CLASS.get(sorting, sorting), ()):
        return True
    # S and B commute with deleting the smallest entry, and symmetries with deleting a side.
    for letter in reversed(sorting):
        if letter in _SWAPS:
            side = moved(letter, side)
        elif letter == "P" or side != "smallest":
            return False
    return True


def _monotone(stat: x.Expression, side: str) -> bool:
    """Whether deleting the entry on this side never raises the statistic."""
    match stat:
        case x.Name(_, body):
            return _monotone(body, side)
        case x.Basic(name):
            return STATISTICS[name].monotone
        case x.Occurrences(pattern):
            return _persists(pattern, side)
        case x.Composed(inner, word):
            return is_symmetry(word) and _monotone(inner, moved(word, side))
        case x.Sum(first, terms):
            return _monotone(first, side) and all(sign == "+" and _monotone(t, side) for sign, t in terms)
    return isinstance(stat, x.Size | x.Constant)


def image(word: str, cls: x.Class) -> x.Class:
    """A symmetric image of one conjunct, with classical patterns transformed outright."""
    match cls:
        case x.Avoid((pattern,)) if pattern.kind == "classical":
            return x.Avoid((Pattern(classical_image(word, pattern.letters)),))
        case x.Image(inner, source):
            return image(word + inner, source)
    return x.Image(symmetry(word), cls) if symmetry(word) else cls


def conjuncts(cls: x.Class) -> list[x.Class]:
    """Classes whose intersection is this one, taken apart as far as they go."""
    match cls:
        case x.NamedClass():
            return conjuncts(cls.body)
        case x.Everything():
            return []
        case x.And(members):
            return [part for member in members for part in conjuncts(member)]
        case x.Avoid(patterns):
            return [x.Avoid((pattern,)) for pattern in patterns]
        case x.Image(word, source):
            return [image(word, part) for part in conjuncts(source)]
        case x.Not(x.Not(source)):
            return conjuncts(source)
        case x.Not(x.Or(members)):
            return conjuncts(x.And(tuple(map(x.Not, members))))
        case x.Not(x.Condition(left, relation, right)):
            return conjuncts(x.Condition(left, _NEGATED[relation], right))
        case x.Condition(x.Constant() as left, relation, right) if not isinstance(right, x.Constant):
            return conjuncts(x.Condition(right, _MIRRORED[relation], left))
        case x.Condition(x.Occurrences(pattern), "=" | "<=", x.Constant(0)):
            return [x.Avoid((pattern,))]
    return [cls]


def cover(part: x.Class, side: str) -> x.Class | None:
    """A class closed under deleting this side that contains the conjunct: itself, if it is closed."""
    match part:
        case x.Avoid((pattern,)) if _persists(pattern, side):
            return part
        case x.Sorted(word) if _sorted_is_closed(word, side):
            return part
        case x.Condition(left, "=" | "<" | "<=" as relation, x.Constant() as bound) if _monotone(left, side):
            return x.Condition(left, "<=", bound) if relation == "=" else part
        case x.Image(word, source) if inner := cover(source, moved(undo(word), side)):
            return x.Image(word, inner)
        case x.Or(members):
            parts = [conjuncts(member) for member in members]
            covers = [[found for each in group if (found := cover(each, side))] for group in parts]
            if covers == parts:
                return part
            return x.Or(tuple(x.all_of(*group) for group in covers)) if all(covers) else None
    return None
