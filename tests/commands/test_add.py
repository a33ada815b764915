"""Added classes and statistics, and grown tables."""

import re
from contextlib import suppress
from importlib.resources import files

import naive
import polars as pl
import pytest

import permdb
from permdb import PermdbError, UnknownValuesError


@pytest.mark.slow
def test_added_columns_are_real(cli, path, shell):
    assert cli("add", "class", "Mine", "Av(13254) & des = 2").code == 0
    assert cli("add", "stat", "crossings", "occ(2-31) - 1").code == 0
    assert cli("build", 8).code == cli("check").code == 0
    computed = permdb.Database().distribution("Av(13254) & des = 2", "occ(2-31) - 1", 8)
    lines = [",".join(map(str, row)) for row in computed.rows()]
    assert shell("from distribution('mine', 'crossings')", path) == lines
    assert (
        shell(
            "select n, value, count from distributions where class = 'mine' and statistic = 'crossings'", path
        )
        == lines
    )
    assert shell("select count from class_counts where class = 'mine' limit 3", path) == ["0", "0", "1"]
    assert shell("select definition from statistics where name = 'crossings'", path) == ["occ(2-31) - 1"]
    query = "select holds, first_failure from equidistribution where class_a = 'mine' and class_b = 'all' and statistic = 'des'"
    assert shell(query, path) == ["false,1"]
    with permdb.connect(path) as db:
        assert db.count("r(mine)", 9).equals(db.count("Av(45231) & ascents = 2", 9))


def test_dropping(writable):
    columns = writable.scan().collect_schema().names()
    writable.add_stat("a", "des.i")
    writable.add_class("b", "a = des")
    with pytest.raises(PermdbError, match="a is used by b"):
        writable.drop("a")
    writable.drop("b")
    writable.drop("A")
    assert writable.scan().collect_schema().names() == columns
    assert writable.check()["ok"].all()
    for name, said in [("des", "built in"), ("a", "no added class"), ("meta", "no added class")]:
        with pytest.raises(PermdbError, match=said):
            writable.drop(name)


@pytest.mark.slow
def test_functions_are_unknown_where_they_have_not_run(path, shell):
    with permdb.connect(path, read_only=False) as db:
        assert db.add_class("low", lambda p: p[0] <= 2, n=5) == [1, 2, 3, 4, 5]
        db.add_stat("gap", permdb.blockwise(lambda p: 1000 * (p[0] - p[-1])))
        assert db.add_class("two", "low & gap > 0") == [1, 2, 3, 4, 5]
    permdb.build(path, 8)
    with permdb.connect(path) as db:
        assert db.count("i(low) & Av(12345)", 5).equals(db.count("head.i <= 2 & Av(12345)", 5))
        assert (
            db.dist("baxter", "gap.r", 7)["gap.r"].to_list()
            == (1000 * db.dist("baxter", "last - head", 7)[:, 1]).to_list()
        )
        assert db.sql("select count(low), count(two), count(gap) from perms").row(0) == (153, 153, 5913)
        assert db.show("123456")["low"][0] is None
        assert db.check()["ok"].all()
        for question in (lambda: db.count("~low"), lambda: db.list("two", 6), lambda: db.dist("all", "gap")):
            with pytest.raises(UnknownValuesError, match="unknown at size"):
                question()
    assert shell("select max(n) from class_counts where class = 'low'", path) == ["5"]
    assert shell("from compare('low', 'head <= 2') where n in (5, 6)", path) == [
        "5,48,48,true",
        "6,NULL,240,NULL",
    ]
    assert shell("select equal from compare('all', 'all', 'des, gap') where n > 6", path) == ["true", "NULL"]
    assert shell("select distinct count from distribution('low', 'des') where n = 6", path) == ["NULL"]
    query = "select distinct checked_to from equidistribution where class_a = 'low' and class_b = 'baxter'"
    assert shell(query, path) == ["5"]


def test_replacing(writable):
    writable.add_stat("first", lambda p: p[0], n=3)
    with pytest.raises(PermdbError, match="already exists"):
        writable.add_stat("first", "head")
    with pytest.raises(PermdbError, match="cannot use first"):
        writable.add_stat("first", "first + 1", replace=True)
    writable.add_stat("first", lambda p: p[0], replace=True)
    assert writable.count("first = head").equals(writable.count("all"))


