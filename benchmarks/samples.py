"""Uniform samples."""

from harness import command, report


def run(folder):
    for cls, n in (("Av(231)", 100), ("Av(1324)", 20)):
        seconds, _, printed = command("sample", cls, "--size", n, "--count", 1000, "-f", "csv", cwd=folder)
        assert len(set(printed.splitlines())) == 1001
        report(f"1,000 samples of {cls} at size {n}", seconds, "s", under=30)
