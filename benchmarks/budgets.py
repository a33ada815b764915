"""Time budgets: a command with --seconds S ends within 1.2 S + 1 seconds, start-up apart."""

import os
import shlex
import subprocess
import sys
from math import comb, factorial

from harness import report, timed

COMMANDS = [
    (1, "count 'Av(1324)' --size 30 --oeis"),
    (5, "count 'fertility(S) = 1 & Av(312,1432)'"),
    (2, "count 'involution & Av(1324)'"),
    (3, "dist all des --summary"),
    (3, "dist all des_set,des_set.i --format json"),
    (2, "dist 'Av(132)' 'inv,maj,des' --format markdown"),
    (2, "compare 'Av(1234)' 'Av(1243)' --stats des"),
    (3, "compare 'Id(SS)' 'Id(SrS)' --sets"),
    (4, "compare 'fishburn & Av(1324,1423)' 'Av(1423,1324) & fishburn' --prove"),
    (3, "compare 'Av(123,132)' 'Av(123,132) & des <= 300' --prove"),
    (4, "formula 'Av(132)' --stats 'occ(12),occ(123)'"),
    (3, "formula 'Av(1324)'"),
    (5, "formula 'Av(231)' --stats des,lmax --format json"),
    (3, "formula 'Av(4321,1324)' --stats '10000*des+lmax'"),
    (1, "formula --bfile no_formula.txt"),
    (2, "prove 'Av(4321,1324)' --stats '10000*des+lmax'"),
    (6, "prove 'fishburn & Av(1324,1423)'"),
    (1, "prove 'Av(4321,3142)' --certificate proof.json"),
    (3, "prove 'Av(4321,3142)' --stats des,lmax,rmin,comp,peak --format latex"),
    (2, "prove 'Av(54321,21354)' --format csv"),
]

# Start-up is the time of a question that takes none, and loads the same modules.
TRIVIAL = {
    "count": "count 'Av(12)' -n 2",
    "dist": "dist 'Av(12)' des -n 2",
    "compare": "compare 'Av(12)' 'Av(21)' -n 2",
    "formula": "formula --terms 1,2",
    "prove": "prove 'Av(12)'",
}


def time_command(line, folder, repeat=1):
    """Exit 1, for "no proof" or "it fails", is an answer too. An error is not."""
    environment = {name: value for name, value in os.environ.items() if name != "PERMDB_DB"}
    command = [sys.executable, "-m", "permdb", *shlex.split(line)]
    seconds, done = timed(
        lambda: subprocess.run(command, cwd=folder, env=environment, capture_output=True, text=True), repeat
    )
    if done.returncode not in (0, 1):
        sys.exit(f"permdb {line}\n{done.stderr}")
    return seconds


def run(folder):
    terms = (f"{n} {factorial(n) + comb(2 * n, n) ** 3 + 2 ** (n * n // 100)}\n" for n in range(1, 601))
    (folder / "no_formula.txt").write_text("".join(terms))
    time_command("count 'Av(1324)' --size 18 --method slots", folder)  # a kernel is compiled only once
    start_up = {name: time_command(line, folder, repeat=3) for name, line in TRIVIAL.items()}
    for name, seconds in start_up.items():
        report(f"start-up of {name}", seconds, "s")
    for budget, line in COMMANDS:
        seconds = time_command(f"{line} --seconds {budget}", folder) - start_up[line.split()[0]]
        report(f"{budget} s: {line}"[:66], max(0, seconds), "s", under=1.2 * budget + 1)
