"""Algebraic generating functions: which classes are proved, and how quickly.

$PERMDB_TILINGS_SEARCH may name a program that takes a basis such as 1324_2413, has Tilings search for its
specification, and prints the seconds that this took.
"""

import os
import subprocess
from statistics import median

from harness import command, python, report, timed

import permdb
from permdb.commands.prove import prove
from permdb.commands.spec import find_specification
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.bases import bases_of_shape, symmetry_classes

# Tilings, with its pack of point placements, finishes these in twenty seconds. It did not on ten others.
TILINGS_PAIRS = [
    *("1243_2413", "1324_2413", "1342_1432", "1342_2143", "1342_2413"),
    *("1342_2431", "1342_3142", "1432_2413", "1432_3412", "2413_3142"),
]
# This times a proof in a fresh process, so that nothing is cached, but without the imports.
TIME_ONE_PROOF = """
import sys, time
from permdb.commands.prove import prove
from permdb.session import Session
started = time.perf_counter()
prove(Session().parse_class(sys.argv[1]))
print(time.perf_counter() - started)
"""


def survey(title, shape, specified, proved):
    """Try to prove each symmetry class of a shape, and list those that fail."""
    times, unsolved, unspecified = [], [], []
    for cls in map(x.Avoid, symmetry_classes(list(bases_of_shape(shape, False)), False)):
        try:
            times.append(timed(lambda cls=cls: prove(cls).make_rows())[0])
        except permdb.NoProofError:
            try:
                find_specification(cls)
                unsolved.append(str(cls))
            except permdb.NoProofError:
                unspecified.append(str(cls))
    total = len(times) + len(unsolved) + len(unspecified)
    report(
        f"{title}: of {total}, those with a specification", total - len(unspecified), "", at_least=specified
    )
    report("  those with a proved function", len(times), "", at_least=proved)
    report("  the median time of a proof", median(times), "s")
    report("  the longest", max(times), "s")
    print(
        f"    not solved: {', '.join(unsolved)}\n    no specification: {', '.join(unspecified)}", flush=True
    )


def against_tilings(program):
    theirs, ours = [], []
    for pair in TILINGS_PAIRS:
        theirs.append(
            float(subprocess.run([program, pair], capture_output=True, text=True, check=True).stdout)
        )
        ours.append(float(python("-c", TIME_ONE_PROOF, f"Av({pair.replace('_', ', ')})")[2]))
    label = f"Tilings' search, {median(theirs):.1f} s / permdb's proof; medians of {len(ours)} pairs"
    report(label, median(theirs) / median(ours), "times", at_least=10)


def run(folder):
    survey("two patterns of size 4", [4, 4], 55, 40)
    survey("three", [4, 4, 4], 317, 305)
    seconds, _, printed = command("wilf", "4,4,4", "--prove", "-n", 12, "-f", "csv", cwd=folder)
    report("wilf 4,4,4 --prove -n 12", seconds, "s", under=600)
    rows = [(line.partition(",")[0], line.endswith("true")) for line in printed.splitlines()[1:]]
    assert len(set(rows)) == 242
    shared = {row for row in rows if rows.count(row) > 1}
    report(
        f"  of its {len(shared)} groups with several rows, those proved",
        sum(p for _, p in shared),
        "",
        at_least=30,
    )
    if program := os.environ.get("PERMDB_TILINGS_SEARCH"):
        against_tilings(program)
