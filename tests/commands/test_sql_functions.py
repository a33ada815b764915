"""The notation inside SQL."""

import threading
from concurrent.futures import ThreadPoolExecutor

import naive
import pytest
import strategies
from hypothesis import given, settings

import permdb
from permdb import NotationError, PermdbError
from permdb.maths.maps.registry import format_word


@settings(max_examples=25)
@given(strategies.classes, strategies.stats, strategies.words)
def test_against_the_naive_definitions(db, cls, stat, word):
    query = "select perm, in_class(perm, ?), statistic(perm, ?), image(perm, ?) from perms where n < 6"
    rows = db.sql(f"{query} order by hash(word)", [str(cls), str(stat), format_word(word)]).rows()
    assert len(rows) == 153
    for p, *values in ((tuple(p), *rest) for p, *rest in rows):
        assert values == [naive.evaluate(cls, p), naive.evaluate(stat, p), list(naive.apply(word, p))]


def test_mixed_sizes_texts_and_nulls(db):
    values = (
        "([2, 3, 1], 'inv'), (null, 'inv'), ([1, 0], 'maj'), ([3, 1, 2], 'maj'), ([1], null), ([2, 1], 'n')"
    )
    found = db.sql(f"select statistic(p, s) from (values {values}) t(p, s)").to_series()
    assert found.to_list() == [2, None, 1, 1, None, 2]
    assert db.sql("select statistic_list(image('416253', 'S[132]'), 'des_set')").row(0) == ([1, 2, 3, 4],)


def test_a_bad_expression_is_pointed_at(db, cli, built):
    with pytest.raises(NotationError, match=r"Av\(12\n {7}\^"):
        db.sql("from perms where in_class(perm, 'Av(12')")
    assert "did you mean maj?" in cli("sql", "select statistic(perm, 'mja') from perms", "--db", built).err


@pytest.mark.parametrize(
    ("call", "message"),
    [
        ("in_class([1, 1], 'all')", "1 is repeated"),
        ("in_class([1, 258], 'all')", "not a permutation"),
        ("in_class([1, null], 'all')", "expected a permutation"),
        ("in_class([1])", "expected two arguments"),
        ("statistic([1], 'shape')", "statistic_list gives it"),
        ("image([2, 3, 4, 1], 'phi')", "2341 is not in Id"),
    ],
)
def test_mistakes(db, call, message):
    with pytest.raises(PermdbError, match=message):
        db.sql(f"select {call}")


def test_own_names_views_and_transactions(writable):
    writable.add_class("low", lambda p: p[0] == 1)
    writable.add_class("listed", members=["12", "231"])
    writable.name_map("flip", lambda p: p[::-1])
    writable.sql("begin; create table mine as select 1")
    writable.sql("create temp view v as from perms where n < 4 and in_class(perm, 'listed | flip^-1(low)')")
    writable.sql("commit")
    assert writable.sql("select word from v, mine order by n, rank")["word"].to_list() == [
        "1",
        "12",
        "21",
        "231",
        "321",
    ]
    writable.sql("create macro image(a, b) as 'mine'")
    assert writable.sql("select image(1, 2)").item() == "mine"


def test_queries_on_several_threads_keep_their_own_maps(built):
    def ask(k):
        with permdb.connect(built) as db:
            db.name_map("turn", lambda p: (*p[k:], *p[:k]))
            return db.sql("select image('1234', 'turn')[1]").item()

    with ThreadPoolExecutor(4) as pool:
        assert list(pool.map(ask, range(4))) == [1, 2, 3, 4]


def test_the_file_stays_free_of_them(built, shell):
    query = (
        "select count(*) from duckdb_views() where regexp_matches(sql, '\\b(in_class|statistic|image)\\(')"
    )
    assert shell(query, built) == ["0"]


@pytest.mark.parametrize(
    ("call", "text", "value"),
    [
        ("in_class", "all", True),
        ("statistic", "inv", 1),
        ("statistic_list", "des_set", [1]),
        ("image", "r", [1, 2]),
    ],
)
def test_chunks_of_nulls_and_enums(db, call, text, value):
    assert db.sql(f"select {call}(lag(perm) over (), '{text}') from perms where n = 1").rows() == [(None,)]
    assert db.sql(f"select {call}(perm, nullif(word, word)) from perms where n = 1").rows() == [(None,)]
    rows = f"(values ('21', '{text}'), (null, '{text}'), ('21', null)) t(p, s)"
    found = db.sql(f"select {call}(p::enum('unused', '21'), s::enum('unused', '{text}')) from {rows}")
    assert found.to_series().to_list() == [value, None, None]


def within_seconds(ask):
    """On a thread that is given up if it hangs."""
    answers = []
    thread = threading.Thread(target=lambda: answers.append(ask()), daemon=True)
    thread.start()
    thread.join(30)
    return answers[0]


def test_a_map_runs_on_the_calling_thread(built):
    def ask():
        with permdb.connect(built) as db:
            threads = set()
            db.name_map("seen", lambda p: threads.add(threading.current_thread()) or p)
            db.sql("select image('21', 'seen'), in_class(perm, 'Fix(seen)') from perms")
            db.sql("create temp table t as select statistic(perm, 'des.seen') from perms where n < 3")
            return threads == {threading.current_thread()}

    assert ask()
    assert within_seconds(ask)


@pytest.mark.parametrize("beside_a_writer", [False, True])
def test_a_map_may_ask_the_database(path, beside_a_writer):
    def last(p):
        assert db.count("all", size=len(p))["count"].item() == lazy.filter(n=len(p)).collect().height
        return db.sql("select max(word) from perms where n = ?", [len(p)]).item()

    with permdb.connect(path, read_only=not beside_a_writer):
        db = permdb.connect(path)
        lazy = db.scan()
        db.name_map("last", last)
        found = within_seconds(lambda: db.sql("select image(perm, 'last') from perms where n = 2"))
        assert found.rows() == [([2, 1],)] * 2
        db.close()


def test_what_a_map_cannot_ask_is_refused(path):
    def refusal(name):
        with pytest.raises(PermdbError) as caught:
            db.sql(f"select image('12', '{name}')")
        return str(caught.value)

    db, other = permdb.connect(path), permdb.connect(path)
    db.name_map("again", lambda p: db.sql("select image('12', 'r')").item())
    db.name_map("same", lambda p: db.sql("select '21'").item())
    db.name_map("second", lambda p: other.sql("select '21'").item())
    assert "in SQL of its own" in within_seconds(lambda: refusal("again"))
    db.sql("create temp table mine as select 1")
    assert "let the function use another" in within_seconds(lambda: refusal("same"))
    assert db.sql("select image('12', 'second') from mine").rows() == [([2, 1],)]
    db.close()
    other.close()
