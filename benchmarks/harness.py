"""Timing, peak memory and the report's lines."""

import os
import subprocess
import sys
import time

missed = []


def timed(function, repeat=1):
    """The median time of `repeat` calls, and the last result."""
    times = []
    for _ in range(repeat):
        started = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - started)
    return sorted(times)[repeat // 2], result


def process(*arguments, cwd=None):
    """Run a program. Returns its seconds, its peak memory in MB and what it printed."""
    # A child's peak starts from its parent's size, so a small go-between starts the real process.
    measure = (
        "import resource, subprocess, sys, time; started = time.perf_counter(); "
        "subprocess.run(sys.argv[1:], check=True); "
        "print(time.perf_counter() - started, resource.getrusage(resource.RUSAGE_CHILDREN).ru_maxrss)"
    )
    environment = {name: value for name, value in os.environ.items() if name != "PERMDB_DB"}
    command = [sys.executable, "-c", measure, *map(str, arguments)]
    done = subprocess.run(command, cwd=cwd, env=environment, capture_output=True, text=True)
    if done.returncode:
        sys.exit(done.stdout + done.stderr)
    *printed, figures = done.stdout.splitlines()
    seconds, peak = map(float, figures.split())
    return seconds, peak / (1e6 if sys.platform == "darwin" else 1e6 / 1024), "\n".join(printed)


def python(*arguments, cwd=None):
    return process(sys.executable, *arguments, cwd=cwd)


def command(*arguments, cwd=None):
    """Run permdb, start-up included."""
    return python("-m", "permdb", *arguments, cwd=cwd)


def report(label, value, unit, under=None, at_least=None):
    target = f"under {under:g}" if under else f"at least {at_least:g}" if at_least else ""
    met = value < under if under else not at_least or value >= at_least
    if not met:
        missed.append(label)
    number = f"{value:,.0f}" if value >= 100 else f"{value:.3g}"
    print(f"  {label:66}{number:>9} {unit:7}{target}{'' if met else '  MISSED'}".rstrip(), flush=True)
