"""Normal forms mean what they stand for, under every symmetry."""

from math import factorial

import numpy as np
import pytest

from permdb.maths.classes import CLASS_EXPRESSIONS, parse_built_in_class
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.normal_form import normalize_class, normalize_stat
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.notation import parse_stat
from permdb.maths.ranks import RankRange
from permdb.maths.statistics import STATISTICS
from permdb.maths.statistics.symmetries import simplest_equivalent

CLASSES = [
    *("all", "baxter", "simple", "simsun", "fishburn", "alternating", "centrosymmetric", "Fix(foata)"),
    *("Av(1342, 31-4-2)", "Av(3[5]241)", "Av([1]43[5]2)", "Av(<132>)", "Av(mesh(132; (0,1), (2,2)))"),
    *("Av((132, {0}, {3}))", "Grid(1 -1 0; 0 1 1)", "ir(Grid(1 -1; 0 1) & Av(2-31))", "Id(r)", "Id(SrSic)"),
    *(
        "ic(Id(S[132]) | ~Av(132, 3-21))",
        "S(Av(2-31))",
        "S^-1(av_312)",
        "foata(av_132)",
        "~(des = 1 | exc > 2)",
    ),
    *("deque", "r(parallel_stacks) & patterns > 9"),
    *("des_set = {1,3}", "shape = (3,2)", "2 < maj.ir + occ(1-32) <= n", "Av(231) & des.phi = 1"),
    *("~(p[6] < pos[2])", "r(all(i < j: code[i] <= code[j] | c(Av(12)) if j < 4))"),
]
STATS = [
    *(
        "des.S",
        "maj.ir",
        "(lmax.Sr).ic",
        "occ(2-31)",
        "occ(3[5]241)",
        "abs(head - last)",
        "min(lir, zeil, 2)",
    ),
    *(
        "inv % 3",
        "n*exc // lmax",
        "fertility(S)",
        "orbit(foata)",
        "des_set.c",
        "exc.foata.r",
        "p[des + 1].r + sum(i: i if p[i].S > i)",
    ),
    "distance(prefix_reversal)",
]


def batch(n):
    return RankRange(n, 0, factorial(n)).batch()


def assert_means(normal, given, word, read):
    for n in (5, 6):
        expected = batch(n).image(word).evaluate(given)
        assert np.array_equal(batch(n).evaluate(read(str(normal))), expected), (word, str(normal))


@pytest.mark.parametrize("text", CLASSES)
def test_classes(text):
    cls = parse_built_in_class(text)
    images = {str(normalize_class(cls, word)) for word in SYMMETRIES}
    for word in SYMMETRIES:
        assert_means(normal := normalize_class(cls, word), cls, word, parse_built_in_class)
        assert {str(normalize_class(normal, again)) for again in SYMMETRIES} == images


@pytest.mark.parametrize("text", STATS)
def test_statistics(text):
    stat = parse_stat(text, CLASS_EXPRESSIONS)
    for word in SYMMETRIES:
        assert_means(
            normalize_stat(stat, word), stat, word, lambda normal: parse_stat(normal, CLASS_EXPRESSIONS)
        )


def test_what_the_symmetries_do_to_named_statistics():
    for every in map(batch, range(1, 8)):
        values = {(s, w): every.image(w).evaluate(x.BuiltInStat(s)) for s in STATISTICS for w in SYMMETRIES}
        for key, computed in values.items():
            assert np.array_equal(computed, values[simplest_equivalent(*key)]), key


def test_every_kind_of_expression_is_tried():
    def kinds(kind):
        return {kind} if not (more := kind.__subclasses__()) else set().union(*map(kinds, more))

    tried = [*map(parse_built_in_class, CLASSES), *(parse_stat(text, CLASS_EXPRESSIONS) for text in STATS)]
    built_in = {kind for kind in kinds(x.Expression) if kind.__module__.startswith("permdb.")}
    assert built_in - {type(node) for expression in tried for node in expression.walk()} == {
        x.NamedStat,
        x.StatFunction,
        x.ClassFunction,
    }


@pytest.mark.parametrize(
    ("text", "key"),
    {
        "baxter": "Av(2-41-3, 3-14-2)",
        "des.r = 2 & Av(1324) & av_231 & all": "Av(231, 1324) & ascents = 2",
        "r(Av(1-23))": "Av(32-1)",
        "i(Av(1-23))": "Av((123, {}, {2}))",
        "c(sorted_ss)": "Id(SSc)",
        "involution | simple": "ord <= 2 | simple",
    }.items(),
)
def test_keys_stay_as_files_have_them(text, key):
    assert str(normalize_class(parse_built_in_class(text))) == key
