"""Automata that drop the prefixes which force a mesh pattern, and that count inversions by slot."""

import random
from collections import Counter
from itertools import permutations, product

import naive
import pytest

from permdb import Database, NoProofError
from permdb.commands.prove import prove
from permdb.counting.methods.transfer.inclusion_exclusion import summands_of
from permdb.deadlines import Deadline
from permdb.inference.proofs.automaton_proofs import race_searches, start_searches
from permdb.inference.proofs.consequences import list_distributions
from permdb.inference.proofs.forced_patterns import can_be_forced, is_forced
from permdb.inference.proofs.linear_systems import solve_automaton
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import Pattern

session = Database().session()


def draw_mesh(rng):
    k = rng.choice((1, 2, 2, 3, 3))
    cells = [cell for cell in product(range(k + 1), repeat=2) if rng.random() < 0.25]
    return Mesh(tuple(rng.sample(range(1, k + 1), k)), tuple(cells))


def line_of(perm, length):
    """The line of a permutation's first entries."""
    line = []
    for value in sorted(perm):
        position = perm.index(value)
        if position < length or not line or line[-1] is not None:
            line.append(position if position < length else None)
    return tuple(line)


def by_automaton(cls, stats, top):
    """The distributions of sizes 1 to `top`, from an automaton and never from a specification."""
    (summand,) = summands_of(cls)
    automaton = race_searches(start_searches(summand, stats, True), Deadline.after(60))
    return list_distributions(solve_automaton(automaton), top)[1:]


def by_definition(cls, stats, top):
    return [
        dict(Counter(tuple(naive.evaluate(stat, p) for stat in stats) for p in naive.members(cls, n)))
        for n in range(1, top + 1)
    ]


def test_no_avoider_has_a_prefix_that_forces_the_pattern():
    rng, forced = random.Random(0), 0
    for mesh in filter(can_be_forced, (draw_mesh(rng) for _ in range(60))):
        avoiders = x.Avoid((Pattern(mesh.letters, shaded=frozenset(mesh.shaded)),))
        for n in range(1, 7):
            members = set(map(tuple, naive.members(avoiders, n)))
            lines = {line_of(p, k) for p in members for k in range(n)}
            assert not any(is_forced(mesh, line) for line in lines), mesh
        forced += any(is_forced(mesh, line_of(p, k)) for p in permutations(range(1, 5)) for k in range(4))
    assert forced > 30


@pytest.mark.parametrize(
    ("text", "stats"),
    [
        ("fishburn & Av(1243, 2134)", None),
        ("Av(1342) & des <= 1 & inv % 2 = 1", None),
        ("Av(132, 4321) & noninv % 3 = 0", "des"),
        ("Av(123, 132) & (inv + des) % 2 = 0", None),
        ("Av(231, 312) & inv > 4", None),
        ("inv = 3", "des"),
        ("Av(123, 132) & (des - inv) % 3 = 1", None),
        ("Av(231, 312) & ~(2*inv + des <= 5)", None),
        ("Av(321) & inv <= 3", "inv"),
        ("Av(132, 213) & inv.r % 4 = 1 & inv % 2 = 0", None),
    ],
)
def test_automata_that_close(text, stats):
    cls, parsed = session.parse_class(text), session.parse_stats(stats)
    assert by_automaton(cls, parsed, 7) == by_definition(cls, parsed, 7)


@pytest.mark.parametrize("seed", range(12))
def test_random_meshes_in_a_class_with_few_slots(seed):
    mesh = draw_mesh(random.Random(seed))
    patterns = (
        Pattern((3, 2, 1)),
        Pattern((3, 1, 4, 2)),
        Pattern(mesh.letters, shaded=frozenset(mesh.shaded)),
    )
    assert by_automaton(x.Avoid(patterns), (), 7) == by_definition(x.Avoid(patterns), (), 7)


@pytest.mark.parametrize("text", ["Av(123, 132)", "Av(123, 132) & inv % 2 = 0", "Av(123, 132) & inv > 2"])
def test_unbounded_inversions_are_no_statistic(text):
    (summand,) = summands_of(session.parse_class(text))
    with pytest.raises(NoProofError, match="does not support inv"):
        start_searches(summand, session.parse_stats("inv"), True)


@pytest.mark.parametrize("basis", ["1423, 2143", "1243, 3124", "1324, 1423"])
def test_fishburn_classes_are_proved(basis):
    cls = session.parse_class(f"fishburn & Av({basis})")
    assert prove(cls).counts(14) == Database().count(cls, 14, method="slots")["count"].to_list()
