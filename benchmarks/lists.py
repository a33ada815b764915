"""Reading a large list, as `add class --from` does."""

from harness import command, report


def run(folder):
    file, database = folder / "members.csv", ["--db", folder / "lists.duckdb"]
    command("build", 10, *database)
    command("list", "Av(12345)", "-n", 10, "-o", file, *database)
    seconds, peak, _ = command("add", "class", "mine", "--from", file, *database)
    command("compare", "mine", "Av(12345)", "--sets", *database)  # exits 1 if they differ
    size = file.stat().st_size
    report(f"add class --from Av(12345) to 10, {size / 1e6:.0f} MB", seconds, "s", under=15)
    report("its peak memory", peak, "MB", under=1000)
    command("list", "Av(12345) & head < 5 | n < 11", "-n", 11, "--limit", 8_000_000, "-o", file, *database)
    larger, peak, _ = command("add", "class", "more", "--from", file, *database)
    ratio = larger / seconds * size / file.stat().st_size
    report(f"time for each byte, at {file.stat().st_size / 1e6:.0f} MB over that", ratio, "times", under=1.3)
    report("its peak memory", peak, "MB")
