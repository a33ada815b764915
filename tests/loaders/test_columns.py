"""Every column of perms against the naive definitions and against Permuta."""

from math import factorial

import naive
import permuta_columns
import polars as pl
import pytest
import strategies
from hypothesis import given
from permuta.permutils.statistics import PermutationStatistic

from permdb.loaders import fast_columns
from permdb.maths import blocks
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions.nodes import BuiltInStat
from permdb.maths.patterns.matching import Matcher
from permdb.maths.ranks import RankRange
from permdb.maths.statistics import STATISTICS
from permdb.schema.columns import FLAG_CLASSES, PHYSICAL_COLUMNS

ALL = [p for n in range(1, 8) for p in naive.perms(n)]


@pytest.fixture(scope="module")
def stored(db):
    return db.sql("from perms")


def test_keys(stored):
    assert stored["perm"].to_list() == list(map(list, ALL))
    assert stored["word"].to_list() == list(map(naive.word, ALL))
    assert stored.select("n", "rank").rows() == [
        (n, k) for n in range(1, 8) for k in range(len(naive.perms(n)))
    ]


def test_every_column_against_the_naive_definition(stored):
    assert stored.width == 4 + 31 + 51
    for name in stored.columns[4:]:
        right = (
            map(naive.STATISTICS[name], ALL)
            if name in STATISTICS
            else (naive.evaluate(CLASS_EXPRESSIONS[name], p) for p in ALL)
        )
        assert stored[name].to_list() == list(right), name


def test_flags_are_named_after_what_they_hold():
    assert str(CLASS_EXPRESSIONS["av_3b5241"].body) == "Av(3[5]241)"
    assert str(CLASS_EXPRESSIONS["av_31_4_2"].body) == "Av(31-4-2)"
    assert str(CLASS_EXPRESSIONS["sorted_sirs"].body) == "Id(SirS)"


@pytest.mark.slow
def test_columns_against_permuta(stored):
    theirs = list(map(permuta_columns.convert, ALL))
    for name, function in permuta_columns.COLUMNS.items():
        assert stored[name].to_list() == list(map(function, theirs)), name


@pytest.mark.parametrize("name", permuta_columns.ON_DEMAND)
def test_computed_statistics_against_permuta(name):
    for n in range(1, 7):
        theirs = [permuta_columns.ON_DEMAND[name](permuta_columns.convert(p)) for p in naive.perms(n)]
        assert STATISTICS[name].function(blocks.lexicographic_block(n)).tolist() == theirs


def test_each_of_permutas_statistics_has_a_counterpart():
    perms, block = list(map(permuta_columns.convert, naive.perms(6))), blocks.lexicographic_block(6)
    ours = [statistic.function(block).tolist() for statistic in STATISTICS.values()]
    different = [name for name, f in PermutationStatistic._STATISTICS if list(map(f, perms)) not in ours]
    # Permuta reads "double ascent" as a step of 2 in these four; permdb has them as the literature does.
    assert [name.split()[-1] for name in different] == [
        "foremaxima",
        "afterminima",
        "aftermaxima",
        "foreminima",
    ]


@given(strategies.patterns(2, 4, kinds=("dashed", "mesh")))
def test_dashed_and_mesh_patterns_against_permuta(pattern):
    theirs = permuta_columns.convert_pattern(pattern)
    counts = [theirs.count_occurrences_in(permuta_columns.convert(p)) for p in naive.perms(6)]
    assert Matcher(blocks.lexicographic_block(6)).count(pattern).tolist() == counts


def test_arithmetic_cannot_wrap(db, stored):
    assert set(stored.dtypes[4:]) == {pl.Int64, pl.Boolean}
    in_sql = db.sql("select min(peak - des), max(maj * inv * ord), min(valley - ddes - dasc) from perms").row(
        0
    )
    assert in_sql == (-6, (stored["maj"] * stored["inv"] * stored["ord"]).max(), -5)


def test_the_layout_of_format_1():
    """Files are read by these names and bit positions: changing them needs a new format version."""
    assert sorted(PHYSICAL_COLUMNS) == sorted(
        [
            "n",
            "rank",
            "code",
            "flags",
            "des",
            "maj",
            "peak",
            "lir",
            "ldr",
            "rir",
            "rdr",
            "lmax",
            "lmin",
            "rmax",
            "rmin",
            "comp",
            "slmax",
            "zeil",
            "cyc",
            "ord",
            "inv",
            "lis",
            "lds",
            "indmax",
            "exc",
            "fp",
            "depth",
            "stack_passes",
            "pop_passes",
        ]
    )
    assert " ".join(name.partition("_")[2] or name for name in FLAG_CLASSES) == (
        "s t b ss srs scs sis srcs sirs sics sicrs 123 132 213 231 312 321 1234 1243 1324 1342 1423 1432 2134 2143 "
        "2314 2341 2413 2431 3124 3142 3214 3241 3412 3421 4123 4132 4213 4231 4312 4321 31_4_2 3_4_21 2_41_3 "
        "3_14_2 2_14_3 3b5241 3b5142 b24135 b24153 baxter"
    )


@pytest.mark.parametrize("n", [8, 9, 10, 11, 12, 13, 14])
def test_shared_work_equals_the_definitions(n):
    for start in (0, factorial(n) // 3 + 17, factorial(n) - 9001):
        ranks = RankRange(n, start, start + 9001)
        batch = ranks.batch()
        shared = fast_columns.compute_avoidance_columns(n, ranks.start, ranks.stop)
        shared |= fast_columns.compute_stack_columns(batch)
        assert len(shared) == 30 + 9 + 1
        for name, values in shared.items():
            assert (
                values.tolist()
                == ranks.batch().evaluate(CLASS_EXPRESSIONS.get(name, BuiltInStat(name))).tolist()
            ), name


def test_the_checksums_of_format_1(db):
    """Files carry these, so computing them differently needs a new format version."""
    query = """select "column", checksum from permdb_checksums where n = 5 and "column" in ('code', 'flags', 'maj')"""
    assert dict(db.sql(query).rows()) == {
        "code": 9868356896725070438,
        "flags": 1214264752271009236,
        "maj": 15233918578487984128,
    }
