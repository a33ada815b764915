"""Counted occurrences, against the last terms that the OEIS has."""

from harness import command, report

REACH = [  # the class, the size to reach, and a published size with its count
    ("occ(1324) = 1", 21, 17, 208281537572),
    ("occ(1243) = 1", 28, 25, 2743720335733822423),
    ("occ(1234) = 2", 28, 25, 7856166360951643384),
]


def run(folder):
    for cls, n, size, published in REACH:
        seconds, _, printed = command("count", cls, "-n", n, "--oeis", cwd=folder)
        assert int(printed.split(",")[size - 1]) == published
        report(f"count '{cls}' -n {n}", seconds, "s", under=120)
