"""Automata. $PERMDB_TILINGS names a program that takes a basis like 0123_2301, and prints seconds and F."""

import json
import os
import subprocess

import sympy
from harness import report, timed

import permdb
from permdb.commands.prove import prove
from permdb.inference.proofs import certificates, checker
from permdb.inference.proofs.finiteness import has_bounded_slots
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.operators import apply_to_perm
from permdb.maths.patterns.bases import bases_of_shape, symmetry_classes

PATIENCE = 15


def attempt(basis):
    """Prove a class if it has a finite automaton."""
    if not any(has_bounded_slots(apply_to_perm(word, p.letters) for p in basis) for word in ("", "i")):
        return None
    theorem = prove(x.Avoid(basis))
    theorem.make_rows()
    return theorem


def against_tilings(program, theorems):
    theirs = ours = stopped = 0
    for theorem in theorems:
        basis = theorem.proof.cls.patterns
        text = "_".join("".join(str(letter - 1) for letter in pattern.letters) for pattern in basis)
        ours += timed(lambda basis=basis: attempt(basis))[0]
        try:
            done = subprocess.run(
                [program, text], capture_output=True, text=True, check=True, timeout=PATIENCE + 5
            )
        except subprocess.TimeoutExpired:
            theirs, stopped = theirs + PATIENCE, stopped + 1
            continue
        seconds, function = done.stdout.splitlines()[-2:]
        own = theorem.make_rows().filter(kind="rational")["formula"].item()[4:]
        assert sympy.cancel(sympy.sympify(function) - sympy.sympify(own)) == 0
        theirs += float(seconds)
    report(f"pairs on which Tilings was stopped, and counted as {PATIENCE} s", stopped, "")
    report(
        f"Tilings' {theirs:.0f} s / permdb, on the {len(theorems)} pairs", theirs / ours, "times", at_least=20
    )


def run(folder):
    database = permdb.Database()
    for count, finite in ((2, 13), (3, 164), (4, 1161)):
        classes = symmetry_classes(list(bases_of_shape([4] * count, False)), False)
        seconds, found = timed(lambda classes=classes: list(filter(None, map(attempt, classes))))
        assert len(found) == finite
        report(
            f"proving the {finite:,} of {len(classes):,} classes of {count} patterns of size 4",
            seconds,
            "s",
            under=300,
        )
        texts = [certificates.as_json(theorem.proof) for theorem in found]
        seconds, faults = timed(lambda texts=texts: [checker.find_error(json.loads(text)) for text in texts])
        assert not any(faults)
        report(
            f"checking their certificates, of up to {max(each.proof.states for each in found)} states",
            seconds,
            "s",
        )
        for theorem in found:
            assert (
                theorem.counts(14)
                == database.count(theorem.proof.cls, 14, method="states")["count"].to_list()
            )
        if count == 2 and (program := os.environ.get("PERMDB_TILINGS")):
            against_tilings(program, found)
