"""Distances under permdb's moves and under a user's."""

import threading
from itertools import repeat
from pathlib import Path

import naive
import numpy as np
import pytest

from permdb import Database, NotationError, Perm, PermdbError, TooLargeError, blockwise
from permdb.maths import moves
from permdb.maths.moves import MOVES, tabulate_distances
from permdb.tui.state import Contents, SharedState
from permdb.tui.widgets.boxes import completion


def to_front(p):
    return ((v, *p[:k], *p[k + 1 :]) for k, v in enumerate(p))


def turns(p):
    return [(*p[:k], p[k + 2], p[k], p[k + 1], *p[k + 3 :]) for k in range(len(p) - 2)]


def in_place(p):
    """Exchanges of neighbours, all in one list."""
    q = list(p)
    for k in range(len(p) - 1):
        q[k], q[k + 1] = q[k + 1], q[k]
        yield q
        q[k], q[k + 1] = q[k + 1], q[k]


def with_moves(function):
    db = Database()
    db.name_moves("Mine", function)
    return db


@pytest.mark.parametrize("kind", MOVES)
def test_distances_match_their_definition(kind, monkeypatch):
    monkeypatch.setattr(moves, "_TASK_ROWS", 100)
    for n in range(1, 7):
        expected = naive.distances(naive.MOVES[kind], n)
        assert tabulate_distances(kind, n).tolist() == [expected[p] for p in naive.perms(n)]


@pytest.mark.parametrize(
    ("kind", "counts", "example"),
    [
        ("reversal", "1,15,129,389,184,2", 4),
        ("prefix_reversal", "1,5,20,79,199,281,133,2", 6),
        ("prefix_swap", "1,5,20,70,170,250,169,35", 5),
        ("block_move", "1,35,259,380,45", 3),
        ("block_swap", "1,70,469,180", 3),
    ],
)
def test_known_values(cli, kind, counts, example):
    rows = cli("dist", "all", f"distance({kind})", "--size", 6, "-f", "csv").out.split()[1:]
    assert rows == [f"6,{k},{count}" for k, count in enumerate(counts.split(","))]
    assert Perm("416253").stat(f"distance({kind})") == example


def test_bad_input():
    with pytest.raises(NotationError, match="unknown moves 'flip'; the moves are reversal, prefix_reversal"):
        Database().count("distance(flip) = 1", 3)
    with pytest.raises(TooLargeError, match=r"distance\(reversal\) is computed up to size 11 only"):
        Database().count("distance(reversal) = 1", 12)
    with pytest.raises(TooLargeError, match="up to size 11 only"):
        Perm(range(1, 13)).stat("distance(block_swap)")


@pytest.mark.parametrize(
    ("text", "rest"), [("dist", "ance("), ("distance(rev", "ersal"), ("distance( prefix_r", "eversal")]
)
def test_completion(text, rest):
    assert completion(text, SharedState(None, Contents.read(Database())).names()) == rest


def test_moves_lead_towards_the_identity(monkeypatch):
    monkeypatch.setattr(moves, "_USER_BLOCK_ROWS", 70)
    expected = naive.distances(to_front, 6)
    assert expected != {naive.inverse(p): k for p, k in expected.items()}
    listed = with_moves(to_front).list("all", size=6, stats="distance(mine)")
    assert listed["distance(mine)"].to_list() == [expected[p] for p in naive.perms(6)]


@pytest.mark.parametrize(
    "function",
    [in_place, *(lambda p, f=f: map(f, in_place(p)) for f in (naive.word, Perm, lambda q: np.array(q) - 1))],
)
def test_neighbours_in_any_spelling(function):
    assert with_moves(function).count("distance(mine) != inv", 5)["count"].sum() == 0


def test_distances_past_a_byte():
    before = dict(zip(naive.perms(6)[1:], naive.perms(6), strict=False))
    assert with_moves(lambda p: [before.get(p, p)]).show("654321", "distance(mine)").item(0, -1) == 719


def test_what_cannot_be_sorted_is_an_error_unless_guarded():
    db = with_moves(turns)
    with pytest.raises(PermdbError, match=r"distance\(mine\) has no value for 21: no sequence"):
        db.count("distance(mine) = 1", size=2)
    assert db.count("n = 0 | inv % 2 = 0 & distance(mine) = 1", 5)["count"].to_list() == [0, 0, 1, 2, 3]


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (lambda p: [p[:-1]], "a move keeps the size"),
        (lambda p: [p, (1, 1, 2)], r"mine gave \(1, 1, 2\) for 123"),
        (lambda p: [(1.0, 2.0, 3.0)], "mine gave"),
        (lambda p: p[::-1], "mine gave 3 for 123"),
        (lambda p: None, "mine failed on 123"),
        (lambda p: (p[k] for k in range(9)), "mine failed on 123: IndexError"),
        (repeat, "more than 50,000 neighbours for 123"),
        (blockwise(lambda p: p), "not blockwise"),
        ("reversal", "and a function"),
    ],
)
def test_bad_moves(function, message):
    with pytest.raises(PermdbError, match=message):
        with_moves(function).count("distance(mine) = 1", size=3)


def test_limits_of_own_moves(monkeypatch):
    with pytest.raises(TooLargeError, match="up to size 10 only"):
        with_moves(to_front).count("distance(mine) = 1", 11)
    with pytest.raises(TooLargeError, match="more than 50,000,000 moves at size 10"):
        with_moves(lambda p: [p] * 14).count("distance(mine) = 1", 10)
    monkeypatch.setattr(moves, "MAX_USER_MOVES", 10)
    with pytest.raises(TooLargeError, match="more than 10 moves at size 3"):
        with_moves(to_front).count("distance(mine) = 1", 3)


def test_a_changed_function_is_asked_again():
    chosen = [to_front]
    db = with_moves(lambda p: chosen[-1](p))
    held = db.session().parse_stat("distance(mine)")
    assert db.show("321", held).item(0, -1) == 2
    chosen.append(in_place)
    assert db.show("321", "distance(mine)").item(0, -1) == 3


def test_own_moves_hide_a_built_in_with_a_note(caplog):
    db = Database()
    db.name_moves("reversal", in_place)
    assert db.show("321", "distance(reversal)").item(0, -1) == 3
    assert caplog.messages == ["reversal is read as your moves, not as permdb's reversal."]


def test_own_moves_are_stored_as_values_and_never_kept(writable):
    threads = set()
    writable.name_moves("mine", lambda p: threads.add(threading.current_thread()) or in_place(p))
    assert writable.add_stat("steps", "distance(mine) + 1", n=5) == [1, 2, 3, 4, 5]
    query = "from perms where n <= 5 and steps = inv + 1 and statistic(perm, 'distance(mine)') = inv"
    assert writable.sql(query).height == 153
    assert threads == {threading.current_thread()}
    with pytest.raises(PermdbError, match=r"distance\(mine\) comes from a Python function"):
        writable.count("distance(mine) = 1", 4, keep=True)


def test_the_manual_lists_the_moves():
    page = (Path(__file__).parents[2] / "docs" / "maps.md").read_text("utf-8")
    assert "".join(f"| `{name}` | {kind.__doc__} |\n" for name, kind in MOVES.items()) in page
