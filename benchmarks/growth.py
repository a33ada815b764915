"""Classes past the bound, with no database."""

from functools import partial

from harness import command, report, timed
from permuta import Av, Perm

import permdb

EASY = [
    ("Av(132, 321)", None, 60),
    ("Av(123, 132, 213)", None, 25),
    ("Av(123, 3412)", None, 16),
    ("Av(123, 2143, 3412, 2413)", None, 30),
    ("Av(12, 54321)", None, 60),
    ("inv = 2", None, 40),
    ("Av(1324)", None, 11),
    ("Av(4231, 4123)", None, 11),
    ("Av(1234, 4321)", None, 12),
    ("baxter", None, 10),
    ("Av(231)", "des, maj", 12),
    ("Id(SS)", "des, inv, lmax", 10),
]


def run(folder):
    database = permdb.Database()
    ours, counts = timed(lambda: database.count("Av(1324)", 11, method="grow"), 9)
    theirs, expected = timed(lambda: Av([Perm((0, 2, 1, 3))]).enumeration(11))
    Av.clear_cache()
    assert counts["count"].to_list() == expected[1:]
    report("count Av(1324) to 11", ours * 1000, "ms")
    report("Permuta, in the same process", theirs, "s")
    report("Permuta / permdb", theirs / ours, "times", at_least=700)
    seconds, peak, _ = command("count", "Av(1324)", "-n", 13, "--method", "grow", cwd=folder)
    report("count Av(1324) -n 13 by growth, the whole command", seconds, "s")
    report("its peak memory", peak, "MB", under=500)
    seconds, peak, _ = command("verify", "thm1.3", "conj1.5", "-n", 13, cwd=folder)
    report("verify thm1.3 conj1.5 -n 13", seconds, "s", under=180)
    report("its peak memory", peak, "MB", under=4000)
    ratios = {}
    for cls, stats, n in EASY:
        ask = partial(database.dist, cls, stats, n) if stats else partial(database.count, cls, n)
        ratios[cls, n] = timed(ask, 3)[0] / timed(partial(ask, method="grow"), 3)[0]
    cls, n = max(ratios, key=ratios.get)
    report(
        f"auto / growth on {len(EASY)} easy classes; the worst is {cls} to {n}",
        ratios[cls, n],
        "times",
        under=2,
    )
