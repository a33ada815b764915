"""Specifications: which classes have a succession rule, and counting by one."""

from harness import command, report, timed

import permdb
from permdb.commands.spec import find_specification
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.bases import bases_of_shape, symmetry_classes

SECONDS = 5  # Each search gets so long.


def survey(title, shape, dashed, at_least):
    """Look for the rule of each symmetry class of a shape, and list those that have none."""
    times, missing = [], []
    for basis in symmetry_classes(list(bases_of_shape(shape, dashed)), dashed):
        cls = x.Avoid(basis)
        try:
            times.append(timed(lambda cls=cls: find_specification(cls, kind="tree", seconds=SECONDS))[0])
        except permdb.NoProofError:
            missing.append(str(cls))
    report(f"{title}: of {len(times) + len(missing)}, those with a rule", len(times), "", at_least=at_least)
    report("  the median time, with verifying", sorted(times)[len(times) // 2], "s")
    report("  the longest", max(times), "s", under=30)
    print(f"    no rule: {', '.join(missing)}", flush=True)


def run(folder):
    for cls, n, seconds in (("baxter", 500, 30), ("Av(1234)", 500, 30), ("Av(4231, 4123)", 200, 60)):
        taken, peak, _ = command("count", cls, "-n", n, cwd=folder)
        report(f"count {cls} to size {n}", taken, "s", under=seconds)
        report("  its peak memory", peak, "MB", under=4000)
    survey("one pattern of size 4", [4], False, 3)
    survey("two patterns", [4, 4], False, 13)
    survey("three patterns", [4, 4, 4], False, 7)
    survey("one vincular pattern of size 4", [4], True, 27)
