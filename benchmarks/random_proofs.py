"""Proofs of 500 random bases with patterns of sizes 3 to 6, held against slots and against the checkers."""

from harness import report
from random_bases import random_basis

import permdb
from permdb.commands.prove import prove
from permdb.inference.proofs.certificates import as_json
from permdb.maths.expressions import nodes as x

SECONDS = 3  # for each proof


def run(folder):
    database, certificate = permdb.Database(), folder / "random.json"
    by_automaton = by_specification = 0
    for seed in range(500):
        cls = x.Avoid(random_basis(seed, "classical", (3, 4, 5, 6), (2, 3, 4)))
        try:
            theorem = prove(cls, seconds=SECONDS)
        except permdb.NoProofError:
            continue
        assert theorem.counts(20) == database.count(cls, 20, method="slots")["count"].to_list(), str(cls)
        certificate.write_text(as_json(theorem.proof))
        assert database.check_certificate(certificate), str(cls)
        by_specification += bool(theorem.proof.specifications)
        by_automaton += not theorem.proof.specifications
    report(f"proved in {SECONDS} s by an automaton, equal to slots to size 20, and checked", by_automaton, "")
    report("the same by a grammar or a succession rule", by_specification, "", at_least=100)
