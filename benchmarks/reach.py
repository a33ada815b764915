"""How far a minute goes, by the best method and by states alone."""

from harness import command, report

CLASSES = ["Av(4231, 4123)", "Id(SS)", "Id(SiS)", "Av(3-51-2-4, 3-51-4-2, 2-4-51-3, 4-2-51-3)"]


def run(folder):
    for cls in CLASSES:
        found = {}
        for method in ("states", "auto"):
            printed = command("count", cls, "--seconds", 60, "--method", method, "--oeis", cwd=folder)[2]
            found[method] = printed.split(",")
            report(f"{cls}, {method}", len(found[method]), "terms")
        assert all(a == b for a, b in zip(*found.values(), strict=False))
