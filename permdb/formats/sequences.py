"""Reading the terms of a sequence: a list, or an OEIS b-file."""

import re
from pathlib import Path

from permdb.errors import PermdbError, TooLargeError
from permdb.formats.decoding import read_clean_text
from permdb.monitor import note

MAX_DIGITS, MAX_TERMS = 2000, 10_000
LIMITS = f"the limits are {MAX_TERMS:,} terms of {MAX_DIGITS:,} digits"


def _integer(text: str, where: str) -> int:
    if not re.fullmatch("[-+−]?[0-9]+", text):
        raise PermdbError(f"{where}: {text[:40]!r} is not a whole number")
    if len(text) > MAX_DIGITS:
        raise TooLargeError(f"{where}: a term has at most {MAX_DIGITS:,} digits")
    return int(text.replace("−", "-"))


def parse_terms(text: str) -> list[int]:
    """Numbers between commas or spaces, perhaps in brackets, and perhaps ending in dots."""
    bare = re.sub(r"[\s,;]*(?:\.\.\.|…)?$", "", text.strip().strip("[](){}").strip(), count=1).lstrip(" ,")
    items = re.split(r"\s*[,;]\s*" if re.search("[,;]", bare) else r"\s+", bare) if bare else []
    for k, item in enumerate(items, 1):
        if re.fullmatch("0[0-9]+", item):
            raise PermdbError(f"term {k} is {item[:40]}: write numbers without separators of thousands")
    return [_integer(item, f"term {k}") for k, item in enumerate(items, 1)]


def read_bfile(path: Path) -> tuple[list[int], int]:
    """The terms and the first n, from lines `n a(n)`. What `permdb count` prints will do too."""
    values, first = list[int](), 0
    for number, whole in enumerate(read_clean_text(path).split("\n"), 1):
        line, where = whole.partition("#")[0], f"{path}, line {number}"
        cells = [cell.strip("\"'") for cell in re.findall(r"[^\s,;|]+", line)]
        if not "".join(cells).strip("-:"):
            continue
        if not values and not re.search(r"(?<![A-Za-z0-9])[0-9]", line):
            note(f"{where} is skipped as a heading.")
            continue
        if len(cells) != 2:
            raise PermdbError(f"{where}: expected n and a(n), found {line.strip()[:40]!r}")
        n = _integer(cells[0], where)
        first = first if values else n
        if n != first + len(values):
            raise PermdbError(f"{where}: expected n = {first + len(values)}, found {cells[0][:40]}")
        if len(values) == MAX_TERMS or (values and len(cells[1]) > MAX_DIGITS):
            note(f"Terms from n = {n} on are left out: {LIMITS}.")
            break
        values.append(_integer(cells[1], where))
    if not values:
        raise PermdbError(f"{path} holds no line of the form `n a(n)`")
    return values, first
