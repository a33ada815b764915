"""Sage's and FindStat's names, hints for misspelled names, and users' columns that have such names."""

import re
import tarfile
from pathlib import Path

import naive
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

import permdb
from permdb import NotationError, Perm
from permdb.maths.classes import CLASS_EXPRESSIONS, CLASSES
from permdb.maths.notation import KEYWORDS, SYNONYMS, parse_class, parse_stat
from permdb.maths.notation.long_names import LONG_NAMES
from permdb.maths.statistics import STATISTICS


@pytest.mark.parametrize(
    ("text", "short"),
    {
        "descents": "des",
        "inversions": "inv",
        "major_index": "maj",
        "order": "ord",
        "excedances": "exc",
        "number_of_inversions": "inv",
        "number_of_ascents": "ascents",
        "number_of_descents()": "des",
        "St000021": "des",
        "RS_partition": "shape",
        "The number of left-to-right minima of a permutation": "lmin",
        "the depth of a permutation": "depth",
        "major index.i": "maj.i",
        "descents-fixed points": "des - fp",
        "2inversions + peaks": "2*inv + peak",
    }.items(),
)
def test_long_names_are_read_as_short_ones(text, short, caplog):
    assert parse_stat(text, CLASS_EXPRESSIONS) == parse_stat(short, CLASS_EXPRESSIONS)
    assert not caplog.messages


def test_grassmannian(cli):
    assert str(parse_class("grassmannian", CLASS_EXPRESSIONS)) == "des <= 1"
    assert cli("count", "grassmannian", "-n", 5, "--oeis").out == "1,2,5,12,27\n"


def test_every_findstat_id_is_read():
    ids = {statistic.findstat: name for name, statistic in STATISTICS.items() if statistic.findstat}
    assert len(ids) > 20
    assert {text: str(parse_stat(text, CLASS_EXPRESSIONS)) for text in ids} == ids
    with pytest.raises(NotationError, match="lists the FindStat ids"):
        parse_stat("St000020", CLASS_EXPRESSIONS)


def test_no_long_name_hides_a_short_one():
    assert not set(LONG_NAMES) & {*STATISTICS, *CLASSES, *SYNONYMS, *map(str.lower, KEYWORDS)}


def recoils(p):
    return [v for v in range(1, len(p)) if p.index(v + 1) < p.index(v)]


def fewest_transpositions(p):
    entries, swaps = list(p), 0
    for i in range(len(p)):
        j = entries.index(i + 1)
        entries[i], entries[j], swaps = entries[j], entries[i], swaps + (i != j)
    return swaps


DEFINITIONS = {
    "number_of_recoils": lambda p: len(recoils(p)),
    "number_of_idescents": lambda p: len(naive.descents(naive.inverse(p))),
    "imajor_index": lambda p: sum(recoils(p)),
    "number_of_saliances": lambda p: sum(v == max(p[i:]) for i, v in enumerate(p)),
    "weak_excedences": lambda p: sum(v >= i for i, v in enumerate(p, 1)),
    "absolute_length": fewest_transpositions,
    "signature": lambda p: (-1) ** fewest_transpositions(p),
    "length": naive.inversions,
    "size": len,
    "left_to_right_maxima": lambda p: sum(v == max(p[: i + 1]) for i, v in enumerate(p)),
    "left_to_right_minima": lambda p: sum(v == min(p[: i + 1]) for i, v in enumerate(p)),
    "right_to_left_minima": lambda p: sum(v == min(p[i:]) for i, v in enumerate(p)),
    "inner_valleys": lambda p: sum(a > b < c for a, b, c in naive.triples(p)),
    "number_of_peaks": lambda p: sum(a < b > c for a, b, c in naive.triples(p)),
    "longest_increasing_subsequence_length": naive.lis,
}


def test_long_names_have_the_values_of_their_definitions():
    for name, definition in DEFINITIONS.items():
        assert [Perm(p).stat(name) for p in naive.perms(4)] == list(map(definition, naive.perms(4))), name
    assert all(Perm(p).is_in("is_even") == (fewest_transpositions(p) % 2 == 0) for p in naive.perms(4))


def test_sages_maps_give_the_images_in_its_manual():
    assert Perm("25134").apply("foata_bijection") == Perm("21354")
    assert Perm("51342").apply("fundamental_transformation") == Perm("34521")


def test_the_manual_lists_every_long_name():
    manual = (Path(__file__).parents[3] / "docs" / "statistics.md").read_text("utf-8")
    for name, text in LONG_NAMES.items():
        assert re.search(rf"`{name.removeprefix('number_of_')}`.*\| `{re.escape(text)}` \|", manual), name


# Within a family, each statistic is the opposite of the others in some respect.
OPPOSITES = [
    {"des", "ascents"},
    {"peak", "valley"},
    {"cpeak", "cvalley"},
    {"dasc", "ddes"},
    {"asc0", "des0"},
    {"lis", "lds"},
    {"inv", "noninv"},
    {"maj", "comaj"},
    {"head", "last"},
    {"max_asc_run", "max_desc_run"},
    {"max_exc", "max_drop"},
    {"double_exc", "double_drops"},
    {"lir", "ldr", "rir", "rdr"},
    {"lmax", "lmin", "rmax", "rmin"},
    {"lmax_set", "lmin_set", "rmax_set", "rmin_set"},
    {"foremaxima", "foreminima", "aftermaxima", "afterminima"},
]
MEANINGS = {name: name for name in STATISTICS} | LONG_NAMES | {"asc": "ascents"}
OPPOSED = {
    name: family - {meaning}
    for name, meaning in MEANINGS.items()
    for family in OPPOSITES
    if meaning in family
}


