"""Maps, and the classes and statistics that follow from them, against the naive definitions."""

from itertools import combinations

import naive
import numpy as np
import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

import permdb
from permdb import Perm, PermdbError, TooLargeError
from permdb.maths import blocks
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps import machines, operators
from permdb.maths.maps.registry import MAPS, Letter, invert_word
from permdb.maths.notation import parse_class, parse_stat, parse_word

STACKS = ["S[132]", "S[123]", "S[123, 132]", "S[<321>]", "S[2-31]", "S[23-1]", "S[12]", "S[1-32-4, 4321]"]
BIJECTIONS = ["foata", "fundamental", "rotate", "lehmer_rotate"]


def samples():
    """Return blocks of all permutations of sizes 1 to 7, and of a few random longer ones."""
    large = [blocks.to_tuples(blocks.random_block(n, 5)) for n in (9, 14)]
    return [blocks.block_of(perms, len(perms[0])) for perms in (*map(naive.perms, range(1, 8)), *large)]


@pytest.mark.parametrize("text", [*STACKS, *BIJECTIONS, "runsort", "power[2]", "power[-3]", "power[0]"])
def test_map(text):
    word = parse_word(text)
    for p in samples():
        assert blocks.to_tuples(operators.apply_word(word, p)) == [
            naive.apply(word, q) for q in blocks.to_tuples(p)
        ]


@pytest.mark.parametrize("text", BIJECTIONS)
def test_bijections_are_undone_at_any_size(text):
    word = parse_word(text)
    for p in [*samples(), blocks.random_block(255, 2)]:
        assert np.array_equal(operators.apply_word(invert_word(word), operators.apply_word(word, p)), p)
    (q,) = blocks.to_tuples(blocks.random_block(255, 1))
    assert Perm(q).apply(text) == naive.apply(word, q)


def test_simion_schmidt():
    for n in range(1, 8):
        domain = naive.members(parse_class("Av(123)", {}), n)
        images = operators.apply_word([Letter("simion_schmidt")], blocks.block_of(domain, n))
        assert blocks.to_tuples(images) == list(map(naive.simion_schmidt, domain))
        assert blocks.to_tuples(operators.apply_word(parse_word("simion_schmidt^-1"), images)) == domain
    assert str(Perm("68327154").apply("simion_schmidt")) == "67324158"


def test_every_map_has_a_naive_definition():
    tested = {*naive.MAPS, "phi", "psi", "theta"}
    assert all(definition.letter in naive.OPERATORS or name in tested for name, definition in MAPS.items())


@given(strategies.perms(1, 9), strategies.several(strategies.patterns(2, 4, ["classical", "dashed"]), 1, 2))
def test_any_restricted_stack(p, patterns):
    expected = naive.restricted_stack(p, *patterns)
    assert blocks.to_tuples(machines.restricted_stack(blocks.block_of([p], len(p)), *patterns)) == [expected]
    assert list(machines.stack_steps(p, patterns))[-1].output == expected
    assert list(machines.queue_steps(p))[-1].output == naive.queue(p)


def test_worked_example(cli):
    images = {
        "S[132]": "653214",
        "S_{132}": "653214",
        "S[<321>]": "352614",
        "S[21]": "142356",
        "Q": "124536",
        "queue": "124536",
        "foata": "461523",
        "fundamental": "421563",
        "power[2]": "243156",
        "rotate": "162534",
        "runsort": "162534",
        "lehmer_rotate": "521436",
        "rotate^-1∘rotate^2": "162534",
    }
    assert {name: str(Perm("416253").apply(name)) for name in images} == images
    stats = "des_set,exc_set,peak_set,pinnacle_set,cycle_type,shape,den,mobius"
    row = permdb.Database().show("416253", stats).row(0)[2:]
    assert row == ([1, 3, 5], [1, 3], [3, 5], [5, 6], [3, 2, 1], [3, 2, 1], 5, -9)
    assert "des_set = [1, 3, 5]" in cli("show", "416253").out


@pytest.mark.parametrize(
    "text",
    [
        "S(all)",
        "Pr.T(all)",
        "P(Av(321))",
        "S.r(Av(132) & des > 0)",
        "S(S(all))",
        "foata(Av(231))",
        "S^-1(Av(321))",
        "power[2]^-1(Av(132))",
        "S^-1(Q(all))",
        "Fix(foata)",
        "Id(S.S[123])",
        "fertility(S) = 1",
        "fertility(Q.r) > 2",
        "orbit(lehmer_rotate) = 12",
        "orbit(r.S) > 1",
        "orbit(foata) % 2 = 0",
        "Grid(1 0; 1 -1)",
        "Grid(-1 1; 1 -1)",
        "Grid(1 -1 1)",
        "Grid(1; 0; -1)",
        "des_set = {1,3}",
        "des_set = {}",
        "des_set = [1, 3] | des_set = [2] | des_set = []",
        "des_set.i != exc_set",
        "shape = (3,2)",
        "cycle_type = (5)",
        "abs(des - exc) = min(fp, 1)",
    ],
)
def test_class(text):
    cls = parse_class(text, {})
    assert parse_class(str(cls), {}) == cls
    for n in range(1, 7 if "Grid" in text or "orbit" in text else 8):
        expected = naive.members(cls, n)
        assert blocks.to_tuples(Batch(blocks.lexicographic_block(n)).select([cls]).p) == expected
    assert [tuple(Perm(w)) for w in permdb.Database().list(text, size=n)["word"]] == expected


