"""Counting by slots. $PERMDB_SLOTS names a one-core program `slots N 1324` that ends with `N count`."""

import os

from harness import command, process, report


def count(cls, n, *options, cwd):
    seconds, peak, printed = command("count", cls, "-n", n, "--oeis", *options, cwd=cwd)
    return seconds, peak, int(printed.split(",")[-1])


def run(folder):
    count("Av(123)", 5, "--method", "slots", cwd=folder)  # compiles the kernel
    for pattern, n in (("1324", 28), ("25314", 24)):
        ours, _, found = count(f"Av({pattern})", n, cwd=folder)
        report(f"count Av({pattern}) -n {n}", ours, "s")
        if yardstick := os.environ.get("PERMDB_SLOTS"):
            theirs, _, printed = process(yardstick, n, pattern)
            assert int(printed.splitlines()[-1].split()[1]) == found
            report("the yardstick on one core / permdb", theirs / ours, "times", at_least=1)
        else:
            print("  PERMDB_SLOTS is not set, so the comparison is left out.")
    seconds, peak, found = count("Av(1324)", 32, cwd=folder)
    report("count Av(1324) -n 32", seconds, "s")
    report("its peak memory", peak, "MB", under=8000)
    start_up = count("Av(1324)", 12, "--method", "slots", cwd=folder)[1]
    capped, peak, again = count("Av(1324)", 32, "--memory", "1GB", cwd=folder)
    assert again == found
    report("with --memory 1GB, over that time", capped / seconds, "times", under=3)
    report(f"its peak memory beyond the {start_up:.0f} MB of starting up", peak - start_up, "MB", under=1200)
