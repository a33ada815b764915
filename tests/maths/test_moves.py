"""Distances under moves."""

import naive
import pytest

from permdb import Database
from permdb.errors import NotationError, TooLargeError
from permdb.maths.moves import MOVES, distances
from permdb.tui.session import Contents, Session
from permdb.tui.widgets.boxes import completion


@pytest.mark.parametrize("kind", MOVES)
def test_distances_match_their_definition(kind):
    for n in range(1, 7):
        expected = naive.distances(naive.MOVES[kind], n)
        assert distances(kind, n).tolist() == [expected[p] for p in naive.perms(n)]


def test_bad_input():
    with pytest.raises(NotationError, match="unknown moves 'flip'; the moves are reversal, prefix_reversal"):
        Database().count("distance(flip) = 1", 3)
    with pytest.raises(TooLargeError, match=r"distance\(reversal\) is computed up to size 11 only"):
        Database().count("distance(reversal) = 1", 12)


@pytest.mark.parametrize(
    ("text", "rest"), [("dist", "ance("), ("distance(rev", "ersal"), ("distance( prefix_r", "eversal")]
)
def test_completion(text, rest):
    assert completion(text, Session(None, Contents.read(Database())).names()) == rest
