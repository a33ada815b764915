"""Lists with a line for each size, such as `3: 123, 132, 213`."""

import re
from collections.abc import Iterator

from permdb.formats.lists.brackets import ARROW_REGEX, TextRow

_LABEL = re.compile(
    rf"(?i)\s*(?:(?:n|size|length|S|Av)[ _=]*)?[{{(]?([0-9]{{1,3}})[)}}]?\s*(?:\(\d+[ a-z]*\)\s*)?(?:{ARROW_REGEX})"
)
_GROUP = r"[\[({][0-9, ]*[\])}]"
_MEMBERS = re.compile(rf"(?:[0-9,;\s]|{_GROUP})*+\.?\s*|\s*[\[{{]?[0-9,;\s]*+[\]}}]?[,;.]?\s*")


def _members(text: str, size: int) -> list[str]:
    """Words, lists in brackets, or else entries, of which so many make a permutation."""
    numbers = re.findall("[0-9]+", text)
    if size <= 1 or any(len(number) > len(str(size)) for number in numbers):
        return numbers
    runs = (" ".join(numbers[k : k + size]) for k in range(0, len(numbers), size))
    return re.findall(_GROUP, text) or list(runs)


def _labelled(line: str) -> tuple[int, list[str]] | None:
    label = _LABEL.match(line)
    if not label or not _MEMBERS.fullmatch(line, label.end()):
        return None
    return int(label[1]), _members(line[label.end() :], int(label[1]))


def is_by_size(sample: str) -> bool:
    """Whether the labels are sizes, and not the numbers of the lines: all fit, or several members fit one."""
    fits = [
        [size in (len(member), len(re.findall("[0-9]+", member))) for member in members]
        for size, members in filter(None, map(_labelled, sample.split("\n")))
        if size > 1 and members
    ]
    return bool(fits) and (all(map(all, fits)) or any(sum(line) > 1 for line in fits))


def read_rows_by_size(text: str) -> Iterator[TextRow]:
    """A row for each member, with its size. A line with no label goes on with the size before it."""
    size = None
    for number, line in enumerate(text.split("\n"), 1):
        if found := _labelled(line):
            if size is None:
                yield TextRow(0, ["n", "permutation"])
            size, members = found
        elif size is not None and _MEMBERS.fullmatch(line):
            members = _members(line, size)
        else:
            yield TextRow(number, [line])
            continue
        yield from (TextRow(number, [str(size), member]) for member in members)
