"""Classical counting sequences, from their formulas. Each is indexed from 0, as in the OEIS."""

from collections.abc import Callable
from dataclasses import dataclass
from itertools import accumulate
from math import comb, factorial

Formula = Callable[[int], int]


@dataclass(frozen=True)
class KnownSequence:
    """A sequence with its OEIS number, its name, and the function that computes its n-th term."""

    oeis: str
    name: str
    term: Formula


SEQUENCES: list[KnownSequence] = []


def _register_sequence(oeis: str, name: str) -> Callable[[Formula], Formula]:
    """Make a decorator that adds a formula to SEQUENCES under this OEIS number and name."""

    def register(term: Formula) -> Formula:
        SEQUENCES.append(KnownSequence(oeis, name, term))
        return term

    return register


def _make_recurrence(start: list[int], step: Callable[[list[int], int], int]) -> Formula:
    """Make the formula of the sequence that begins with `start` and in which a[n] is `step(a, n)`."""

    def term(n: int) -> int:
        a = list(start)
        while len(a) <= n:
            a.append(step(a, len(a)))
        return a[n]

    return term


def _sign(n: int) -> int:
    """Return (-1)^n as an integer, also for negative n."""
    return -1 if n % 2 else 1


@_register_sequence("A000108", "Catalan numbers")
def catalan(n: int) -> int:
    return comb(2 * n, n) // (n + 1)


@_register_sequence("A000139", "two-stack-sortable permutations")
def two_stack_sortable(n: int) -> int:
    return 2 * comb(3 * n, n) // ((n + 1) * (2 * n + 1))


@_register_sequence("A001181", "Baxter numbers")
def baxter(n: int) -> int:
    triples = sum(comb(n + 1, k - 1) * comb(n + 1, k) * comb(n + 1, k + 1) for k in range(1, n + 1))
    return 2 * triples // (n * (n + 1) ** 2) if n else 1


@_register_sequence("A006318", "large Schröder numbers")
def schroeder(n: int) -> int:
    return sum(comb(n + k, 2 * k) * catalan(k) for k in range(n + 1))


@_register_sequence("A000111", "Euler zigzag numbers")
def zigzag(n: int) -> int:
    """Count the alternating permutations of size n, by the Seidel-Entringer triangle."""
    row = [1]
    for _ in range(n):
        row = [0, *accumulate(reversed(row))]
    return row[-1]


@_register_sequence("A005802", "1234-avoiding permutations")
def gessel(n: int) -> int:
    """Count the permutations of size n that avoid 1234, by Gessel's formula."""
    terms = (comb(2 * k, k) * comb(n + 1, k + 1) * comb(n + 2, k + 1) for k in range(n + 1))
    return sum(terms) // ((n + 1) ** 2 * (n + 2))


@_register_sequence("A022558", "1342-avoiding permutations")
def bona(n: int) -> int:
    """Count the permutations of size n that avoid 1342, by Bóna's formula."""

    def coefficient(i: int) -> int:
        return 3 * (1 << (i + 1)) * factorial(2 * i - 4) // (factorial(i) * factorial(i - 2))

    tail = sum(_sign(n - i) * coefficient(i) * comb(n - i + 2, 2) for i in range(2, n + 1))
    return _sign(n - 1) * (7 * n * n - 3 * n - 2) // 2 + tail


@_register_sequence("A000041", "partition numbers")
def partitions(n: int) -> int:
    counts = [1] + [0] * n
    for part in range(1, n + 1):
        for total in range(part, n + 1):
            counts[total] += counts[total - part]
    return counts[n]


# The sequences that other modules do not need by name.
_OTHER_SEQUENCES: list[tuple[str, str, Formula]] = [
    ("A000142", "factorials", factorial),
    ("A000079", "powers of 2", lambda n: 1 << n),
    ("A000325", "numbers 2^n - n", lambda n: (1 << n) - n),
    ("A000124", "central polygonal numbers", lambda n: comb(n + 1, 2) + 1),
    ("A000984", "central binomial coefficients", lambda n: comb(2 * n, n)),
    ("A001405", "middle binomial coefficients", lambda n: comb(n, n // 2)),
    ("A001003", "little Schröder numbers", lambda n: (schroeder(n) + 1) // 2),
    ("A001006", "Motzkin numbers", lambda n: sum(comb(n, 2 * k) * catalan(k) for k in range(n + 1))),
    (
        "A005043",
        "Riordan numbers",
        lambda n: sum(_sign(n - k) * comb(n, k) * catalan(k) for k in range(n + 1)),
    ),
    ("A000957", "Fine numbers", _make_recurrence([0, 1], lambda a, n: (catalan(n - 1) - a[-1]) // 2)),
    ("A000045", "Fibonacci numbers", _make_recurrence([0, 1], lambda a, n: a[-1] + a[-2])),
    ("A001519", "odd-indexed Fibonacci numbers", _make_recurrence([1, 1], lambda a, n: 3 * a[-1] - a[-2])),
    ("A000073", "tribonacci numbers", _make_recurrence([0, 0, 1], lambda a, n: sum(a[-3:]))),
    ("A000129", "Pell numbers", _make_recurrence([0, 1], lambda a, n: 2 * a[-1] + a[-2])),
    (
        "A000110",
        "Bell numbers",
        _make_recurrence([1], lambda a, n: sum(comb(n - 1, k) * a[k] for k in range(n))),
    ),
    (
        "A000670",
        "Fubini numbers",
        _make_recurrence([1], lambda a, n: sum(comb(n, k) * a[k] for k in range(n))),
    ),
    ("A000166", "derangement numbers", _make_recurrence([1], lambda a, n: n * a[-1] + _sign(n))),
    ("A000085", "involution numbers", _make_recurrence([1, 1], lambda a, n: a[-1] + (n - 1) * a[-2])),
    (
        "A003319",
        "indecomposable permutations",
        _make_recurrence([1], lambda a, n: factorial(n) - sum(a[k] * factorial(n - k) for k in range(1, n))),
    ),
    (
        "A029759",
        "skew-merged permutations",
        lambda n: comb(2 * n, n) - sum(comb(2 * m, m) << (n - m - 1) for m in range(n)),
    ),
    (
        "A117106",
        "semi-Baxter numbers",
        _make_recurrence(
            [1, 1],
            lambda a, n: (
                ((11 * n * n + 11 * n - 6) * a[-1] + (n - 3) * (n - 2) * a[-2]) // ((n + 4) * (n + 3))
            ),
        ),
    ),
]
SEQUENCES.extend(KnownSequence(*entry) for entry in _OTHER_SEQUENCES)
