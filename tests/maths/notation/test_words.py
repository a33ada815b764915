"""Errors in operator words."""

import pytest

from permdb.errors import NotationError
from permdb.maths.notation import parse_word


@pytest.mark.parametrize("text", ["İ", "Sİ", "İS", "SÉ", "Sẞ"])
def test_the_error_points_at_a_letter_outside_ascii(text):
    letter = text.strip("S")
    with pytest.raises(NotationError, match=f"unknown operator '{letter}'") as error:
        parse_word(text)
    assert error.value.position == text.index(letter)
