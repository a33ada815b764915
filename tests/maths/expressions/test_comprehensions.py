"""Comprehensions on blocks, against a literal interpreter and against published values."""

import random
from math import comb

import naive
import naive_forms
import numpy as np
import pytest

import permdb
from permdb.errors import NotationError, PermdbError, TooLargeError
from permdb.maths.blocks import block_of, lexicographic_block, random_block
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions import comprehension_evaluation, comprehensions
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.empty_permutation import contains_empty_perm
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.expressions.normal_form import normalize_class, normalize_stat
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.notation import parse_class, parse_stat
from permdb.maths.statistics.notation_definitions import NOTATION_DEFINITIONS
from permdb.maths.statistics.sets import decode_collection

BALLOT = "all(k: 2 * count(i: i < k & p[i] > p[i+1]) < k)"
AVOIDS_010 = "~any(i < j < k: code[i] = code[k] < code[j])"
ASCENT_SEQUENCES = "all(k: code[k] <= 1 + count(i: i + 1 < k & code[i] < code[i+1]))"


def read(text):
    try:
        return parse_stat(text, CLASS_EXPRESSIONS)
    except NotationError:
        return parse_class(text, CLASS_EXPRESSIONS)


def on(text, *perm):
    expression = read(text)
    value = Batch(block_of([perm], len(perm))).evaluate(expression).item()
    return decode_collection("set", value) if getattr(expression, "kind", "") == "set" else value


def check_random_comprehensions(seeds, monkeypatch):
    compared = 0
    for seed in seeds:
        writer = naive_forms.Writer(chance := random.Random(seed))
        text = writer.form(comprehensions.COMPREHENSION_HEADS, [], 3) if seed % 8 else writer.cls([], 2)
        expression, n = read(text), chance.choice([1, 2, 3, 4, 4, 5])
        assert read(str(expression)) == expression, text
        monkeypatch.setattr(
            comprehension_evaluation, "_MAX_ARRAY_CELLS", chance.choice([1, 60, 400, 1 << 20])
        )
        monkeypatch.setattr(comprehension_evaluation, "_MIN_IN_PLACE_CELLS", chance.choice([1, 1 << 20]))
        p = random_block(n, chance.choice([1, 4]), seed)
        try:
            values = Batch(p).evaluate(expression).tolist()
        except PermdbError as error:
            assert "no set can hold" in str(error), text
            continue
        expected = [naive_forms.value(expression, tuple(perm)) for perm in p.T.tolist()]
        is_set = getattr(expression, "kind", "") == "set"
        assert [decode_collection("set", value) if is_set else value for value in values] == expected, (
            seed,
            text,
        )
        word = chance.choice(SYMMETRIES)
        normal = (normalize_class if isinstance(expression, x.Class) else normalize_stat)(
            expression, word[::-1]
        )
        if "set(" not in text:
            assert Batch(p).image(word).evaluate(read(str(normal))).tolist() == values, (seed, text)
        compared += 1
    assert compared > 0.85 * len(seeds)


def test_random_comprehensions(monkeypatch):
    check_random_comprehensions(range(200), monkeypatch)


@pytest.mark.slow
def test_many_random_comprehensions(monkeypatch):
    check_random_comprehensions(range(200, 2000), monkeypatch)


def test_named_statistics_equal_their_definitions_in_the_notation():
    assert len(NOTATION_DEFINITIONS) >= 25
    for batch in map(Batch, [*map(lexicographic_block, range(1, 7)), random_block(30, 20)]):
        for name, text in NOTATION_DEFINITIONS.items():
            assert np.array_equal(batch.evaluate(read(text)), batch.evaluate(x.BuiltInStat(name))), name


@pytest.mark.parametrize("method", ["auto", "scan", "grow"])
@pytest.mark.parametrize(
    ("text", "counts"),
    {
        BALLOT: [1, 1, 3, 9, 45, 225, 1575, 11025],
        AVOIDS_010: [1, 2, 5, 15, 53, 215, 979, 4922],
        ASCENT_SEQUENCES: [1, 2, 5, 15, 53, 217, 1014, 5335],
    }.items(),
)
def test_published_counts(text, counts, method):
    assert permdb.Database().count(text, 8, method=method)["count"].to_list() == counts


