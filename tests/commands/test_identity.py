"""Nothing is identified by its printed form, and no answer depends on what is stored."""

import json

import pytest

from permdb import Database, PermdbError
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job


def peak(p):
    return p[0]


def test_a_function_is_not_the_statistic_of_its_name():
    db = Database()
    assert db.dist("all", peak, 3).rows() == db.dist("all", "head", 3).rows()
    for question in (
        lambda: db.dist("Id(SS)", peak, 4, method="labels"),
        lambda: db.tree("Id(SS)", n=3, stats=peak),
    ):
        with pytest.raises(PermdbError, match="peak is a function"):
            question()


def test_functions_of_one_name_stay_apart():
    db, first, last = Database(), lambda p: p[0], lambda p: p[-1]
    assert db.show("231", [first, last], [lambda p: True, lambda p: False]).row(0) == (
        3,
        "231",
        2,
        1,
        True,
        False,
    )
    assert db.discover("all", "all", 4, stats=[first, last])["statistics"].to_list() == [
        ["function", "function_1"]
    ]


def test_no_answer_depends_on_what_is_stored(writable):
    questions = [
        lambda db: db.wilf("3,3,3", 6),
        lambda db: db.count("Av(12-3, 1-32, 32-1)", 8),
        lambda db: db.dist("Av(123, 321)", "des, occ(2-31)", 8),
        lambda db: db.compare("Av(123, 321)", "Av(12-3, 1-32, 32-1)", "des", 8),
        lambda db: db.compare("Id(SS)", "Av(2341) & occ(2-31) < 3", n=8, sets=True),
        lambda db: db.list("Av(12-3, 1-32, 32-1)", 8, stats="occ(2-31)"),
        lambda db: db.wilf("3,3", 7, stats="des"),
        lambda db: db.basis("Av(123, 321)", 5),
    ]
    expected = [question(Database()) for question in questions]
    writable.add_class("mine", "Av(12-3, 1-32, 32-1)")
    writable.add_stat("crossings", "occ(2-31)")
    for question, frame in zip(questions, expected, strict=True):
        assert question(writable).equals(frame)
    empty = Job(writable.session().parse_class("Av(123, 321)"), [6])
    assert (
        tally_jobs(writable.session(), empty)[0][6].rows()
        == tally_jobs(Database().session(), empty)[0][6].rows()
        == []
    )


def test_grown_tables_follow_a_replaced_column(writable, caplog):
    writable.add_stat("mine", "des")
    writable.add_class("few", "Av(132, 321)")
    writable.grow("few", "thin", 9)
    writable.add_stat("mine", "inv + 1", replace=True)
    assert writable.sql("select bool_and(mine = inv + 1), count(mine) = count(*) from thin").row(0) == (
        True,
        True,
    )
    writable.add_class("mine", lambda p: p[0] == 1, n=4, replace=True)
    assert writable.sql("select bool_and(mine = (head = 1)), count(mine) from thin").row(0) == (True, 14)
    assert not caplog.text
    writable.add_class("few", "all", replace=True)
    assert "rows of thin were chosen by the earlier few" in caplog.text


def test_numbers_stay_numbers(cli, path):
    assert cli("dist", "all", "head - last", "-n", 2, "--triangle", "-f", "csv").out.startswith("n,-1,0,1\n")
    assert cli("sql", "select (-7)::bignum as a, '-7+1' as b", "-f", "csv").out == "a,b\n-7,'-7+1\n"
    exact = "0.12345678901234567890123"
    assert json.loads(cli("sql", f"select {exact} as x", "-f", "json").out, parse_float=str) == [{"x": exact}]
