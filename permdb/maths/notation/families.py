"""Reading the two notations that stand for many patterns at once: partially ordered patterns and grids."""

import re
from itertools import chain, pairwise, permutations, product

from permdb.maths.notation.perms import parse_number
from permdb.maths.notation.scanner import Scanner
from permdb.maths.patterns.grids import MAX_GRID_DIMENSION, GridMatrix
from permdb.maths.patterns.pattern import Pattern

MAX_POSET_SIZE = 8  # All permutations of this size are tried against the relations.
MAX_POSET_PATTERNS = 1000  # A partially ordered pattern may stand for this many classical ones.


def _read_relations(scanner: Scanner, k: int) -> set[tuple[int, int]]:
    """Read a chain such as 1>2>3 among k entries, and return its relations as pairs (larger, smaller).

    The ends of a chain may be lists, as in 4>1,2,3.
    """
    start = scanner.position
    chain_regex = r"(?:[0-9]+\s*,\s*)*[0-9]+(?:\s*[<>]\s*[0-9]++)+"
    final_list_regex = r"(?P<final_list>(?:\s*,\s*[0-9]++(?!\s*[<>]))*)"
    match = scanner.expect(chain_regex + final_list_regex, "a relation such as 1>2")
    if match["final_list"] and scanner.peek(","):
        scanner.fail("it is unclear which relation the listed entries belong to; end each with ';'", start)
    text = "".join(match[0].split())
    levels = [list(map(parse_number, level.split(","))) for level in re.split("[<>]", text)]
    if not all(1 <= place <= k for level in levels for place in level):
        scanner.fail(f"the entries of this pattern are numbered from 1 to {k}", start)
    relations: set[tuple[int, int]] = set()
    for (left, right), sign in zip(pairwise(levels), re.findall("[<>]", text), strict=True):
        relations.update(product(left, right) if sign == ">" else product(right, left))
    return relations


def read_poset(scanner: Scanner) -> tuple[str, list[Pattern]]:
    """Read a partially ordered pattern after `poset(`; return its printed text and its classical patterns."""
    start = scanner.position
    k = parse_number(scanner.expect("[0-9]+", "the number of entries")[0])
    if not 1 <= k <= MAX_POSET_SIZE:
        scanner.fail(f"a partially ordered pattern has from 1 to {MAX_POSET_SIZE} entries", start)
    relations: set[tuple[int, int]] = set()
    while scanner.expect("[;,)]", "';', ',' or ')'")[0] != ")":
        relations |= _read_relations(scanner, k)
    patterns = [
        Pattern(letters)
        for letters in permutations(range(1, k + 1))
        if all(letters[larger - 1] > letters[smaller - 1] for larger, smaller in relations)
    ]
    if not patterns:
        scanner.fail("these relations contradict each other", start)
    if len(patterns) > MAX_POSET_PATTERNS:
        scanner.fail(
            f"this stands for {len(patterns):,} patterns; the limit is {MAX_POSET_PATTERNS:,}", start
        )
    listed = ", ".join(f"{larger}>{smaller}" for larger, smaller in sorted(relations))
    text = f"poset({k}; {listed})" if relations else f"poset({k})"
    return text, patterns


def read_grid(scanner: Scanner) -> GridMatrix:
    """Read the matrix after `Grid(`: its rows from the top, parted by semicolons or each in brackets."""
    start = scanner.position
    text = scanner.expect(r"[^()]*\)", "rows such as 1 0; 1 -1, and ')'")[0][:-1].replace("−", "-")
    rows = [re.findall(r"[^\s,\[\]]+", row) for row in re.split(r";|\]\s*,?\s*\[|\\\\", text)]
    for cell in chain.from_iterable(rows):
        if cell not in ("1", "+1", "0", "-1"):
            scanner.fail(f"a cell is 1 (increasing), -1 (decreasing) or 0 (empty), not {cell[:20]!r}", start)
    if len(set(map(len, rows))) > 1 or not rows[0]:
        scanner.fail("the rows of a grid are equally long, and not empty", start)
    if max(len(rows), len(rows[0])) > MAX_GRID_DIMENSION:
        scanner.fail(f"a grid has at most {MAX_GRID_DIMENSION} rows and {MAX_GRID_DIMENSION} columns", start)
    return tuple(tuple(map(int, row)) for row in rows)
