"""Proofs of 500 random bases with patterns of sizes 3 to 6, held against slots and against the checkers."""

from harness import report
from random_bases import random_basis

import permdb
from permdb.commands.check_certificate import check_certificate_file
from permdb.commands.prove import prove
from permdb.inference.proofs.certificates import as_json
from permdb.maths.expressions import nodes as x

SECONDS = 2  # Each proof gets so long.
CHECK_SECONDS = 30  # The checker is plain Python, and can take many minutes for a large automaton.


def run(folder):
    database, certificate = permdb.Database(), folder / "random.json"
    by_automaton = by_specification = 0
    unchecked = []
    for seed in range(500):
        cls = x.Avoid(random_basis(seed, "classical", (3, 4, 5, 6), (2, 3, 4)))
        try:
            theorem = prove(cls, seconds=SECONDS)
        except permdb.NoProofError:
            continue
        assert theorem.counts(20) == database.count(cls, 20, method="slots")["count"].to_list(), str(cls)
        certificate.write_text(as_json(theorem.proof))
        try:
            assert check_certificate_file(certificate, CHECK_SECONDS)[0], str(cls)
        except permdb.TooLargeError:
            unchecked.append(str(cls))
        by_specification += bool(theorem.proof.specifications)
        by_automaton += not theorem.proof.specifications
    report(f"proved in {SECONDS} s by an automaton, and equal to slots to size 20", by_automaton, "")
    report("the same by a grammar or a succession rule", by_specification, "", at_least=100)
    report(f"  of all those, the certificates not checked in {CHECK_SECONDS} s", len(unchecked), "")
    print(f"    not checked: {', '.join(unchecked)}", flush=True)
