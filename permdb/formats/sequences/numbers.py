"""Whole numbers as people write them. A comma or a space may divide terms, or the thousands of one term.

A *mark* is such a separator, given as a regular expression. A *run* is some numbers with one mark between.
"""

import re
from collections.abc import Sequence
from decimal import Decimal
from itertools import pairwise

from permdb.formats.lists.report import InputReport

_LEADING_GROUP = "[1-9][0-9]{0,2}"  # the digits before the first separator of thousands
_THOUSANDS_ONLY_MARK = r"\\,|\{,\}|[\u2009\u202f'’_]"  # marks that are not put between terms
_AMBIGUOUS_MARKS = {",": "commas", " ": "spaces"}  # with their names in messages
_TO_ASCII = {
    **{ord(dash): "-" for dash in "−–—‒‑"},
    **{0xFEE0 + code: chr(code) for code in range(33, 127)},  # the full-width characters
}
_SCIENTIFIC = r"(?<![\w.])[0-9](?:\.([0-9]{0,25}))?[eE]\+?([0-9]{1,2})(?![\w.])"
_EXACT_FLOAT_DIGITS = 15  # a floating-point number with more digits may have been rounded
_ADVICE = "write the numbers without separators of thousands, or put ', ' between all terms"


def has_thousands_marks(text: str, mark: str = "[, ]") -> bool:
    """Tell whether a text is one number with a mark between its groups of three digits, such as 1,430."""
    return bool(re.fullmatch(rf"[-+]?{_LEADING_GROUP}(?:{mark}[0-9]{{3}})+", text))


def extract_digits(cell: str) -> str | None:
    """Return the sign and digits of a whole number, which may be written as 1,430 or 1430.0, or else None.

    1.430 is refused because it may be a fraction, and a long floating-point number because it is rounded.
    """
    if re.fullmatch("[-+]?[0-9]+", cell) or has_thousands_marks(cell):
        return re.sub("[, ]", "", cell)
    if has_thousands_marks(cell, r"\."):
        return cell.replace(".", "") if cell.count(".") > 1 else None
    whole_float = re.fullmatch(rf"([-+]?[0-9]{{1,{_EXACT_FLOAT_DIGITS}}})\.0*", cell)
    return whole_float[1] if whole_float else None


def _expand_exponents(text: str) -> str:
    """Write exact whole numbers in scientific notation out in full, so that 1.430E+03 becomes 1430.

    A number with more digits than any in the text shows, such as 1.68E+04, may be rounded, and so it stays.
    """
    decimals_shown = max((len(fraction) for fraction, _ in re.findall(_SCIENTIFIC, text)), default=0)
    max_exponent = min(decimals_shown, _EXACT_FLOAT_DIGITS - 1)

    def expand(number: re.Match[str]) -> str:
        is_exact = int(number[2]) <= max_exponent and Decimal(number[0]) % 1 == 0
        return str(int(Decimal(number[0]))) if is_exact else number[0]

    return re.sub(_SCIENTIFIC, expand, text)


def _make_run_pattern(mark: str) -> str:
    """Return the regular expression for two or more numbers with only this mark between them."""
    return rf"(?<![\w.])[0-9]++(?:(?:{mark})-?[0-9]++)++"


def _join_thousands(text: str, mark: str) -> str:
    """Remove a mark from every run that can be one number with separators of thousands."""

    def join(run: re.Match[str]) -> str:
        return re.sub(mark, "", run[0]) if has_thousands_marks(run[0], f"(?:{mark})") else run[0]

    return re.sub(_make_run_pattern(mark), join, text)


def normalize_numbers(text: str) -> str:
    r"""Rewrite a text with ASCII digits and signs, and with 1\,430, 1{,}430, 1'430 and 1.430E+03 as 1430."""
    if not text.isascii():
        text = text.translate(_TO_ASCII)
    return _expand_exponents(_join_thousands(text, _THOUSANDS_ONLY_MARK))


def is_nondecreasing(text: str) -> bool:
    """Tell whether the numbers in a text, without their signs, never fall and have no leading zeros."""
    numbers = re.findall("[0-9]+", text)
    return not re.search(r"\b0[0-9]", text) and all((len(a), a) <= (len(b), b) for a, b in pairwise(numbers))


def _extract_numeric_lines(text: str) -> str:
    """Return the lines that end in a number, each without its beginning up to the last word."""
    lines = re.findall(r"(?m)^.*[0-9]\W*$", text)
    # Words are looked for only near the start, since a line of terms may be very long.
    return "\n".join(re.sub(r"^.*[^\W\d_][^\s,;|]*", "", line[:200]) + line[200:] for line in lines)


def _has_other_separator(data: str, joined: str, mark: str) -> bool:
    """Tell whether something other than this mark divides the terms: another mark, or the line ends.

    `joined` is the text `data` with the mark removed from its thousands.
    """
    other_mark = r"[\s,;|:=>]" if mark == "," else "[,;|:=>\t]"
    if re.search(rf"[0-9] *{other_mark}(?<!\n)[ :=>]*[-+]?[0-9]", joined):
        return True
    return bool(re.search(r"(?m)^ *-?[0-9]+,? *$", data))


def strip_thousands_marks(text: str, report: InputReport) -> str:
    """Remove commas or spaces from numbers if all of them can divide thousands and the terms stay divided.

    If the numbers already rise as they stand, as in `14, 42,132, 429`, the odd mark may be a typing slip
    between two terms. It is then left, or refused as ambiguous if the numbers rise either way.
    """
    for mark, name in _AMBIGUOUS_MARKS.items():
        data = _extract_numeric_lines(text)
        runs = re.findall(_make_run_pattern(mark), data)
        if not runs or not all(has_thousands_marks(run, mark) for run in runs):
            continue
        joined = _join_thousands(data, mark)
        if not _has_other_separator(data, joined, mark):
            continue
        example = runs[0][:30]
        if not is_nondecreasing(data):
            report.remark(f"The {name} in numbers such as {example} are read as separators of thousands.")
            text = _join_thousands(text, mark)
        elif is_nondecreasing(joined):
            report.fail(f"{example} may be one term or more; {_ADVICE}")
    return text


def require_unsplit_terms(terms: Sequence[str], text: str, report: InputReport) -> None:
    """Refuse a row such as 132 429 1 430 4 862, in which one mark may divide both terms and thousands.

    The signs of it are a leading zero, or terms that rise to about a thousand and then turn shorter.
    """
    unsigned = [term.lstrip("+-") for term in terms]
    for term in unsigned:
        if re.fullmatch("0[0-9]+", term):
            report.fail(f"{term[:30]} starts with 0, as if it were part of a number; {_ADVICE}")
    drop = next((k for k in range(1, len(unsigned)) if len(unsigned[k]) < len(unsigned[k - 1])), None)
    if drop is None or not is_nondecreasing(" ".join(unsigned[:drop])):
        return
    if not 2 <= len(unsigned[drop - 1]) <= 4:
        return
    for mark, name in _AMBIGUOUS_MARKS.items():
        example = mark.join(terms[drop : drop + 2])
        grouped_numbers = rf"(?:[-+]?{_LEADING_GROUP}(?:{mark}[0-9]{{3}})++(?:{mark}|$))+"
        if example in text and re.fullmatch(grouped_numbers, mark.join(terms[drop:])):
            report.fail(f"the {name} seem to divide both terms and thousands, as in {example}; {_ADVICE}")