@settings(max_examples=25)
@given(strategies.words, strategies.classes, st.integers(1, 5))
def test_anything_that_follows_from_a_map(word, cls, n):
    batch = Batch(blocks.lexicographic_block(n))
    for expression in (x.MapImage(word, cls), x.Preimage(word, cls), x.Fertility(word), x.Orbit(word)):
        assert batch.evaluate(expression).tolist() == [naive.evaluate(expression, p) for p in naive.perms(n)]


@settings(max_examples=25)
@given(st.integers(1, 3), st.integers(1, 3), st.data())
def test_any_grid(height, width, data):
    matrix = data.draw(
        strategies.several(strategies.several(st.integers(-1, 1), width, width), height, height)
    )
    is_member = Batch(blocks.lexicographic_block(5)).holds(x.Grid(matrix))
    assert is_member.tolist() == [naive.in_grid(matrix, p) for p in naive.perms(5)]


def test_partially_ordered_patterns():
    stat = parse_stat("occ(poset(4; 1>2, 1>4))", {})
    for n in range(1, 8):
        expected = [sum(a > b and a > d for a, b, _, d in combinations(p, 4)) for p in naive.perms(n)]
        batch = Batch(blocks.lexicographic_block(n))
        assert batch.evaluate(stat).tolist() == expected
        assert batch.holds(parse_class("Av(poset(4; 2<1>4))", {})).tolist() == [not k for k in expected]


def test_the_outputs_of_a_stack_two_ways():
    assert permdb.Database().compare("S(all)", "S(n > 0)", n=9, sets=True)["equal"].all()


def test_an_image_beyond_the_scanned_sizes_comes_from_its_source():
    counts = permdb.Database().count("P(Av(123, 132, 213))", 14)["count"].to_list()
    members = permdb.Database().list("Av(123, 132, 213)", size=14)["word"]
    assert counts[-1] == len({naive.pop(Perm(w)) for w in members})


@pytest.mark.parametrize(
    ("question", "message"),
    [
        (lambda db: db.map("simion_schmidt", "2134"), "2134 is not in Av.123."),
        (lambda db: db.count("Fix(simion_schmidt)", 4), "123 is not in Av.123."),
        (lambda db: db.dist("all", "des.phi", 4), "2341 is not in Id.SS."),
        (lambda db: db.map("S^-1", "21"), "S has no inverse"),
        (lambda db: db.map("fota", "21"), "foata"),
        (lambda db: db.dist("all", "des_set + 1"), "des_set is a set, not a number"),
        (lambda db: db.count("des_set = shape"), "des_set is a set, and shape a partition"),
        (lambda db: db.count("shape = (2,3)"), "decreasing order"),
        (lambda db: db.count("Grid(1 2)"), "not '2'"),
        (lambda db: db.count("Av(poset(3; 1>2, 2>1))"), "contradict"),
        (lambda db: db.count("Id(S[1])"), "S"),
    ],
)
def test_mistakes(question, message):
    with pytest.raises(PermdbError, match=message):
        question(permdb.Database())


def test_a_guard_keeps_a_map_within_its_domain():
    guarded = permdb.Database().count("Av(123) & Fix(simion_schmidt)", 6)["count"].to_list()
    assert guarded == [2 ** (n - 1) for n in range(1, 7)]


@pytest.mark.parametrize("text", ["fertility(S) = 1", "S(all)", "mobius = 0"])
def test_limits(text):
    with pytest.raises(TooLargeError, match=r"up to size 1[24] only"):
        permdb.Database().count(text, size=15)


def test_a_function_is_a_map(either):
    def swap(p):
        return (*p[1::-1], *p[2:])

    with permdb.connect(either.path) as db:
        db.name_map("swap", swap)
        db.name_map("flip", permdb.blockwise(lambda p: p[::-1]))
        assert Perm("231").apply(swap) == Perm("123").apply(permdb.blockwise(lambda p: p[::-1])) == (3, 2, 1)
        assert db.map(swap, "231")["image"].to_list() == ["321"]
        assert db.count("Id(S.swap)", 6)["count"].to_list() == [1, 2, 5, 14, 42, 132]
        assert db.compare("flip(Av(231))", "Av(132)", n=6, sets=True)["equal"].all()


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: [1] * len(p), r"gave \[1, 1\] for 12"),
        (lambda p: (*p, len(p) + 1), "keeps the size"),
        (lambda p: 1 / 0, "failed on 1: ZeroDivisionError"),
        (permdb.blockwise(lambda p: p * 0 + 1), "not a permutation"),
        (permdb.blockwise(lambda p: p[0]), "expected integers of shape"),
    ],
)
def test_what_a_function_returns_is_checked(function, message):
    with pytest.raises(PermdbError, match=message):
        permdb.Database().keeps(function, n=3)
    with pytest.raises(PermdbError, match=message):
        for word in ("1", "12"):
            Perm(word).apply(function)


@pytest.mark.parametrize(
    ("text", "counts"),
    {
        "Fix(foata)": "1,2,4,10,26,80,256",
        "Grid(-1 1; 1 -1)": "1,2,6,22,86,340",
        "Grid(1 0; 1 -1)": "1,2,6,19,58,170",
        "mobius = 0": "0,0,2,10,58,386,2894",
    }.items(),
)
def test_known_counts(cli, text, counts):
    assert cli("count", text, "-n", counts.count(",") + 1, "--oeis").out == f"{counts}\n"


def test_runsort_and_patterns():
    db = permdb.Database()
    assert db.count("runsort(all)", 7)["count"].to_list() == [1, 1, 2, 5, 15, 52, 203]
    assert Perm("416253").stat("patterns") == 27
    maxima = db.distribution("all", "patterns", 6).group_by("n", maintain_order=True).max()
    assert maxima["patterns"].to_list() == [1, 2, 4, 8, 15, 28]
