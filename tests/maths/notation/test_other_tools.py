"""The spellings of papers, Permuta, Sage, GAP, Maple and Mathematica."""

import permuta
import pytest
from permuta.patterns import BivincularPatt, CovincularPatt, VincularPatt
from permuta.perm_sets import Basis, MeshBasis

from permdb import Database, NotationError, Perm, PermdbError
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.notation import parse_class, parse_word


@pytest.mark.parametrize(
    ("word", "spellings"),
    {
        "3412": [
            "(1,3)(2,4)",
            "(1 3) (2 4)",
            "(13)(24)",
            "(0,2)(1,3)",
            "Cycles[{{1, 3}, {2, 4}}]",
            "Perm([[1,3],[2,4]])",
            "Permutation('(1,3)(2,4)')",
        ],
        "312": ["cycles(1,3,2)", "cycles((1,3,2))", "{3, 1, 2}", "PermList([ 3, 1, 2 ])", r"$3\,1\,2$"],
        "1324": ["(1)(2,3)(4)", "(1)(23)(4)"],
        "1 10 2 3 4 5 6 7 8 9": ["1(10)23456789", "{1,10,2,3,4,5,6,7,8,9}"],
    }.items(),
)
def test_permutations(word, spellings, caplog):
    assert {str(Perm(text)) for text in spellings} == {word}
    assert not caplog.text


@pytest.mark.parametrize(
    ("plain", "spellings"),
    {
        "Av(132, 213)": [
            "Av(021_102)",
            "Av({132, 213})",
            "Av([132, 213])",
            "Av([[1,3,2],[2,1,3]])",
            "S_n(132, 213)",
            r"\mathfrak{S}_n(132; 213)",
            r"Av\left(\{132, 213\}\right)",
            "Av('132', '213')",
            "Av({{1,3,2},{2,1,3}})",
        ],
        "Av(mesh(12; (0,0), (1,1), (1,2), (2,1)))": [
            r"Av(\pattern{scale=0.4}{2}{1/1,2/2}{0/0,1/1,1/2,2/1})",
            r"Av($\mpattern{scale = 1}{ 2 }{ 2/2, 1/1 }{ 0/0, 1/1, 1/2, 2/1, }$)",
            r"Av(\pattern{}{2}{1/1,2/2}{0/0,1/1,1/2,2/1})",
            r"Av(\meshpattern[scale=2]{2}{1/1,2/2}{0/0,1/1,1/2,2/1})",
            r"Av((12, \{(0,0),(1,1),(1,2),(2,1)\}))",
            r"Av\left(\left(12,\, \left\{(0,0),\ (1,\,1), (1,2), (2,1)\right\}\right)\right)",
            r"Av(mesh(12, \{0/0, 1/1, 1/2, 2/1\}))",
        ],
        "Av(mesh(231; (0,3)), 21)": [r"Av(\pattern{}{3}{3/1,1/2,2/3}{0/3}, \pattern{}{2}{1/2,2/1}{})"],
        "Av([1]43[5]2)": ["Av(bar{1}43bar{5}2)", "Av(overline{1}43bar{5}2)"],
        "Av(1342, 13254)": ["0231_02143", "1342_13254", "(0231_02143)"],
        "~Av(123) & ~Av(2-13)": ["Co(123) & co(2-13)", r"\mathrm{Co}(123) & Co(b-ac)"],
        "S^-1.S^-1(Av(21))": ["(S^2)^-1(Av(21))", "((S)^{2})^{-1}(Av(21))", "S^-1.(S^(1))^-1(Av(21))"],
        "SrSrS(all)": ["S.(r.S)^2(all)", "(Sr)^2S(all)", "(S o r o SrS)(all)"],
        "2*depth = inv // (3*des.i) - 2*(n + 1)": ["2depth = inv // 3des.i - 2(n + 1)"],
        "des = 2 | 5 % 2 = des & n = 1": ["des = 2or 5mod 2 = des and n = 1"],
        "fp = 1 & cyc = 1 & ~Fix(rc)": ["fix = 1 & cyclic & ~centrosymmetric"],
        "Av(12, 21)": ["Av([12, 21])"],
        "Av(21)": ["Av({21})", "Av([2, 1])", "Av({2, 1})"],
        "Av(23-1)": [
            r"\operatorname{Av}_n(\underline{23}1)",
            r"\mathrm{Av}_{n}(23\text{-}1)",
            "Av(bc-a)",
            "Av((231, {1}, {}))",
            r"Av((231, \{1\}, \emptyset))",
        ],
        "Av(32-41)": [r"Av(\underline{32}\,\underline{41})"],
        "Av([2]4135, 2-41-3)": ["Av({[2]4135, 2-41-3})", "Av([[2]4135, 2-41-3])"],
        "Av(231) & n = 5": ["Av_5(231)"],
        "Id(P)": ["Id(Pop)", "Id(pop)", "Id(pop_stack)"],
        "Id(SrS)": ["Id(stack.reverse.stack)", "Id(SoroS)"],
        "lmin.psi = lmin.PSi": ["lmin.Psi = lmin.P.S.i", "lmin.Ψ = lmin.pop.Si"],
    }.items(),
)
def test_classes(plain, spellings):
    assert {str(parse_class(text, CLASS_EXPRESSIONS)) for text in [plain, *spellings]} == {plain}