@pytest.mark.parametrize(
    ("text", "expected"),
    {
        "sum(i: code[i] if i = 4)": 2,
        "set(i: code[i])": [0, 1, 2, 3],
        "set(i: code[i]) = {0,1,2,3}": True,
        "p[p[1]] + pos[6] + code[n]": 8,
        "max(i: -p[i] if i > 6) + min(i: 5 if p[i] > 6)": 0,
        "max(i: -p[i])": -1,
        "count(i: i = 1 | p[i-1] > 0)": 5,
        "count(i: ~any(j: p[j] > p[i+1]))": 2,
        "count(i: p[p[i] + 1] > 0)": 5,
        "count(i: count(i: p[i] > 4) > i)": 1,
        "sum(i: 1 if p[i] > i)": 2,
        "sum(I: 2I if P[i] = 6)": 6,
        "count(s < r: p[s].S > p[r].S)": 2,
        "sum(i: 6 // code[i] if code[i] > 0)": 17,
        "count(i: code[i] = 0 | p[6 // code[i]] > 0)": 6,
        "count(i: n // (n - i) <= p[i+1])": 4,
        "count(i: fp > 1 & n // (fp - 1) > i)": 0,
        "p[7] = 1": False,
        "p[7] != 1": False,
        "~(p[7] = 1) & ~(p[7] != 1)": True,
        "p[7].S < 9 | p[0] < 9": False,
        "all(i: ~r(p[7] = 1)) & any(i: ~r(p[7] = 1))": True,
    }.items(),
)
def test_values(text, expected):
    assert on(text, 4, 1, 6, 2, 5, 3) == expected


def test_values_never_wrap():
    down = range(255, 0, -1)
    assert on("count(i < j < k: p[i] > p[j] > p[k])", *down) == comb(255, 3)
    assert on("sum(i, j: p[i]*p[j]*i*j - 2*p[i])", *down) == comb(257, 3) ** 2 - 510 * comb(256, 2)
    assert on("min(i: i - p[i]) + max(i: p[i] + 1)", *down) == 2
    assert on("sum(i: 999999999999999999*code[i])", *range(1, 256)) == 0
    assert on("set(i: i + 59)", 1, 2, 3) == [60, 61, 62]
    with pytest.raises(TooLargeError, match="does not fit in 64 bits"):
        on("sum(i: 999999999999999999)", *range(1, 11))


@pytest.mark.parametrize(
    ("text", "cause"),
    {
        "p[4]": r"p\[4\] has no value on 213, where a subscript is outside 1..3",
        "1 + code[p[2] - 1]": "has no value on 213",
        "sum(i: n // code[i])": "divides by zero on 213",
        "any(i: count(j: j % code[i] = 0) > 0)": "divides by zero on 213",
        "set(i: p[i] - i)": r"an element outside 0..62 on 213",
        "des % (fp - 1)": "divides by zero",
    }.items(),
)
def test_missing_values(text, cause):
    with pytest.raises(PermdbError, match=cause):
        on(text, 2, 1, 3)


@pytest.mark.parametrize(
    ("text", "cause", "place"),
    [
        ("count(p[i] > i) = 1", "count needs its variables and a colon", 6),
        ("all(n: p[n] > 1)", "one letter other than n and p", 4),
        ("all(ij: p[1] > 1)", "one letter other than n and p", 4),
        ("all(i, i: p[i] > 1)", "already a variable", 7),
        ("all(i > j: p[i] > 1)", "expected ':'", 6),
        ("all(i: p[j] > 1)", "a variable is named before a colon", 9),
        ("all(i: i > 0) & p[i] = 1", "a variable is named before a colon", 18),
        ("all(i: p[i)", "expected ']'", 10),
        ("all(i: p[i])", "expected a class", 7),
        ("sum(i: p[i] > 1) = 2", "expected a statistic", 7),
        ("all(i: q[i] > 1)", "entries are written", 7),
        ("all(i: p(i) > 1)", r"an entry is written p\[i\]", 9),
        ("all(i: des.i > i)", "i is a variable here; for the map, write inverse", 11),
        ("all(i: i(Av(21)))", "i is a variable here", 7),
        ("cout(i: p[i] > 1) = 1", "did you mean count", 0),
        ("p[des_set] = 1", "is a set, not a number", 2),
        ("all(a,b,c,d,e,f,g: all(h,i,j,k,l,m: a < m))", "at most 12 variables", 33),
        ("p[" * 50 + "1" + "]" * 50, "nested more than 40 deep", 82),
    ],
)
def test_mistakes(text, cause, place):
    with pytest.raises(NotationError, match=cause) as caught:
        parse_class(text, CLASS_EXPRESSIONS)
    assert caught.value.position == place


