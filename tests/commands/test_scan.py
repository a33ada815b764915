"""Tables as lazy frames."""

import polars as pl
import pytest
from hypothesis import given
from hypothesis import strategies as st

import permdb
from permdb.commands.scan import split_predicate

numbers = st.sampled_from([pl.col("des"), pl.col("gap"), pl.col("gap") % 3, pl.col("gap") % -3, pl.col("x")])
atoms = st.one_of(
    st.builds(
        lambda a, name, b: getattr(a, name)(b),
        numbers,
        st.sampled_from(["eq", "ne", "lt", "le", "gt", "ge", "eq_missing"]),
        numbers | st.integers(-2, 3) | st.sampled_from([1.5, 1 << 40]),
    ),
    st.builds(
        pl.Expr.is_between,
        numbers,
        st.just(-1),
        st.just(2),
        st.sampled_from(["both", "left", "right", "none"]),
    ),
    st.builds(pl.Expr.is_null, numbers) | st.builds(pl.Expr.is_not_null, numbers),
    st.sampled_from(
        [pl.col("low"), pl.col("text") == "it's", pl.col("text") < "a", pl.col("des").is_in([1, 3])]
    ),
    st.just((pl.col("des") & pl.col("gap")) == 2),
)
predicates = st.recursive(
    atoms,
    lambda p: st.builds(pl.Expr.and_, p, p) | st.builds(pl.Expr.or_, p, p) | st.builds(pl.Expr.not_, p),
    max_leaves=4,
)


@pytest.fixture(scope="module")
def mixed(built):
    with permdb.connect(built) as db:
        db.sql("""
            create temp view mixed as select rank, des, nullif(head - last, 1) as gap, nullif(head, 3) < 3 as low,
                maj / 2 as x, ['it''s', 'IT''S', 'b', 'B', null][head] collate nocase as text
            from perms where n = 5
        """)
        yield db.scan("mixed"), db.sql("from mixed")


@given(predicates)
def test_a_filter_means_what_it_means_in_polars(mixed, predicate):
    lazy, eager = mixed
    assert lazy.filter(predicate).select("rank").collect().equals(eager.filter(predicate).select("rank"))


def test_limits_joins_and_empty_results(mixed):
    for query in (
        lambda frame: frame.head(30).filter(des=2),
        lambda frame: frame.filter(des=2).head(3),
        lambda frame: frame.sort("x", "rank").head(2),
        lambda frame: frame.filter(des=9).select("x", "rank"),
        lambda frame: frame.select(pl.len()),
        lambda frame: frame.join(frame.filter("low"), on="rank").sort("rank"),
    ):
        assert query(mixed[0]).collect().equals(query(mixed[1]))


def test_the_usual_filters_reach_duckdb():
    n, word = pl.col("n"), pl.col("word")
    predicate = (n == pl.lit(6, pl.Int64)) & ~pl.col("baxter") & word.str.contains("1")
    conditions, rest = split_predicate(predicate, {"n": "BIGINT", "baxter": "BOOLEAN", "word": "VARCHAR"})
    assert (sorted(conditions), len(rest)) == (['("n" = 6)', '(NOT "baxter")'], 1)


def test_a_temporary_view_that_hides_a_stored_one(path):
    with permdb.connect(path) as db:
        db.sql("create temp view claims as select 'mine' as claim")
        assert db.scan("claims").collect().rows() == [("mine",)]


def test_a_lazy_frame_holds_no_lock(path, monkeypatch):
    frame = permdb.scan()
    repr(frame.head(1).collect())
    monkeypatch.chdir(path.parent.parent)
    assert permdb.build(path, 8) == [8]
    assert frame.select(pl.col("n").max()).collect().item() == 8


def test_the_types_and_functions_of_sql(path):
    with permdb.connect(path) as db:
        db.name_map("flip", lambda p: p[::-1])
        db.sql("""
            create temp view v as select n, sum(des) as total, [factorial(25)] as huge, to_days(n::int) as days,
                '101'::bit as bits, count(*) filter (in_class(perm, 'Id(S.flip)')) as sorted
            from perms where n < 5 group by n order by n
        """)
        lazy = db.scan("v")
        assert lazy.collect().rows() == db.sql("from v").rows()
        assert lazy.collect_schema()["total"] == pl.Int128
        assert lazy.filter(pl.col("total") > 6, days="4 days").collect()["sorted"].to_list() == [14]
        assert lazy.join(lazy.filter(n=2), on="n").collect().height == 1
