"""A class taken apart into the classes whose intersection it is."""

from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import apply_to_perm, reduce_symmetry
from permdb.maths.patterns.pattern import Pattern

_MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NEGATED = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def conjunct_image(word: str, cls: x.Class) -> x.Class:
    """A symmetric image of one conjunct, with classical patterns transformed outright."""
    match cls:
        case x.Avoid((pattern,)) if pattern.kind == "classical":
            return x.Avoid((Pattern(apply_to_perm(word, pattern.letters)),))
        case x.SymmetryImage(inner, source):
            return conjunct_image(word + inner, source)
    return x.SymmetryImage(reduce_symmetry(word), cls) if reduce_symmetry(word) else cls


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
            return [x.Avoid((factor,)) for pattern in patterns for factor in pattern.factors]
        case x.SymmetryImage(word, source):
            return [conjunct_image(word, part) for part in conjuncts(source)]
        case x.Not(x.Not(source)):
            return conjuncts(source)
        case x.Not(x.Or(members)):
            return conjuncts(x.And(tuple(map(x.Not, members))))
        case x.Not(x.Condition(left, relation, right)):
            return conjuncts(x.Condition(left, _NEGATED[relation], right))
        case x.Condition(x.Constant() as left, relation, right) if not isinstance(right, x.Constant):
            return conjuncts(x.Condition(right, _MIRRORED[relation], left))
        case x.Condition(x.Occurrences(pattern), "=" | "<=", x.Constant(0)):
            return conjuncts(x.Avoid((pattern,)))
    return [cls]
