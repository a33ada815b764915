"""The text of one cell, or of many at once, as permutations and as values."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from permdb.errors import NotationError, PermdbError
from permdb.formats.lists.brackets import CONSTRUCTOR_REGEX
from permdb.maths.blocks import Block, Values, filter_block, identity
from permdb.maths.notation.perms import EMPTY_PERM_REGEX, Cycles, is_cycles, read_cycles, read_one_line
from permdb.maths.notation.scanner import Scanner, read_whole

Entries = tuple[int, ...]

TRUTH_VALUES = {"true": 1, "false": 0, "yes": 1, "no": 0}
_QUOTES = " \t\n'\"‘’“”"
_NUMBERS = r"\d{1,3}(?:[, ] *\d{1,3})*,?"
_PLAIN = (
    rf"^ *(?:\d{{1,10}}|{_NUMBERS}|\[ *{_NUMBERS} *\]|\{{{_NUMBERS}\}}"
    rf"|Perm\(\({_NUMBERS}\)\)|Perm\(\[{_NUMBERS}\]\)) *$"
)
_DATA = (
    r"[-−]?[0-9]|[\[({][\s,]*(?:[0-9\[({]|[\])}]$)|\[.*(?:\d,|, \d)|ε$|#|[^\W\d_]\d{2,}$"
    rf"|{CONSTRUCTOR_REGEX}\s*[\[(]\s*[\[({{0-9'\")]"
)


def clean_cell(cell: str) -> str:
    """A cell without its quotes, and 2.0 or 2E+00 as 2. 2.000 may mean two thousand, so it stays."""
    cell = cell.strip(_QUOTES)
    if "." not in cell and "+" not in cell:
        return cell
    if re.fullmatch(r"-?[0-9](?:\.[0-9]+)?[eE]\+0?[0-4]", cell) and float(cell).is_integer():
        return str(int(float(cell)))  # larger ones have been rounded
    return re.sub(r"(?<![\d.])(\d+)\.(?:0{0,2}|0{4,})(?![\d.eE])", r"\1", cell)


def looks_like_data(cell: str) -> bool:
    """Whether a cell is meant as a number or a permutation, be it with a slip in it."""
    return bool(re.match(_DATA, cell)) and not re.match(r"[0-9][-0-9\s]*[^\W\d_]{4}", cell)  # "231-avoiding"


def parse_value(text: str) -> int:
    if text.lower() in TRUTH_VALUES:
        return TRUTH_VALUES[text.lower()]
    if re.fullmatch(r"[-+−]?[0-9]+(?:,[0-9]+)+", text):
        raise PermdbError(f"the value {text[:30]!r} has a comma in it; write whole numbers without one")
    if not re.fullmatch(r"[-+−]?[0-9]{1,18}", text):
        raise PermdbError(f"the value {text[:30]!r} is not a whole number of up to 18 digits")
    return int(text.replace("−", "-"))


def parse_cycles(text: str) -> Cycles:
    return read_whole(text, read_cycles)


def parse_one_line_perms(text: str) -> list[Entries]:
    """One permutation, none for the empty one, or several as in {123, 132} or (1,2)(2,1)."""
    if re.fullmatch(rf"{EMPTY_PERM_REGEX}|\(\s*\)", text, re.IGNORECASE):
        return []
    try:
        return [read_whole(text, read_one_line)]
    except NotationError:
        words = re.findall(r"\([^()]*\)", text) if text.startswith("(") else re.findall(r"\d+", text)
        listed = re.fullmatch(r"(?:\s*\([\d\s,]*\)){2,}|[\[{][\d\s,]*\d\d[\d\s,]*[\]}]", text)
        if listed and (found := _all_perms(words)):
            return found
        raise


def _all_perms(words: Sequence[str]) -> list[Entries]:
    """Nothing unless each is one."""
    try:
        return [read_whole(word, read_one_line) for word in words]
    except NotationError:
        return []


def must_be_cycles(text: str) -> bool:
    """Whether a cell makes sense as cycles and in no other way."""
    try:
        return text != "()" and is_cycles(Scanner(text)) and parse_cycles(text) is not None
    except NotationError:
        return False


def parse_perms_in_bulk(texts: Sequence[str]) -> Iterator[tuple[Values, Block, bool]]:
    """The texts that are permutations in the commonest spellings, read all at once.

    Yields, for each size: their places, their block, and whether any was 0-based without saying Perm.
    """
    series = pl.Series(texts, dtype=pl.String)
    places = np.flatnonzero(series.str.contains(_PLAIN.replace(r"\d", "[0-9]")).to_numpy())
    chosen = series.gather(places)
    data = np.frombuffer(f"\n\n\n{chosen.str.join(chr(10)).item()}\n".encode(), np.uint8)
    digits = data - np.uint8(48)
    is_digit = digits < 10
    ends, breaks = (
        np.flatnonzero(is_digit[:-1] > is_digit[1:]),
        np.flatnonzero(data == 10)[2 : len(places) + 3],
    )
    starts = np.flatnonzero(is_digit[1:] > is_digit[:-1]) + 1
    bounds = np.searchsorted(ends, breaks)
    first, spaced = bounds[:-1], np.diff(bounds) > 1
    lengths = ends - starts + 1
    numbers = digits[ends].astype(np.int16)
    for power in (1, 2):
        numbers += np.where(lengths > power, digits[ends - power], 0).astype(np.int16) * 10**power
    sizes = np.where(spaced, np.diff(bounds), lengths[first])
    for key in np.unique(2 * sizes + spaced).tolist():
        n, rows = key // 2, np.flatnonzero(2 * sizes + spaced == key)
        offsets = np.arange(n)[:, None]
        entries = numbers[first[rows] + offsets] if key % 2 else digits[starts[first[rows]] + offsets]
        zero_based = entries.min(axis=0) == 0
        entries = entries + zero_based
        if n < 256 and (valid := (np.sort(entries, axis=0) == identity(n)).all(axis=0)).any():
            unannounced = zero_based & valid & (data[breaks[rows] + 1] != ord("P"))
            yield places[rows[valid]], filter_block(entries.astype(np.uint8), valid), bool(unannounced.any())