def test_older_text_keeps_its_meaning():
    names = {name: x.NamedStat(name, x.BuiltInStat("des")) for name in ("p", "pos", "code", "sum", "k", "if")}
    assert parse_stat("max(des, 2)", {}) == x.Call("max", (x.BuiltInStat("des"), x.Constant(2)))
    assert parse_stat("min(k, p)", names) == x.Call("min", (names["k"], names["p"]))
    assert parse_stat("2 if", names) == x.Product(x.Constant(2), "*", names["if"])
    assert str(parse_class("PoS[132](all)", {})) == "P.S[132](all)"
    mixed = parse_stat("sum + count(k: p[k] > p + code) + pos + k", names)
    assert naive_forms.value(mixed, (2, 1, 3)) == Batch(block_of([(2, 1, 3)], 3)).evaluate(mixed) == 4
    db = permdb.Database()
    db.name_map("count", lambda p: p[::-1])
    assert db.count("count(Av(12)) & count(i: p[i] = i) = n", 3)["count"].to_list() == [1, 1, 1]


def test_keys_do_not_depend_on_letters_or_names():
    assert (
        str(normalize_class(read("all(a: av_231 & any(b: p[b] > a))")))
        == "all(j: Av(231) & any(k: p[k] > j))"
    )
    late = {"late": x.NamedClass("late", read("p[4] = 1"))}
    cls = parse_class("all(i: late)", late)
    assert not on(str(normalize_class(cls)), 1, 2, 3)
    assert not Batch(lexicographic_block(3)).holds(cls).any()


def test_the_empty_permutation():
    assert contains_empty_perm(read(BALLOT)) == contains_empty_perm(read("max(i: p[i]) = 0")) == (True, [])
    assert contains_empty_perm(read("any(i: i > 0)")) == contains_empty_perm(read("p[1] = 1")) == (False, [])


@pytest.mark.parametrize("method", ["states", "slots"])
@pytest.mark.parametrize("text", ["p[1] = 1", "des = p[n]", "count(i: i > 1) = des", BALLOT])
def test_counters_refuse_comprehensions(text, method):
    with pytest.raises(PermdbError, match="do not support"):
        permdb.Database().count(f"Av(231) & {text}", 6, method=method)


def test_costly_comprehensions_are_refused(cli):
    assert "100,000,000 tuples" in cli("count", "all(a,b,c,d: any(e,f,g,h: a < e))", "-n", 10).err
    assert "--force" in cli("count", "all(a,b,c,d,e,f: p[a] <= p[b] | p[c] + p[d] + p[e] > -f)", "-n", 11).err


def test_stored_and_computed_agree(either):
    for text in (
        "~(p[3] < 3) & av_231",
        "des = count(i: p[i] > i)",
        "S(p[2] = 1)",
        "S^-1(any(i: p[i] = i + 1))",
    ):
        cls = read(text)
        if isinstance(cls, x.MappedClass):
            pairs = [(p, naive.apply("S", p)) for p in naive.perms(5)]
            pairs = pairs if isinstance(cls, x.MapImage) else [pair[::-1] for pair in pairs]
            expected = len({b for a, b in pairs if naive_forms.value(cls.source, a)})
        else:
            expected = sum(naive_forms.value(cls, p) for p in naive.perms(5))
        assert either.count(text, 5)["count"][-1] == expected


def test_columns_are_filled_by_later_builds(path, cli):
    cli("add", "class", "ballot", BALLOT)
    cli("add", "stat", "code", "count(i: p[i].inverse > p[i+1] + 1)")
    cli("build", 8)
    with permdb.connect(path) as db:
        assert db.sql("SELECT count(*) FROM perms WHERE n = 8 AND ballot").item() == 11025
        query = f"""
            SELECT count(*) FROM perms WHERE n IN (2, 8) AND ballot = in_class(perm, '{BALLOT}')
            AND code = statistic(perm, 'count(i: pos[i] > p[i+1] + 1)')
            AND des = len(statistic_list(perm, 'set(i: i if code[i] < code[i+1])'))"""
        assert db.sql(query).item() == 2 + 40320
