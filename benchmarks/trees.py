"""Generating trees: counting by labels, and the bijections on one permutation."""

from harness import report, timed
from strategies import random_member

import permdb
from permdb.maths.trees.bijections import BIJECTIONS

LABELS = [("Id(SiS)", None, 100), ("Id(SiS)", "des", 100), ("Id(SiS)", "des, lmax, comp", 35)]
LABELS += [("Id(SS)", None, 36), ("Id(SS)", "des", 30), ("Id(SS)", "maj", 16)]


def run(folder):
    db = permdb.Database()
    for cls, stats, n in LABELS:
        question = (db.distribution, cls, stats) if stats else (db.count, cls)
        seconds, _ = timed(lambda q=question, n=n: q[0](*q[1:], n, method="labels"))
        report(f"{cls} by labels to {n}{f', with {stats}' if stats else ''}", seconds, "s")
    for bijection in BIJECTIONS:
        perm = random_member(bijection, 100, 0)
        forward, image = timed(lambda b=bijection, p=perm: b(p), 3)
        backward, _ = timed(lambda b=bijection, p=image: b.inverse(p), 3)
        report(
            f"{bijection.name} or its inverse at size 100, the slower", max(forward, backward), "s", under=1
        )
