"""Classes past the bound, with no database."""

from harness import command, report, timed
from permuta import Av, Perm

import permdb


def run(folder):
    database = permdb.Database()
    ours, counts = timed(lambda: database.count("Av(1324)", 11), 9)
    theirs, expected = timed(lambda: Av([Perm((0, 2, 1, 3))]).enumeration(11))
    Av.clear_cache()
    assert counts["count"].to_list() == expected[1:]
    report("count Av(1324) to 11", ours * 1000, "ms")
    report("Permuta, in the same process", theirs, "s")
    report("Permuta / permdb", theirs / ours, "times", at_least=700)
    seconds, peak, _ = command("count", "Av(1324)", "-n", 13, cwd=folder)
    report("count Av(1324) -n 13, the whole command", seconds, "s")
    report("its peak memory", peak, "MB", under=500)
    seconds, peak, _ = command("verify", "thm1.3", "conj1.5", "-n", 13, cwd=folder)
    report("verify thm1.3 conj1.5 -n 13", seconds, "s", under=180)
    report("its peak memory", peak, "MB", under=4000)
