"""Hypothesis strategies for permdb's objects."""

import random

from hypothesis import strategies as st

from permdb import Perm
from permdb.counting.methods.transfer.stat_counters import COUNTER_FORMULAS
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import Letter, make_word
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.statistics import STATISTICS

NUMBERS = [
    name for name, each in STATISTICS.items() if each.kind == "number" and name not in ("mobius", "patterns")
]


def perms(low, high):
    return st.integers(low, high).flatmap(lambda n: st.permutations(range(1, n + 1))).map(tuple)


@st.composite
def patterns(draw, low=1, high=4, kinds=("classical", "dashed", "barred", "mesh")):
    letters = draw(perms(low, high))
    k, kind = len(letters), draw(st.sampled_from(kinds))
    if kind == "mesh":
        cells = st.tuples(st.integers(0, k), st.integers(0, k))
        return Pattern(letters, shaded=draw(st.frozensets(cells, min_size=1, max_size=6)))
    if kind == "dashed" and k > 1:
        return Pattern(letters, adjacent=draw(st.frozensets(st.integers(1, k - 1), min_size=1)))
    if kind == "barred" and k > 1:
        return Pattern(
            letters, barred=draw(st.frozensets(st.integers(0, k - 1), min_size=1, max_size=min(3, k - 1)))
        )
    return Pattern(letters)


def several(strategy, low, high):
    return st.lists(strategy, min_size=low, max_size=high).map(tuple)


_stacked = st.lists(patterns(3, 4, ["classical", "dashed"]), min_size=1, max_size=2, unique=True)
_letters = (
    st.sampled_from("SSTBPQrci")
    | st.builds(Letter, st.sampled_from(["foata", "fundamental", "rotate", "lehmer_rotate"]))
    | st.builds(Letter, st.just("power"), st.tuples(st.integers(-2, 3)))
    | st.builds(Letter, st.just("restricted_stack"), _stacked.map(tuple))
)
words = st.text("SSSTBPrci", min_size=1, max_size=5) | several(_letters, 1, 2).map(make_word)
constants = st.builds(x.Constant, st.integers(-1, 4))

stats = st.recursive(
    st.builds(x.BuiltInStat, st.sampled_from(NUMBERS))
    | st.builds(x.Occurrences, patterns())
    | st.just(x.Size()),
    lambda inner: (
        st.builds(x.StatOfImage, inner, words)
        | st.builds(x.Remainder, inner, st.integers(1, 3))
        | st.builds(x.Call, st.sampled_from(["min", "max"]), several(inner, 2, 3))
        | st.builds(x.Call, st.just("abs"), st.tuples(inner))
        | st.builds(x.Product, inner, st.just("*"), inner | constants)
        | st.builds(x.Product, inner, st.just("//"), st.sampled_from([x.Size(), x.Constant(-2)]))
        | st.builds(x.Sum, inner, several(st.tuples(st.sampled_from("+-"), inner | constants), 1, 2))
    ),
    max_leaves=3,
)

atoms = st.one_of(
    st.builds(x.Avoid, several(patterns(2), 1, 2)),
    st.builds(x.SortedBy, words),
    st.builds(x.FixedBy, words),
    st.sampled_from([x.Everything(), *CLASS_EXPRESSIONS.values()]),
    st.builds(
        x.Condition, stats | constants, st.sampled_from(["=", "!=", "<", "<=", ">", ">="]), constants | stats
    ),
)
classes = st.recursive(
    atoms,
    lambda inner: (
        st.builds(x.And, several(inner, 2, 3))
        | st.builds(x.Or, several(inner, 2, 2))
        | st.builds(x.Not, inner)
        | st.builds(x.SymmetryImage, st.text("rci", min_size=1, max_size=3), inner)
    ),
    max_leaves=4,
)

# What states can follow.
_UPRIGHT = [name for name in COUNTER_FORMULAS if name not in ("fp", "exc", "depth")]  # followed under r and c
_steps = st.builds(x.BuiltInStat, st.sampled_from(_UPRIGHT))
slot_stats = st.builds(
    x.BuiltInStat, st.sampled_from(sorted(set(_UPRIGHT) - {"inv", "noninv", "head", "last"}))
)
step_stats = (
    _steps
    | st.builds(x.StatOfImage, _steps, st.sampled_from(["r", "c", "rc"]))
    | st.builds(x.Remainder, st.builds(x.Sum, _steps, st.tuples(st.tuples(st.just("-"), _steps))), st.just(3))
)
state_classes = st.recursive(
    st.builds(x.Avoid, several(patterns(2).filter(lambda p: len(p.barred) < 2), 1, 2))
    | st.builds(x.SortedBy, st.sampled_from(["S", "T", "P", "SS", "SrS", "SiSr", "SB"]))
    | st.builds(x.Condition, step_stats, st.sampled_from(["=", "!=", "<", "<=", ">"]), constants | _steps)
    | st.builds(
        x.Condition,
        st.sampled_from([x.BuiltInStat("lis"), x.BuiltInStat("lds")]),
        st.sampled_from(["<", "<="]),
        st.builds(x.Constant, st.integers(2, 4)),
    )
    | st.builds(
        x.Condition,
        st.builds(x.Occurrences, patterns(2, 3, ["dashed"])),
        st.just(">"),
        st.just(x.Constant(0)),
    ),
    lambda inner: (
        st.builds(x.And, several(inner, 2, 2))
        | st.builds(x.Or, several(inner, 2, 2))
        | st.builds(x.Not, inner)
        | st.builds(x.SymmetryImage, st.sampled_from(["r", "c", "rc"]), inner)
    ),
    max_leaves=3,
)


def random_member(bijection, size, seed):
    """A random walk down the rewriting system's tree."""
    chance, system = random.Random(seed), bijection.source.system
    label, path = system.root, [0]
    while len(path) < size:
        children = system.children(label)
        path.append(chance.randrange(len(children)))
        label = children[path[-1]]
    return Perm(bijection.source.tree.follow(path))
