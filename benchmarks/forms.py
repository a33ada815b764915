"""Statistics and classes defined in the notation, against built-in ones and plain Python."""

from itertools import permutations

from harness import command, report, timed

import permdb
from permdb.maths.blocks import lexicographic_block
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.notation import parse_stat
from permdb.maths.statistics.notation_definitions import NOTATION_DEFINITIONS

N = 10
BALLOT = "all(k: 2 * count(i: i < k & p[i] > p[i+1]) < k)"
AVOIDS_010 = "~any(i < j < k: code[i] = code[k] < code[j])"


def is_ballot(p):
    return all(2 * sum(p[i] > p[i + 1] for i in range(k - 1)) < k for k in range(1, len(p) + 1))


def is_ballot_in_one_pass(p):
    height = 0
    for i in range(len(p) - 1):
        height += 1 if p[i] < p[i + 1] else -1
        if height < 0:
            return False
    return True


def run(folder):
    db, blocks = permdb.Database(), [lexicographic_block(N, k * 362_880, (k + 1) * 362_880) for k in range(N)]

    def on_blocks(text):
        stat = parse_stat(text, {})
        return timed(lambda: [int(Batch(p).evaluate(stat).sum()) for p in blocks], 7)

    def as_question(text):
        return timed(lambda: db.distribution("all", text, size=N, method="scan").rows(), 7)

    for name in ("inv", "maj", "peak"):
        for label, measure in (("values", on_blocks), ("dist by scanning", as_question)):
            (built_in, expected), (written, found) = measure(name), measure(NOTATION_DEFINITIONS[name])
            assert found == expected
            report(
                f"{label} at size {N}: {NOTATION_DEFINITIONS[name]}", written / built_in, f"× {name}", under=3
            )
    seconds, counted = timed(lambda: db.count(BALLOT, size=N)["count"].item(), 7)
    report(f"ballot permutations of size {N}", seconds * 1000, "ms")
    for label, test, target in (
        ("the definition", is_ballot, 100),
        ("one pass", is_ballot_in_one_pass, None),
    ):
        looped, expected = timed(lambda test=test: sum(map(test, permutations(range(N)))))
        assert counted == expected
        report(f"  against a Python loop with {label}", looped / seconds, "×", at_least=target)
    seconds, _, printed = command("count", AVOIDS_010, "-n", 13, "--oeis", cwd=folder)
    assert printed.endswith(",6890723,49534501")  # A263779
    report("inversion sequences that avoid 010, to size 13", seconds, "s", under=60)
