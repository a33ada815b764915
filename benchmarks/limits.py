"""What is refused and what is started, on an idle machine and with every core busy."""

import os
import shlex
import subprocess
import sys
import time
from contextlib import ExitStack

from harness import command, report

# Each takes under a tenth of the limit. They are watched until the refusals would be over.
FEASIBLE = """
count 'des = 1' --size 255
dist 'Av(123)' peak --size 120
dist 'Av(21)' des,lmax,lmin,rmax,rmin --size 61
count 'Av(231)' -n 255
count 'Av(1324)' -n 32
count 'Av(25314)' -n 28
count 'Av(1234)' -n 70
count 'Av(<132>)' -n 150
count 'Av(4231, 4123)' -n 40
count baxter -n 50
count 'Id(SS)' -n 32
count alternating -n 200
count 'Av(1324) & inv = 12' --size 60
dist all des,maj --size 30
dist 'Av(1324)' des -n 25
dist 'Av(1324)' inv --size 22
dist all des,des.i --size 40
count simple -n 12
dist 'Av(1324)' exc -n 13
count 'Id(SSS)' -n 13
compare 'Id(SiS)' baxter --stats des,lmax,comp -n 22
count 'Av(321) & fp = 0' -n 17
"""
# Each takes over ten times the limit.
HOPELESS = """
count 'Av(1324)' -n 50
count 'Av(1324)' --size 255
count 'Av(25314)' -n 40
count 'Av(52341)' -n 34
count 'Av(132456)' -n 40
count 'Av(1324)' -n 40 --method states
count 'Id(SS)' -n 100
dist 'Av(1324)' inv --size 40
dist 'Av(1324)' des,lmax -n 45
dist 'Av(2413)' cyc -n 22
count simple -n 17
count 'Id(SSS)' -n 22
count 'Av(1324)' -n 22 --method grow
count baxter -n 16 --method scan
dist all lis,cyc --size 18
compare 'Av(1324)' 'Av(1342)' -n 60
compare 'Id(SS)' 'Id(SrS)' --sets -n 25
list 'Av(1324)' --size 22
wilf 5 -n 40
"""
WATCHED = 12


def refusal(line, folder):
    """The seconds after which it was refused, or None."""
    began, arguments = time.perf_counter(), [sys.executable, "-m", "permdb", *shlex.split(line)]
    try:
        done = subprocess.run(arguments, cwd=folder, capture_output=True, text=True, timeout=WATCHED)
    except subprocess.TimeoutExpired:
        return None
    assert done.returncode == 0 or "would take" in done.stderr, (line, done.stderr)
    return time.perf_counter() - began if done.returncode else None


def survey(label, folder):
    refused = [line for line in FEASIBLE.strip().splitlines() if refusal(line, folder)]
    report(f"{label}: feasible requests refused {refused or ''}", len(refused), "", under=1)
    times = {line: refusal(line, folder) or WATCHED for line in HOPELESS.strip().splitlines()}
    for line in (line for line, seconds in times.items() if seconds >= 10):
        print(f"  late: {line}")
    report(
        f"{label}: the slowest refusal, of {max(times, key=times.get)}", max(times.values()), "s", under=10
    )


def run(folder):
    for line in FEASIBLE.strip().splitlines()[:3]:
        seconds, peak, _ = command(*shlex.split(line), cwd=folder)
        report(f"{line}, in {peak:,.0f} MB", seconds, "s")
    survey("idle", folder)
    with ExitStack() as stack:
        for _ in range(os.cpu_count()):
            stack.callback(
                stack.enter_context(subprocess.Popen([sys.executable, "-c", "while True: pass"])).kill
            )
        survey("busy", folder)
