"""Whole numbers as people write them. A comma or a space may divide terms, or the thousands of one."""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from permdb.formats.lists.report import InputReport

_LEAD = "[1-9][0-9]{0,2}"
_SURE = r"\\,|\{,\}|[\u2009\u202f'’_]"  # marks that are not put between terms
_ASCII = {**{ord(c): "-" for c in "−–—‒‑"}, **{0xFEE0 + k: chr(k) for k in range(33, 127)}}  # and full width
_SCIENTIFIC = r"(?<![\w.])[0-9](?:\.([0-9]{0,25}))?[eE]\+?([0-9]{1,2})(?![\w.])"
_EXACT_DIGITS = 15  # of a floating-point number
_NAMES = {",": "commas", " ": "spaces"}
_ADVICE = "write the numbers without separators of thousands, or put ', ' between all terms"


def has_thousands_marks(text: str, mark: str = "[, ]") -> bool:
    return bool(re.fullmatch(rf"[-+]?{_LEAD}(?:{mark}[0-9]{{3}})+", text))


def extract_digits(cell: str) -> str | None:
    """The sign and digits of a whole number, which may be written as 1,430 or 1430.0.

    1.430 may mean a fraction, and a long floating-point number has been rounded.
    """
    if re.fullmatch("[-+]?[0-9]+", cell) or has_thousands_marks(cell):
        return re.sub("[, ]", "", cell)
    if has_thousands_marks(cell, r"\."):
        return cell.replace(".", "") if cell.count(".") > 1 else None
    found = re.fullmatch(rf"([-+]?[0-9]{{1,{_EXACT_DIGITS}}})\.0*", cell)
    return found[1] if found else None


def _without_exponents(text: str) -> str:
    """1.430E+03 as 1430. With more digits than any number shows, as 1.68E+04 has, it may be rounded."""
    shown = max((len(fraction) for fraction, _ in re.findall(_SCIENTIFIC, text)), default=0)

    def whole(number: re.Match[str]) -> str:
        exact = int(number[2]) <= min(shown, _EXACT_DIGITS - 1) and not Decimal(number[0]) % 1
        return str(int(Decimal(number[0]))) if exact else number[0]

    return re.sub(_SCIENTIFIC, whole, text)


def _runs(mark: str) -> str:
    """Numbers with only this mark between them."""
    return rf"(?<![\w.])[0-9]++(?:(?:{mark})-?[0-9]++)++"


def _joined(text: str, mark: str) -> str:
    return re.sub(
        _runs(mark),
        lambda run: re.sub(mark, "", run[0]) if has_thousands_marks(run[0], f"(?:{mark})") else run[0],
        text,
    )


def normalize_numbers(text: str) -> str:
    """With ASCII digits and signs, and 1\\,430, 1{,}430, 1'430 and 1.430E+03 as 1430."""
    text = text if text.isascii() else text.translate(_ASCII)
    return _without_exponents(_joined(text, _SURE))


def is_nondecreasing(text: str) -> bool:
    """Whether each number is at least the one before it, and none starts with a needless 0."""
    numbers = re.findall("[0-9]+", text)
    return not re.search(r"\b0[0-9]", text) and all((len(a), a) <= (len(b), b) for a, b in pairwise(numbers))


def strip_thousands_marks(text: str, report: InputReport) -> str:
    """Commas or spaces divide thousands if every one can, and something else divides the terms.

    Where the numbers rise as they stand, as in 14, 42,132, 429, the odd mark may be a slip instead.
    """
    for mark, name in _NAMES.items():
        lines = re.findall(r"(?m)^.*[0-9]\W*$", text)
        data = "\n".join(re.sub(r"^.*[^\W\d_][^\s,;|]*", "", line[:200]) + line[200:] for line in lines)
        runs = re.findall(_runs(mark), data)
        if not runs or not all(has_thousands_marks(run, mark) for run in runs):
            continue
        others = r"[\s,;|:=>]" if mark == "," else "[,;|:=>\t]"
        joined = _joined(data, mark)
        divided = re.search(rf"[0-9] *{others}(?<!\n)[ :=>]*[-+]?[0-9]", joined)
        if not divided and not re.search(r"(?m)^ *-?[0-9]+,? *$", data):
            continue
        if not is_nondecreasing(data):
            report.remark(
                f"The {name} in numbers such as {runs[0][:30]} are read as separators of thousands."
            )
            text = _joined(text, mark)
        elif is_nondecreasing(joined):
            report.fail(f"{runs[0][:30]} may be one term or more; {_ADVICE}")
    return text


def require_unsplit_terms(terms: Sequence[str], text: str, report: InputReport) -> None:
    """Refuse a row such as 132 429 1 430 4 862, in which one mark may divide both terms and thousands."""
    sizes = [term.lstrip("+-") for term in terms]
    if slip := next((term for term in sizes if re.fullmatch("0[0-9]+", term)), None):
        report.fail(f"{slip[:30]} starts with 0, as if it were part of a number; {_ADVICE}")
    drop = next((k for k in range(1, len(sizes)) if len(sizes[k]) < len(sizes[k - 1])), 0)
    if not drop or not is_nondecreasing(" ".join(sizes[:drop])) or not 2 <= len(sizes[drop - 1]) <= 4:
        return
    for mark, name in _NAMES.items():
        rest = mark.join(terms[drop:])
        tight = mark.join(terms[drop : drop + 2])
        if tight in text and re.fullmatch(rf"(?:[-+]?{_LEAD}(?:{mark}[0-9]{{3}})++(?:{mark}|$))+", rest):
            report.fail(f"the {name} seem to divide both terms and thousands, as in {tight}; {_ADVICE}")
