"""Sorting distances and sorting machines, as whole commands. Alone, this file takes a size and names."""

import sys
import tempfile
from math import factorial

from harness import command, report

from permdb.maths.moves import MOVES

MACHINES = ("deque", "parallel_stacks", "series_stacks")
TARGETS = {("prefix_reversal", 10): 60, ("deque", 10): 60}


def measure(name, size, folder):
    question = ("dist", "all", f"distance({name})") if name in MOVES else ("count", name)
    seconds, peak, printed = command(*question, "--size", size, "-f", "csv", cwd=folder)
    counts = [int(line.split(",")[-1]) for line in printed.splitlines()[1:]]
    assert name in MACHINES or sum(counts) == factorial(size)
    report(f"{' '.join(question)} --size {size}", seconds, "s", under=TARGETS.get((name, size)))
    report("its peak memory", peak, "MB")
    print("   ", *counts)


def run(folder):
    for name in (*MOVES, *MACHINES):
        measure(name, 10, folder)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as empty:
        for each in sys.argv[2:] or (*MOVES, *MACHINES):
            measure(each, int(sys.argv[1]), empty)
