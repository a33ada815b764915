"""Long counts that are killed at random moments, and a cluster that loses a worker."""

import random
import subprocess
import sys
import threading
import time

import psutil
from harness import command, report

QUESTION = ["count", "Av(1324)", "-n", "28", "--oeis"]
KILLS = 30


def started(*options, cwd):
    arguments = [sys.executable, "-m", "permdb", *QUESTION, *options]
    return subprocess.Popen(arguments, cwd=cwd, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True)


def killed(folder, expected, chance):
    """Each count is killed twice, and then left to finish."""
    right = resumed = kills = counts = 0
    seconds = [command(*QUESTION, *memory, cwd=folder)[0] for memory in ([], ["--memory", "50MB"])]
    while kills < KILLS:
        options = ["--checkpoint", f"kept{counts}", *["--memory", "50MB"] * (counts % 2)]
        for _ in range(2):
            with started(*options, cwd=folder) as process:
                time.sleep(chance.uniform(0.2, 0.9) * seconds[counts % 2])
                kills += process.poll() is None
                process.kill()
        out, err = started(*options, cwd=folder).communicate()
        counts, right, resumed = (
            counts + 1,
            right + (out.strip() == expected),
            resumed + ("From the checkpoint" in err),
        )
    report(f"counts with the right terms, after {kills} kills", right, "", at_least=counts)
    report("of those, resumed from a checkpoint", resumed, "", at_least=1)


def lose_a_worker(process, lost):
    """The one that is first well into its work."""
    parent = psutil.Process(process.pid)
    while process.poll() is None and not lost:
        time.sleep(0.05)
        lost += [child for child in parent.children() if child.cpu_times().user > 3][:1]
    for child in lost:
        child.kill()


def run(folder):
    expected = command(*QUESTION, cwd=folder)[2]
    killed(folder, expected, random.Random(0))
    for options in ([], ["--checkpoint", "spread"]):
        lost, began = [], time.perf_counter()
        with started("--scheduler", "local", *options, cwd=folder) as process:
            threading.Thread(target=lose_a_worker, args=(process, lost), daemon=True).start()
            out, err = process.communicate()
        assert (out.strip(), len(lost)) == (expected, 1), err
        report(
            f"on a local cluster that loses a worker {' '.join(options[:1])}",
            time.perf_counter() - began,
            "s",
        )
