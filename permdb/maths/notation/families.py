"""Reading what stands for many patterns at once: partially ordered patterns, and grids."""

import re
from itertools import pairwise, permutations, product

from permdb.maths.notation.perms import parse_number
from permdb.maths.notation.scanner import Scanner
from permdb.maths.patterns.grids import MAX_GRID_DIMENSION, GridMatrix
from permdb.maths.patterns.pattern import Pattern

MAX_POSET_SIZE, MAX_POSET_PATTERNS = 8, 1000


def _read_relations(scanner: Scanner, k: int) -> set[tuple[int, int]]:
    """Read a chain such as 1>2>3, as pairs (larger, smaller). Its ends may be lists, as in 4>1,2,3."""
    start = scanner.position
    chain = r"(?:[0-9]+\s*,\s*)*[0-9]+(?:\s*[<>]\s*[0-9]++)+"
    text = scanner.expect(rf"{chain}((?:\s*,\s*[0-9]++(?!\s*[<>]))*)", "a relation such as 1>2")
    if text[1] and scanner.peek(","):
        scanner.fail("it is unclear which relation the listed entries belong to; end each with ';'", start)
    levels = [
        list(map(parse_number, level.split(","))) for level in re.split("[<>]", "".join(text[0].split()))
    ]
    if not all(1 <= place <= k for level in levels for place in level):
        scanner.fail(f"the entries of this pattern are numbered from 1 to {k}", start)
    return {
        (left, right) if sign == ">" else (right, left)
        for sides, sign in zip(pairwise(levels), re.findall("[<>]", text[0]), strict=True)
        for left, right in product(*sides)
    }


def read_poset(scanner: Scanner) -> tuple[str, list[Pattern]]:
    """After `poset(`: its plain spelling, and the classical patterns that it stands for."""
    start = scanner.position
    k = parse_number(scanner.expect("[0-9]+", "the number of entries")[0])
    if not 1 <= k <= MAX_POSET_SIZE:
        scanner.fail(f"a partially ordered pattern has from 1 to {MAX_POSET_SIZE} entries", start)
    relations: set[tuple[int, int]] = set()
    while scanner.expect("[;,)]", "';', ',' or ')'")[0] != ")":
        relations |= _read_relations(scanner, k)
    fitting = [p for p in permutations(range(1, k + 1)) if all(p[a - 1] > p[b - 1] for a, b in relations)]
    if not fitting:
        scanner.fail("these relations contradict each other", start)
    if len(fitting) > MAX_POSET_PATTERNS:
        scanner.fail(f"this stands for {len(fitting):,} patterns; the limit is {MAX_POSET_PATTERNS:,}", start)
    text = ", ".join(f"{a}>{b}" for a, b in sorted(relations))
    return f"poset({k}{'; ' * bool(text)}{text})", list(map(Pattern, fitting))


def read_grid(scanner: Scanner) -> GridMatrix:
    """After `Grid(`: rows from the top, divided by semicolons or each in brackets."""
    start, text = scanner.position, scanner.expect(r"[^()]*\)", "rows such as 1 0; 1 -1, and ')'")[0][:-1]
    rows = [
        re.findall(r"[^\s,\[\]]+", row) for row in re.split(r";|\]\s*,?\s*\[|\\\\", text.replace("−", "-"))
    ]
    if wrong := next((cell for row in rows for cell in row if cell not in ("1", "+1", "0", "-1")), None):
        scanner.fail(f"a cell is 1 (increasing), -1 (decreasing) or 0 (empty), not {wrong[:20]!r}", start)
    if len(set(map(len, rows))) > 1 or not rows[0]:
        scanner.fail("the rows of a grid are equally long, and not empty", start)
    if max(len(rows), len(rows[0])) > MAX_GRID_DIMENSION:
        scanner.fail(f"a grid has at most {MAX_GRID_DIMENSION} rows and {MAX_GRID_DIMENSION} columns", start)
    return tuple(tuple(map(int, row)) for row in rows)
