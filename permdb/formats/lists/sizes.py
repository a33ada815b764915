"""Reading lists that have a line for each size, such as `3: 123, 132, 213`. The `3:` is the line's label."""

import re
from collections.abc import Iterator

from permdb.formats.lists.brackets import ARROW_REGEX, TextRow

# A label such as `3:`, `n = 3:`, `S_3 ->` or, with the number of members, `3 (5 perms):`.
_LABEL = re.compile(
    r"(?i)\s*(?:(?:n|size|length|S|Av)[ _=]*)?[{(]?([0-9]{1,3})[)}]?\s*(?:\(\d+[ a-z]*\)\s*)?"
    rf"(?:{ARROW_REGEX})"
)
_BRACKETED_LIST = r"[\[({][0-9, ]*[\])}]"
_MEMBERS = re.compile(rf"(?:[0-9,;\s]|{_BRACKETED_LIST})*+\.?\s*|\s*[\[{{]?[0-9,;\s]*+[\]}}]?[,;.]?\s*")


def _split_members(text: str, size: int) -> list[str]:
    """Split a text into the texts of its permutations of this size.

    They are words such as 132, or lists in brackets, or else consecutive runs of `size` entries.
    """
    numbers = re.findall("[0-9]+", text)
    if size <= 1 or any(len(number) > len(str(size)) for number in numbers):
        return numbers
    runs = (" ".join(numbers[k : k + size]) for k in range(0, len(numbers), size))
    return re.findall(_BRACKETED_LIST, text) or list(runs)


def _parse_labelled_line(line: str) -> tuple[int, list[str]] | None:
    """Return the size and the members' texts of a line such as `2: 12, 21`, or None for another line."""
    label = _LABEL.match(line)
    if not label or not _MEMBERS.fullmatch(line, label.end()):
        return None
    size = int(label[1])
    return size, _split_members(line[label.end() :], size)


def is_by_size(sample: str) -> bool:
    """Tell whether the lines of a text are labelled with sizes, and not just numbered.

    They are if every member has the size in its label, or if several members on one line have it.
    """
    fits_by_line = [
        [size in (len(member), len(re.findall("[0-9]+", member))) for member in members]
        for size, members in filter(None, map(_parse_labelled_line, sample.split("\n")))
        if size > 1 and members
    ]
    if not fits_by_line:
        return False
    return all(all(fits) for fits in fits_by_line) or any(sum(fits) > 1 for fits in fits_by_line)


def read_rows_by_size(text: str) -> Iterator[TextRow]:
    """Yield a row with the size and the text of each member. A line with no label continues the last size."""
    size = None
    for number, line in enumerate(text.split("\n"), 1):
        if size_and_members := _parse_labelled_line(line):
            if size is None:
                yield TextRow(0, ["n", "permutation"])
            size, members = size_and_members
        elif size is not None and _MEMBERS.fullmatch(line):
            members = _split_members(line, size)
        else:
            yield TextRow(number, [line])
            continue
        yield from (TextRow(number, [str(size), member]) for member in members)
