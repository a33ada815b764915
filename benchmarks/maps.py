"""Maps and set-valued statistics, against plain Python loops that are timed on a sample and scaled."""

from collections import Counter
from math import factorial
from statistics import median

import naive
from harness import command, report, timed

import permdb
from permdb.maths import blocks

SAMPLE = 20_000


def stack(p):
    out, held = [], []
    for v in p:
        while held and held[-1] < v:
            out.append(held.pop())
        held.append(v)
    return tuple(out + held[::-1])


def stack_132(p):
    """Pushing v makes a 132 from the top if two entries above v in value rise towards the top."""
    out, held = [], []
    for v in p:
        while (above := [u for u in held if u > v]) != sorted(above, reverse=True):
            out.append(held.pop())
        held.append(v)
    return tuple(out + held[::-1])


CASES = {  # the question, and the loop that answers it at one size
    "count Id(S.S[132])": (
        lambda db, n: db.count("Id(S.S[132])", n)["count"][-1],
        lambda perms: sum(naive.is_sorted(stack(stack_132(p))) for p in perms),
    ),
    "count S(all)": (
        lambda db, n: db.count("S(all)", n)["count"][-1],
        lambda perms: len({stack(p) for p in perms}),
    ),
    "dist all shape": (
        lambda db, n: db.dist("all", "shape", n).filter(n=n).height,
        lambda perms: len(Counter(tuple(naive.shape(p)) for p in perms)),
    ),
}


def both(question, loop, samples):
    """One after the other, so that a busy moment slows both."""
    theirs = sum(timed(lambda s=s: loop(s))[0] * factorial(n) / SAMPLE for n, s in samples.items())
    return theirs, timed(lambda: question(permdb.Database(), 10))[0]


def run(folder):
    samples = {n: blocks.to_tuples(blocks.random_block(n, SAMPLE)) for n in (8, 9, 10)}
    for label, (question, loop) in CASES.items():
        assert question(permdb.Database(), 7) == loop(naive.perms(7))
        theirs, ours = map(median, zip(*(both(question, loop, samples) for _ in range(7)), strict=True))
        report(f"{label} to 10, in process", ours, "s")
        report("plain Python / permdb", theirs / ours, "times", at_least=100)
    seconds, peak, printed = command("count", "fertility(S) = 1", "-n", 11, "--oeis", cwd=folder)
    assert printed.endswith("1092,0,32670")
    report("count 'fertility(S) = 1' -n 11", seconds, "s")
    report("its peak memory", peak, "MB", under=1000)
