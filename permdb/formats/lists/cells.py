"""Parsing the text of a cell as permutations or as a value, and many cells at once as blocks."""

import re
from collections.abc import Iterator, Sequence

import numpy as np
import polars as pl

from permdb.errors import NotationError, PermdbError
from permdb.formats.lists.brackets import CONSTRUCTOR_REGEX
from permdb.maths.blocks import Block, Values, filter_block, identity
from permdb.maths.notation.perms import EMPTY_PERM_REGEX, Cycles, is_cycles, read_cycles, read_one_line
from permdb.maths.notation.scanner import Scanner, read_whole

Entries = tuple[int, ...]  # a permutation in one-line notation

TRUTH_VALUES = {"true": 1, "false": 0, "yes": 1, "no": 0}
_QUOTES_AND_SPACES = " \t\n'\"‘’“”"
_NUMBERS = r"[0-9]{1,3}(?:[, ] *[0-9]{1,3})*,?"
# The notations that are parsed in bulk: 231, 2 3 1, [2, 3, 1], {2, 3, 1} and Permuta's Perm((1, 2, 0)).
_COMMON_NOTATION = (
    rf"^ *(?:[0-9]{{1,10}}|{_NUMBERS}|\[ *{_NUMBERS} *\]|\{{{_NUMBERS}\}}"
    rf"|Perm\(\({_NUMBERS}\)\)|Perm\(\[{_NUMBERS}\]\)) *$"
)
# How a number or a permutation begins, mistyped ones such as O12 and a spreadsheet's #N/A included.
_START_OF_DATA = (
    r"[-−]?[0-9]|[\[({][\s,]*(?:[0-9\[({]|[\])}]$)|\[.*(?:\d,|, \d)|ε$|#|[^\W\d_]\d{2,}$"
    rf"|{CONSTRUCTOR_REGEX}\s*[\[(]\s*[\[({{0-9'\")]"
)
_NUMBER_THEN_WORD = r"[0-9][-0-9\s]*[^\W\d_]{4}"  # a title such as "231-avoiding"
_SEVERAL_PERMS = r"(?:\s*\([\d\s,]*\)){2,}|[\[{][\d\s,]*\d\d[\d\s,]*[\]}]"  # (1,2)(2,1) or {123, 132}


def clean_cell(cell: str) -> str:
    """Strip a cell of quotes and spaces, and rewrite whole numbers such as 2.0 and 2E+00 as 2.

    2.000 stays as it is, since it may mean two thousand. So does 1.23457E+11, since it has been rounded.
    """
    cell = cell.strip(_QUOTES_AND_SPACES)
    if "." not in cell and "+" not in cell:
        return cell
    if re.fullmatch(r"-?[0-9](?:\.[0-9]+)?[eE]\+0?[0-4]", cell) and float(cell).is_integer():
        return str(int(float(cell)))
    return re.sub(r"(?<![\d.])(\d+)\.(?:0{0,2}|0{4,})(?![\d.eE])", r"\1", cell)


def looks_like_data(cell: str) -> bool:
    """Tell whether a cell is meant as a number or a permutation, even if it is mistyped."""
    return bool(re.match(_START_OF_DATA, cell)) and not re.match(_NUMBER_THEN_WORD, cell)


def parse_value(text: str) -> int:
    """Parse a whole number of up to 18 digits, or a truth value as 1 or 0. Raise PermdbError otherwise."""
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
    """Parse the permutations that a cell holds in one-line notation.

    There is usually one, none for the empty permutation, and several in {123, 132} or (1,2)(2,1).
    """
    if re.fullmatch(rf"{EMPTY_PERM_REGEX}|\(\s*\)", text, re.IGNORECASE):
        return []
    try:
        return [read_whole(text, read_one_line)]
    except NotationError:
        if perms := _parse_several_perms(text):
            return perms
        raise


def _parse_several_perms(text: str) -> list[Entries]:
    """Parse a cell such as {123, 132} or (1,2)(2,1). Return [] unless every item is a permutation."""
    if not re.fullmatch(_SEVERAL_PERMS, text):
        return []
    items = re.findall(r"\([^()]*\)" if text.startswith("(") else r"\d+", text)
    try:
        return [read_whole(item, read_one_line) for item in items]
    except NotationError:
        return []


def must_be_cycles(text: str) -> bool:
    """Tell whether a cell makes sense as cycles and in no other way."""
    try:
        if text == "()" or not is_cycles(Scanner(text)):
            return False
        parse_cycles(text)
    except NotationError:
        return False
    return True


def parse_perms_in_bulk(texts: Sequence[str]) -> Iterator[tuple[Values, Block, bool]]:
    """Parse at once the texts that are permutations in the commonest notations, and pass over the others.

    Yields groups of one size: the indices of their texts, their block, and whether any of them was 0-based
    without being written as Perm(...).
    """
    series = pl.Series(texts, dtype=pl.String)
    indices = np.flatnonzero(series.str.contains(_COMMON_NOTATION).to_numpy())
    # The texts become lines of one array. The padding in front lets every number look two bytes back.
    lines = series.gather(indices).str.join("\n").item()
    data = np.frombuffer(f"\n\n\n{lines}\n".encode(), np.uint8)
    line_breaks = np.flatnonzero(data == ord("\n"))[2 : len(indices) + 3]

    # Find each run of digits, and the number that its last three digits make.
    digits = data - np.uint8(ord("0"))
    is_digit = digits < 10
    run_starts = np.flatnonzero(is_digit[1:] > is_digit[:-1]) + 1
    run_ends = np.flatnonzero(is_digit[:-1] > is_digit[1:])
    run_lengths = run_ends - run_starts + 1
    numbers = digits[run_ends].astype(np.int16)
    for power in (1, 2):
        numbers += np.where(run_lengths > power, digits[run_ends - power], 0).astype(np.int16) * 10**power

    # A line with several runs has an entry for each run, and a line with one has an entry for each digit.
    runs_before = np.searchsorted(run_ends, line_breaks)
    first_run = runs_before[:-1]
    run_counts = np.diff(runs_before)
    is_separated = run_counts > 1
    group_keys = 2 * np.where(is_separated, run_counts, run_lengths[first_run]) + is_separated
    for key in np.unique(group_keys).tolist():
        n, separated = divmod(key, 2)
        rows = np.flatnonzero(group_keys == key)
        offsets = np.arange(n)[:, None]
        runs = first_run[rows]
        entries = numbers[runs + offsets] if separated else digits[run_starts[runs] + offsets]
        zero_based = entries.min(axis=0) == 0
        entries = entries + zero_based
        if n >= 256:  # the entries of a block are bytes
            continue
        valid = (np.sort(entries, axis=0) == identity(n)).all(axis=0)
        if valid.any():
            needs_note = zero_based & valid & (data[line_breaks[rows] + 1] != ord("P"))
            yield indices[rows[valid]], filter_block(entries.astype(np.uint8), valid), bool(needs_note.any())