def suggested(text):
    try:
        parse_stat(text, CLASS_EXPRESSIONS)
    except NotationError as error:
        hint = re.search(r"did you mean (\w+)", error.reason)
        return hint and hint[1]
    return None


@settings(max_examples=100)
@given(st.sampled_from(sorted(OPPOSED)), st.data())
def test_a_slip_is_never_corrected_to_the_opposite(name, data):
    k, letter = data.draw(st.integers(0, len(name) - 1)), data.draw(st.sampled_from("acdeilnrsx"))
    before, after = name[:k], name[k + 1 :]
    slips = [before + after, before + letter + after, before + letter + name[k:]]
    for text in [*slips, before + after[:1] + name[k] + after[1:], name + "s", "num_" + name]:
        assert MEANINGS.get(suggested(text)) not in OPPOSED[name], text


@pytest.mark.parametrize("text", ["ninv", "nexc", "aexc", "wexc", "iexc"])
def test_a_variant_named_by_a_letter_in_front_is_not_corrected_to_the_original(text):
    assert suggested(text) is None


def test_the_opposite_of_a_name_is_never_corrected_to_that_name():
    words = [("des", "asc"), ("desc", "asc"), ("peak", "valley"), ("max", "min"), ("left", "right")]
    words += [("increasing", "decreasing"), ("longest", "shortest"), ("weak", "strict"), ("inner", "outer")]
    opposites = [
        (name, name.replace(old, new, 1))
        for name in MEANINGS
        for pair in words
        for old, new in (pair, pair[::-1])
        if old in name
    ]
    opposites += [
        (name, prefix + name) for name in OPPOSED for prefix in ("non", "anti_") if "non" not in name
    ]
    for name, opposite in opposites:
        assert MEANINGS.get(suggested(opposite)) != MEANINGS[name], opposite


@pytest.mark.parametrize(
    ("text", "hint"),
    [("decents", "descents"), ("vally", "valley"), ("majorindex", "major_index"), ("lmix", None)],
)
def test_plain_slips_still_get_a_hint(text, hint):
    assert suggested(text) == hint


# tests/data/long_names.tar.xz holds a size-5 database in which the last release before long names added these
# columns, in this order. Each is given with what it meant there.
COLUMNS = {
    "inversions": "des + 100",
    "grassmannian": "Av(231)",
    "st000021": "maj",
    "twice": "2*(des + 100)",  # added as 2*inversions
    "common": "Av(231) & maj < 3",  # added as grassmannian & st000021 < 3
    "nothing": "0",  # added as (2-31)+(31-2)
    "shifted": "des - 29",  # added as des + (2-31)
    "paired": "Av((213, {1,2,3}, {}))",  # added as Av(([2,1,3],[1,2,3]))
    "even": "inv = 0",  # added as inv = 0 mod 2
}


def test_a_released_file_with_such_columns_answers_as_before(caplog):
    with tarfile.open(Path(__file__).parents[2] / "data" / "long_names.tar.xz") as archive:
        archive.extractall(filter="data")
    with permdb.connect("long_names.duckdb") as db:
        assert db.check()["ok"].all()
        assert not caplog.messages
    permdb.build("long_names.duckdb", 6)
    with permdb.connect("long_names.duckdb") as db:
        for name, meaning in COLUMNS.items():
            for size in (5, 6, 7):  # stored by the release, stored now, and computed
                if meaning.startswith("Av") or "=" in meaning:
                    assert db.list(name, size=size).equals(permdb.Database().list(meaning, size=size))
                else:
                    assert db.count(f"{name} != {meaning}", size=size)["count"].item() == 0
        assert db.sql("select max(statistic(perm, 'inversions')), max(inversions) from perms").row(0) == (
            105,
            105,
        )
        assert "inversions is read as your column, not as permdb's inv." in caplog.messages


def test_a_long_name_can_be_given_to_a_column(writable, path, caplog):
    writable.add_stat("earlier", "inversions")
    writable.add_stat("inversions", "inversions + 10")
    assert "inversions now has your meaning" in caplog.text
    writable.add_stat("later", "inversions")
    caplog.clear()
    assert writable.show("321", "earlier, later, number of inversions").row(0)[2:] == (3, 13, 3)
    assert not caplog.messages
    writable.drop("later")
    writable.drop("inversions")
    assert writable.show("321", "inversions").row(0)[2] == 3


def test_a_column_does_not_change_what_a_long_name_stands_for(writable):
    writable.add_stat("den", "des + 100")
    writable.add_stat("mine", "denert_index")
    expected = naive.denert((3, 1, 4, 2, 5, 8, 6, 7))
    assert writable.show("31425867", "denert_index, mine, den").row(0)[2:] == (expected, expected, 103)
