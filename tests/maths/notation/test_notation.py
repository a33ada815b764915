"""Spellings, errors, and printing then parsing."""

import pytest
import strategies
from hypothesis import given, settings
from hypothesis import strategies as st

from permdb import NotationError, Perm
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.notation import parse_class, parse_pattern, parse_perm, parse_stat, parse_stats, parse_word


@pytest.mark.parametrize(
    "text",
    [
        "2413",
        " 2 4 1 3 ",
        "2,4,1,3",
        "[2, 4, 1, 3]",
        "(2, 4, 1, 3)",
        "Perm((1, 3, 0, 2))",
        "1302",
        "Permutation([2,4,1,3])",
    ],
)
def test_permutation_spellings(text):
    assert parse_perm(text) == (2, 4, 1, 3)
    if "," not in text or text[0] in "[(P":
        assert str(parse_class(f"Av({text})", {})) == "Av(2413)"


@pytest.mark.parametrize(
    ("plain", "spellings"),
    {
        "2-41-3": ["2–41–3", r"2\underline{41}3", "2 - 41 - 3", "1-30-2"],
        "3[5]241": [r"3\bar{5}241", r"3\overline{5}241", "3{bar 5}241", "35\u0304241", r"3 \bar5 2 4 1"],
        "[1]43[5]2": [r"\bar{1}43\bar{5}2"],
        "2[4][1]3": [r"2\overline{41}3"],
        "<132>": ["< 1 3 2 >", r"\underline{132}"],
        "132": ["1-3-2", "mesh(132)"],
        "mesh(3241; (1,4), (2,4))": ["MESH( 3241 ; (2, 4),(1,4) )", "mesh([3,2,4,1]; (1,4) (2,4))"],
        "1 2 3 4 5 6 7 8 9 10": ["1-2-3-4-5-6-7-8-9-10", "0123456789"],
    }.items(),
)
def test_pattern_spellings(plain, spellings):
    assert {str(parse_pattern(text)) for text in [plain, *spellings]} == {plain}


@pytest.mark.parametrize(
    "text", ["SrS", "S∘r∘S", "S.r.S", "S o r o S", "srs", "SRS", r"S \circ r \circ S", "S^1 r S"]
)
def test_operator_spellings(text):
    assert parse_word(text) == "SrS"
    assert str(parse_class(f"Id({text})", {})) == "Id(SrS)"


@pytest.mark.parametrize(
    ("text", "plain"),
    {
        "Id(S^3)": "Id(SSS)",
        "not baxter and des=2 or SIMPLE": "~baxter & des = 2 | simple",
        "baxter & (simple | ~(des == 2))": "baxter & (simple | ~(des = 2))",
        "1 ≤ des < 3": "1 <= des & des < 3",
        "i∘c(Id(SS))": "ic(Id(SS))",
        "des.i.r = occ(2-31) or lmax>=rmax": "des.ir = occ(2-31) | lmax >= rmax",
        "(des+1)%2 <> n-1": "(des + 1) % 2 != n - 1",
        "des.i > 1 and asc = 1": "des.i > 1 & ascents = 1",
    }.items(),
)
def test_class_spellings(text, plain):
    assert str(parse_class(text, CLASS_EXPRESSIONS)) == plain


def test_lists_of_statistics():
    assert list(map(str, parse_stats("des, occ(mesh(21; (0,0), (1,1))),maj.i", {}))) == [
        "des",
        "occ(mesh(21; (0,0), (1,1)))",
        "maj.i",
    ]


@settings(max_examples=80)
@given(strategies.classes, strategies.stats, strategies.patterns(1, 12), strategies.perms(1, 30))
def test_printing_then_parsing_is_the_identity(cls, stat, pattern, p):
    assert parse_class(str(cls), CLASS_EXPRESSIONS) == cls
    assert parse_stat(str(stat), CLASS_EXPRESSIONS) == stat
    assert parse_pattern(str(pattern)) == pattern
    assert Perm(str(Perm(p))) == Perm(repr(Perm(p))) == p


@pytest.mark.parametrize(
    ("text", "said", "position"),
    [
        ("Av(2314", "expected ',' or ')'", 7),
        ("Av(1224)", "2 is repeated", 3),
        ("Av(135)", "2 is missing", 3),
        ("Id(SxS)", "unknown operator 'x'", 4),
        ("dse = 2", "did you mean des?", 0),
        ("baxtr", "did you mean baxter?", 0),
        ("Av(2[41]3)", "2-41-3 for a dashed pattern, or 2[4][1]3", 4),
        ("Av(123 321)", "separate patterns with commas", 3),
        ("Av(2-[1]-3)", "not both", 3),
        ("Av([2][1])", "without a bar", 3),
        ("Av(mesh(12; (3,0)))", "from 0 to 2", 12),
        ("Av(1 2 3 4 5 6 7 8 9 10 11 12 13)", "at most 12", 3),
        ("Id(S^99999)", "1 to 1000", 3),
        ("des.S^-1 = 1", "S has no inverse", 4),
        ("des", "such as des = 2", 0),
        ("baxter = 2", "expected a statistic", 0),
        ("des % 0 = 1", "positive modulus", 6),
        ("des = " + "9" * 5000, "18 digits", 6),
        ("", "expected a class", 0),
        ("(" * 10_000 + "all" + ")" * 10_000, "nested more than", 41),
        ("~" * 10_000 + "all", "nested more than", 41),
        ("r(" * 10_000, "nested more than", 82),
    ],
    ids=lambda value: str(value)[:24],
)
def test_errors_point_at_the_place(text, said, position, cli):
    with pytest.raises(NotationError) as caught:
        parse_class(text, CLASS_EXPRESSIONS)
    assert said in caught.value.reason
    assert caught.value.position == position
    ran = cli("count", text)
    assert (ran.code, ran.out) == (2, "")
    assert len(ran.err.splitlines()) == 3
    assert len(ran.err) < 300


PIECES = [
    *"()[]<>{}-,;&|~.=%^ 0123Sri\\²٣\0",
    "Av(",
    "Id(",
    "occ(",
    "mesh(",
    "des",
    "baxter",
    r"\bar",
    r"\underline{",
    "\u0304",
]


@settings(max_examples=700)
@given(
    st.lists(st.sampled_from(PIECES), max_size=9).map("".join), st.sampled_from(["{}", "Av({})", "Av(1{}2)"])
)
def test_any_text_is_read_or_refused(text, frame):
    try:
        cls = parse_class(frame.format(text), CLASS_EXPRESSIONS)
    except NotationError as error:
        assert "^" in str(error)
    else:
        assert parse_class(str(cls), CLASS_EXPRESSIONS) == cls