@pytest.mark.parametrize(
    ("arguments", "said"),
    [
        (["map", "r", "(1 3 2)"], "one-line notation; for cycles, write cycles(1 3 2)"),
        (["map", "strip", "12"], "letter by letter, as S∘T∘r∘i∘P"),
        (["count", "Av(bca)", "-n", 3], "classical pattern; the consecutive one is <231>"),
        (
            ["compare", "all", "all", "--stats", "Des", "--stats-b", "Exc", "-n", 3],
            "Exc is read as the number exc",
        ),
        (["count", "Av(201)", "-n", 3], "201 is read as 0-based, that is, as 312"),
        (["count", "occ(1-20) = 1", "-n", 3], "1-20 is read as 0-based, that is, as 2-31"),
        (["count", "Av([1, 0])", "-n", 3], "[1, 0] is read as 0-based"),
        (["count", "Av(1 -2)", "-n", 3], "with a dash, as 12; permdb has no signed patterns"),
        (["count", "Av(2 −1 3)", "-n", 3], "with a dash, as 2-13"),
        (["count", "Av(12, {(1,2), (2,1)})", "-n", 3], "The pairs after 12 are read as patterns"),
        (["count", "derangement", "--from", 0, "-n", 2], "by convention, fp = 0"),
    ],
)
def test_notes_say_how_it_was_read(cli, arguments, said):
    ran = cli(*arguments)
    assert ran.code == 0
    assert ran.err.count(said) == 1


def test_plain_spellings_need_no_note(caplog):
    parse_class(
        "Av(2 - 41 - 3, 10 9 8 7 6 5 4 3 2 1, Perm((1, 0)), mesh(12; (0,0)), (12, {0}, {}))",
        CLASS_EXPRESSIONS,
    )
    assert not caplog.text


def test_a_mesh_pattern_from_a_paper():
    cls = r"Av(\pattern{scale=0.4}{2}{1/1,2/2}{0/0,1/1,1/2,2/1})"
    assert Database().count(cls, 6)["count"].to_list() == [1, 1, 2, 8, 42, 265]


@pytest.mark.parametrize(
    ("text", "said"),
    [
        ("Av(-1 2)", "no signed"),
        ("Av(1, -2)", "no signed"),
        ("Av([2, -1])", "no signed"),
        ("Co(12, 21)", "Co takes one pattern"),
        ("0231", r"such as Av\(0231\)"),
        (r"Av(\pattern{}{3}{1/1,2/2}{})", "one point at each position"),
        (r"Av(\pattern{}{2}{1/1,2/1}{})", "one point at each position"),
        (r"Av(\pattern{}{2}{1/1,2/2}{3/0})", "from 0 to 2"),
    ],
)
def test_refusals_name_the_cause(text, said):
    with pytest.raises(NotationError, match=said):
        parse_class(text, CLASS_EXPRESSIONS)


@pytest.mark.parametrize("text", ["rot", "sort", "Sort", "stak", "S^-1"])
def test_names_are_not_spelled_out(text):
    with pytest.raises(NotationError, match=r"unknown map|no inverse"):
        parse_word(text)


def test_the_empty_permutation(cli):
    assert cli("count", "Av(231) & Id(SS)", "--size", 0, "--oeis").out == "1\n"
    assert cli("count", "~Av(1)", "--from", 0, "-n", 2, "--bfile").out == "0 0\n1 1\n2 2\n"
    assert cli("count", "all", "--from", 3, "-n", 4, "--oeis").out == "6,24\n"
    assert "is a convention" in cli("count", "des = 0", "--size", 0).err


P, LONG = permuta.Perm((1, 2, 0)), permuta.Perm(range(10, -1, -1))
PATTERNS = [
    P,
    permuta.Perm((0,)),
    LONG,
    permuta.MeshPatt(P, [(1, 1), (0, 2)]),
    permuta.MeshPatt(P, []),
    permuta.MeshPatt(permuta.Perm((0,)), [(0, 1), (1, 0)]),
    BivincularPatt(P, [1], [1]),
    BivincularPatt(P, [0, 3], [2]),
    VincularPatt(P, [0, 1]),
    VincularPatt(P, [2]),
    CovincularPatt(P, [3]),
]


@pytest.mark.parametrize("pattern", PATTERNS, ids=repr)
def test_whatever_permuta_prints(pattern):
    other, db = permuta.Perm((0, 1, 2, 3)), Database()
    basis = (Basis if isinstance(pattern, permuta.Perm) else MeshBasis)(pattern, other)
    expected = [sum(p.avoids(pattern, other) for p in permuta.Perm.of_length(n)) for n in range(1, 6)]
    cls = permuta.Av(basis)
    texts = [
        str(cls),
        repr(cls),
        f"Av({basis})",
        f"Av({basis!r})",
        f"Av({pattern}, {other})",
        f"Av([{pattern!r}, {other!r}])",
    ]
    for given in (cls, basis, *texts):
        assert db.count(given, 5)["count"].to_list() == expected, given
    assert Perm("35142").contains(pattern) == permuta.Perm((2, 4, 0, 3, 1)).contains(pattern)


def test_permutas_objects(writable):
    assert Perm(LONG) == Perm(str(LONG)) == Perm(repr(LONG)) == tuple(range(11, 0, -1))
    assert writable.show(P, classes=permuta.Av([P])).row(0) == (3, "231", False)
    writable.add_class("mine", members=permuta.Av([P]).up_to_length(4))
    assert writable.compare("mine", "Av(231)", n=4, sets=True)["equal"].all()
    with pytest.raises(PermdbError, match=r"pass Av\(\[pattern\]\)"):
        writable.count(P)
