"""Taking a class apart into its *conjuncts*: the simplest classes whose intersection it is."""

from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import reduce_symmetry
from permdb.maths.patterns.symmetries import pattern_image

# A relation becomes its mirror when its sides are exchanged, and its negation under "not".
_MIRRORED = {"=": "=", "!=": "!=", "<": ">", "<=": ">=", ">": "<", ">=": "<="}
_NEGATED = {"=": "!=", "!=": "=", "<": ">=", "<=": ">", ">": "<=", ">=": "<"}


def conjunct_image(word: str, cls: x.Class) -> x.Class:
    """Return the image of one conjunct under a symmetry.

    A classical pattern is replaced by its image. Anything else is wrapped in at most one `SymmetryImage`.
    """
    match cls:
        case x.Avoid((pattern,)) if pattern.kind == "classical":
            return x.Avoid((pattern_image(word, pattern),))
        case x.SymmetryImage(inner_word, source):
            return conjunct_image(word + inner_word, source)
    word = reduce_symmetry(word)
    return x.SymmetryImage(word, cls) if word else cls


def conjuncts(cls: x.Class) -> list[x.Class]:
    """Split a class as far as possible into classes whose intersection it is.

    Each `Avoid` in the result has one pattern, and a comparison with a number has the number on its right.
    The class of all permutations has no conjuncts.
    """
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
