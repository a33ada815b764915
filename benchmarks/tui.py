"""Time the TUI from a key press to the text on the screen, at 140x40 on a database of size 11."""

import os
import statistics
import subprocess
import sys
import time

import pexpect
from harness import report

import permdb


class Terminal:
    """The TUI running in a pseudo-terminal, with the most memory that it has been seen to use."""

    def __init__(self, path):
        environment = os.environ | {"TERM": "xterm-256color", "XDG_STATE_HOME": str(path.parent / "state")}
        self.started = time.perf_counter()
        arguments = ["-m", "permdb", "tui", "--db", str(path)]
        self.child = pexpect.spawn(
            sys.executable, arguments, dimensions=(40, 140), env=environment, maxread=1 << 16
        )
        self.child.delaybeforesend = None
        self.peak_bytes = 0

    def wait_for(self, *texts):
        """Wait for all the texts to be drawn, and return the seconds since the start or the last keys."""
        awaited = [text.encode() for text in texts]
        while awaited:
            awaited.pop(self.child.expect_exact(awaited, timeout=60))
        return time.perf_counter() - self.started

    def press(self, keys, *texts):
        """Wait until the screen is still, send the keys, and return the seconds until the texts are drawn."""
        while self.child.expect([pexpect.TIMEOUT, b".+"], timeout=0.4):
            resident = subprocess.check_output(["ps", "-o", "rss=", "-p", str(self.child.pid)])
            self.peak_bytes = max(self.peak_bytes, int(resident) * 1024)
        self.started = time.perf_counter()
        self.child.send(keys)
        return self.wait_for(*texts)


def run(folder):
    """Build a database in the folder, and report the TUI's response times and memory on it."""
    path = folder / "eleven.duckdb"
    permdb.build(path, 11, progress=False)
    starts = []
    for _ in range(5):
        terminal = Terminal(path)
        starts.append((terminal.wait_for("12354"), terminal.wait_for("1882960")))
        if len(starts) < 5:
            terminal.child.close(force=True)
    members_seconds, counts_seconds = map(statistics.median, zip(*starts, strict=True))
    report("first screen with its members, the median of 5", members_seconds, "s", under=1.5)
    report("and with its counting sequence", counts_seconds, "s")
    for size in range(6, 12):
        terminal.press("+", f"size {size}")
    pages = [terminal.press("n", f"{k}01–") for k in range(1, 8)]
    report("next page at size 11, the median of 7", statistics.median(pages) * 1000, "ms", under=200)
    terminal.press("\x1b[Z\x1b[Z\x1b[Z")  # Shift-Tab, three times, goes back to the list of classes.
    counts = {
        name: permdb.count(name, size=11, db=path).item(0, 1)
        for name in ("sorted_sicrs", "sorted_sics", "sorted_sirs", "sorted_srcs", "sorted_sis")
    }
    changes = [terminal.press("\x1b[A", str(count), "1–100") for count in counts.values()]
    report(
        "next class at size 11, members and counts, the median of 5",
        statistics.median(changes) * 1000,
        "ms",
        under=200,
    )
    terminal.press("7", "runs the query")
    terminal.press("\x0b" * 6)  # Ctrl-K clears the example.
    terminal.press("from perms")
    report("from perms", terminal.press("\x12", "there are more"), "s", under=1)
    terminal.press("")
    report("memory, the most seen", terminal.peak_bytes / 1e6, "MB", under=1000)
    terminal.child.close(force=True)
