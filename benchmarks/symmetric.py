"""Permutations with a symmetry, pop-stack passes and several bars, as whole commands."""

from math import comb

from harness import command, report

# A class, the size to reach, and a published term with its size.
CASES = [
    ("involution & Av(1324)", 21, 20, 52_915_999),  # A230554
    # The vexillary signed permutations, by the formula of Egge, Gao and Hänni.
    ("Fix(rc) & Av(2143)", 20, 20, sum(comb(10, j) ** 2 * comb(2 * j, j) // (j + 1) for j in range(11))),
    ("Id(P^3)", 16, 16, 70_680_192),  # A293774
    ("Av([1]43[5]2)", 20, 9, 9790),  # A201497
]


def run(folder):
    command("count", "involution & Av(1324)", "-n", 18, cwd=folder)  # compiles the kernel
    for cls, n, size, published in CASES:
        seconds, _, printed = command("count", cls, "-n", n, "--oeis", cwd=folder)
        assert int(printed.split(",")[size - 1]) == published
        report(f"count {cls} -n {n}", seconds, "s", under=120)
    seconds, _, _ = command("dist", "involution & Av(1324)", "des, fp", "-n", 20, cwd=folder)
    report("dist of des, fp on involution & Av(1324) -n 20", seconds, "s")
