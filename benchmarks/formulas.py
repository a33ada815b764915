"""Formulas from the class alone."""

from harness import command, report

WANTED = {
    **dict.fromkeys(["Av(1342)", "separable", "smooth"], "algebraic"),
    **dict.fromkeys(["Av(1234)", "baxter", "Id(SS)"], "recurrence"),
    "Av(123, 3412)": "rational",
}


def run(folder):
    for cls, kind in WANTED.items():
        seconds, _, printed = command("formula", cls, "-f", "csv", cwd=folder)
        assert f"\n{kind}," in printed
        report(f"formula {cls}: {kind}", seconds, "s", under=30)
    for cls, stat in (("Av(231)", "des"), ("Av(123)", "peak")):
        seconds, _, printed = command("formula", cls, "--stats", stat, "-f", "csv", cwd=folder)
        assert "\nalgebraic," in printed
        report(f"formula {cls} --stats {stat}: algebraic", seconds, "s", under=30)
