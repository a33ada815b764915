"""Whole numbers as people write them. A comma or a space may divide terms, or the thousands of one."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from permdb.formats.lists.report import Report

_LEAD = "[1-9][0-9]{0,2}"
_SURE = r"\\,|\{,\}|[\u2009\u202f'’_]"  # marks that are not put between terms
_EXACT_DIGITS = 15  # of a floating-point number
_NAMES = {",": "commas", " ": "spaces"}
_ADVICE = "write the numbers without separators of thousands, or put ', ' between all terms"


def is_grouped(text: str, mark: str = "[, ]") -> bool:
    return bool(re.fullmatch(rf"[-+]?{_LEAD}(?:{mark}[0-9]{{3}})+", text))


def digits_of(cell: str) -> str | None:
    """The sign and digits of a whole number, which may be written as 1,430, 1430.0 or 1.430E+03.

    1.430 may mean a fraction, and a floating-point number with digits missing has been rounded.
    """
    if (
        re.fullmatch("[-+]?[0-9]+", cell)
        or is_grouped(cell)
        or (cell.count(".") > 1 and is_grouped(cell, r"\."))
    ):
        return re.sub("[,. ]", "", cell)
    if not (found := re.fullmatch(r"[-+]?([0-9]+)\.([0-9]*)(?:[eE]\+?([0-9]{1,2}))?", cell)):
        return None
    whole, exponent = int(Decimal(cell)) if len(cell) < 40 else None, int(found[3] or 0)
    exact = whole == Decimal(cell) and len(found[1]) + exponent <= _EXACT_DIGITS and exponent <= len(found[2])
    return str(whole) if exact and not is_grouped(cell, r"\.") else None


def _joined(text: str, runs: str, mark: str) -> str:
    return re.sub(
        runs, lambda run: re.sub(mark, "", run[0]) if is_grouped(run[0], f"(?:{mark})") else run[0], text
    )


def _runs(mark: str) -> str:
    return rf"(?<![\w.])[0-9]++(?:(?:{mark})[-−–]?[0-9]++)++"


def without_sure_marks(text: str) -> str:
    """1\\,430, 1{,}430 and 1'430 as 1430."""
    return _joined(text, _runs(_SURE), _SURE)


def _rises(text: str) -> bool:
    """Whether each number is at least the one before it, and none starts with a needless 0."""
    numbers = re.findall("[0-9]+", text)
    return not re.search(r"\b0[0-9]", text) and all((len(a), a) <= (len(b), b) for a, b in pairwise(numbers))


def without_thousands(text: str, report: Report) -> str:
    """Commas or spaces divide thousands if every one can, and something else divides the terms.

    It may be that one was only left out or put in by a slip; then the terms rise without joining.
    """
    for mark, name in _NAMES.items():
        lines = re.findall(r"(?m)^.*[0-9]\W*$", text)
        data = "\n".join(re.sub(r"^.*[^\W\d_][^\s,;|]*", "", line[:200]) + line[200:] for line in lines)
        runs = re.findall(_runs(mark), data)
        if not runs or not all(is_grouped(run, mark) for run in runs):
            continue
        others = r"[\s,;|:=>]" if mark == "," else "[,;|:=>\t]"
        joined = _joined(data, _runs(mark), mark)
        divided = re.search(rf"[0-9] *{others}(?<!\n)[ :=>]*[-+]?[0-9]", joined)
        if not divided and not re.search(r"(?m)^ *-?[0-9]+,? *$", data):
            continue
        if not _rises(data):
            report.remark(
                f"The {name} in numbers such as {runs[0][:30]} are read as separators of thousands."
            )
            text = _joined(text, _runs(mark), mark)
        elif _rises(joined):
            report.fail(f"{runs[0][:30]} may be one term or more; {_ADVICE}")
    return text


def require_whole(terms: Sequence[str], text: str, report: Report) -> None:
    """Refuse a row such as 132 429 1 430 4 862, in which one mark may divide both terms and thousands."""
    sizes = [term.lstrip("+-") for term in terms]
    if slip := next((term for term in sizes if re.fullmatch("0[0-9]+", term)), None):
        report.fail(f"{slip[:30]} starts with 0, as if it were part of a number; {_ADVICE}")
    drop = next((k for k in range(1, len(sizes)) if len(sizes[k]) < len(sizes[k - 1])), 0)
    if not drop or not _rises(" ".join(sizes[:drop])) or not 2 <= len(sizes[drop - 1]) <= 4:
        return
    for mark, name in _NAMES.items():
        rest = mark.join(terms[drop:])
        tight = mark.join(terms[drop : drop + 2])
        if tight in text and re.fullmatch(rf"(?:[-+]?{_LEAD}(?:{mark}[0-9]{{3}})++(?:{mark}|$))+", rest):
            report.fail(f"the {name} seem to divide both terms and thousands, as in {tight}; {_ADVICE}")