def test_nothing_is_half_added(writable):
    writable.add_stat("kept", "des")
    with pytest.raises(PermdbError, match="ZeroDivisionError"):
        writable.add_stat("kept", lambda p: 1 // (len(p) - 6), replace=True)
    with pytest.raises(PermdbError, match="True or False"):
        writable.add_class("other", lambda p: len(p))
    assert writable.sql("select bool_and(kept = des) from perms").item()
    assert writable.info()["added"][0] == "kept"
    assert writable.check()["ok"].all()


def test_listed_classes_are_kept_past_the_bound(path):
    with permdb.connect(path, read_only=False) as db:
        db.add_class("few", members=["21", [1, 2, 0], "21", "87654321", "2 1 3 4 5 6 7 8 9 10"])
        assert db.list("few", 8)["word"].to_list() == ["21", "231", "87654321"]
    permdb.build(path, 8)
    with permdb.connect(path) as db:
        assert db.sql("select word from perms where few")["word"].to_list() == ["21", "231", "87654321"]
        assert db.count("few & inv <= 1", size=10).item(0, 1) == 1
        with pytest.raises(UnknownValuesError):
            db.count("few", 11)


def test_names_cannot_alter_a_query(cli, path):
    before, odd = path.read_bytes(), ["x'y", 'x"y', "a; drop table meta", "a b", "", "1a", "é", "x" * 99]
    with permdb.connect(path, read_only=False):  # each command joins it
        for name in [*odd, "select", "Order", "des", "all", "n", "av", "permdb_rows"]:
            for command in (["add", "class", name, "all"], ["add", "stat", name, "des"], ["drop", name]):
                assert cli(*command).code == 2, command
    assert path.read_bytes() == before


@pytest.mark.slow
def test_names_that_the_views_use_themselves(writable):
    def answers(name):
        view = "select n, value, count from distributions where class = 'baxter' and statistic = ?"
        compare = f"from compare('sorted_ss', 'sorted_srs', '{name}, comp')"
        return [
            each.rows()
            for each in (writable.sql(view, [name]), writable.sql(compare), writable.dist("baxter", name))
        ]

    expected = answers("des")
    for name in ["value", "class", "statistic", "code", "flags", "r", "name", "mask", "in_a", "perms"]:
        writable.add_stat(name, "des")
        assert answers(name) == expected, name


def test_writing_needs_a_writable_connection(db):
    with pytest.raises(PermdbError, match="read_only=False"):
        db.add_class("a", "all")


def test_grown_tables(writable):
    writable.add_stat("mine", "des.i")
    assert writable.grow("Id(SS) & Av(123)", "thin", 9).equals(writable.count("Id(SS) & Av(123)", 9))
    assert writable.sql("from thin where n <= 7").equals(
        writable.sql("from perms where sorted_ss and av_123")
    )
    for table in ("thin", "perms", "claims", "x'y", "table", "mine"):
        with pytest.raises(PermdbError):
            writable.grow("all", table, 2)
    writable.grow("Av(12)", "thin", size=30, replace=True)
    row = writable.sql("from thin").row(0, named=True)
    assert (row["rank"], row["word"], row["inv"], row["mine"]) == (
        None,
        naive.word(range(30, 0, -1)),
        435,
        29,
    )
    assert writable.scan("thin").select(pl.col("baxter")).collect().item()
    writable.drop("thin")
    assert writable.sql("from duckdb_tables() where table_name = 'thin'").is_empty()


@pytest.mark.slow
def test_no_name_disturbs_the_views_and_macros():
    """Every word of their SQL that is allowed as a name is added."""
    permdb.build(n=4)
    scripts = (
        file.read_text("utf-8") for file in files("permdb.schema.sql").iterdir() if file.name.endswith(".sql")
    )
    words = {word for script in scripts for word in re.findall(r"(?:AS|lambda) ([a-z]\w*)", script)}
    queries = [
        *(
            f"from {view}"
            for view in ("theorem_1_2", "theorem_1_3", "theorem_1_4", "conjecture_1_5", "claims")
        ),
        "from compare('sorted_ss', 'sorted_srs', 'des, comp')",
        "from distribution('baxter', 'des')",
        "from equidistribution where class_a = 'all' and class_b = 'baxter' and statistic = 'des'",
        "from class_counts where class = 'baxter'",
        "select word, stack_sort(perm), perm_contains(perm, [2, 1]) from perms",
    ]
    with permdb.connect(read_only=False) as db, pytest.MonkeyPatch.context() as patched:
        before = [db.sql(query).rows() for query in queries]
        # Installing the schema only once, at the end, is quicker.
        patched.setattr("permdb.loaders.column_changes.install_schema", lambda store: None)
        for k, word in enumerate(sorted(words - {"ii"})):
            with suppress(PermdbError):
                db.add_stat(word, "des") if k % 2 else db.add_class(word, "des = 1")
        patched.undo()
        db.add_class("ii", "des = 1")
        assert {"i", "iv", "holds", "ss", "in_a"} < set(db.scan().collect_schema())
        assert [db.sql(query).rows() for query in queries] == before


def test_a_size_given_with_a_list_is_said_to_be_ignored(writable, caplog):
    assert writable.add_class("few", members=["21", "231"], n=2) == [1, 2, 3]
    assert "so it was ignored" in caplog.text
