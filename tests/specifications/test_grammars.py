"""Grammars that are found agree with the definitions, and their checker rejects what is wrong."""

import ast
import copy
import json
import random
import subprocess
import sys
from functools import cache
from itertools import combinations, combinations_with_replacement
from pathlib import Path

import naive
import pytest
from random_bases import random_basis

import permdb
from permdb.deadlines import NEVER
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import Pattern
from permdb.specifications.finding import SpecificationSearch
from permdb.specifications.grammars import checker, equations, factoring
from permdb.specifications.grammars.certificates import format_certificate
from permdb.specifications.grammars.gridded import get_cells, get_values
from permdb.specifications.grammars.translation import translate_grammar
from permdb.specifications.rules.node_types import Patterns
from permdb.specifications.series import Expansion


def find_grammar(basis):
    patterns = Patterns(frozenset(Mesh(tuple(letters), ()) for letters in basis))
    return next(iter(SpecificationSearch(patterns, ["grammar"]).find_next(NEVER)), None)


@cache
def grammar_of(text):
    return find_grammar(tuple(map(int, word)) for word in text.split())


def certificate_of(text):
    return json.loads(format_certificate(grammar_of(text)))


def count_by_grammar(grammar, n):
    return Expansion.without_statistics(translate_grammar(grammar)).extend(n).coefficients[0][1:]


def count_avoiders(basis, n):
    return (
        permdb.Database()
        .count(x.Avoid(tuple(Pattern(tuple(p)) for p in basis)), n, method="states")["count"]
        .to_list()
    )


def count_strip_naively(unknown, n):
    """The members of size n, by the number of entries in the marked rows."""
    counts = {}
    obstructions = {
        (tuple(v + 1 for v in get_values(p)), tuple(get_cells(p))) for p in unknown.strip.obstructions
    }
    for p in naive.perms(n):
        for row_of_value in combinations_with_replacement(range(unknown.strip.rows), n):
            parts = (part for size in range(1, n + 1) for part in combinations(p, size))
            contained = ((naive.flatten(part), tuple(row_of_value[v - 1] for v in part)) for part in parts)
            if len(set(row_of_value)) == unknown.strip.rows and obstructions.isdisjoint(contained):
                marked = sum(unknown.marked[row] for row in row_of_value)
                counts[marked] = counts.get(marked, 0) + 1
    return counts


@pytest.mark.parametrize("text", ["123", "2413 3142", "1324 1342"])
def test_every_unknown_counts_its_strip(text):
    grammar = grammar_of(text)
    for unknown in grammar.equations:
        rooted = type(grammar)(grammar.basis, grammar.root._replace(unknown=unknown), grammar.equations)
        for n, found in enumerate(count_by_grammar(rooted, 5), 1):
            coefficients = [found] if isinstance(found, int) else found.coeffs()
            assert {k: c for k, c in enumerate(coefficients) if c} == count_strip_naively(unknown, n)


@pytest.mark.parametrize("seeds", [range(15), pytest.param(range(15, 120), marks=pytest.mark.slow)])
def test_grammars_of_random_bases_are_right(seeds):
    found = 0
    for seed in seeds:
        basis = [pattern.letters for pattern in random_basis(seed, "classical", (3, 4, 4), (2, 3, 4))]
        if grammar := find_grammar(basis):
            found += 1
            assert count_by_grammar(grammar, 12) == count_avoiders(basis, 12), basis
            assert checker.find_error(json.loads(format_certificate(grammar))) is None, basis
    assert found > len(seeds) / 2


def test_a_search_that_loses_an_order_is_caught(monkeypatch):
    """Without one step of inference the search closes as readily, and is wrong."""
    monkeypatch.setattr(factoring, "_list_order_questions", lambda cells: frozenset())
    for name in ("_factor_case", "_place_entry"):  # These must not remember what is wrong.
        monkeypatch.setattr(equations, name, getattr(equations, name).__wrapped__)
    grammar = find_grammar([(1, 2, 4, 3), (1, 3, 2, 4), (2, 4, 1, 3)])
    assert count_by_grammar(grammar, 9) != count_avoiders(grammar.basis, 9)
    assert "loses an order" in checker.find_error(json.loads(format_certificate(grammar)))


def list_places(value):
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from list_places(value[key])


@pytest.mark.parametrize("text", ["231", "123", "2413 3142", "1324 1342"])
def test_an_altered_certificate_is_rejected_unless_it_is_still_true(text):
    original, chance = certificate_of(text), random.Random(2)
    rejected = 0
    for _ in range(100):
        altered = copy.deepcopy(original)
        container, key = chance.choice(list(list_places(altered)))
        if type(container[key]) is int:
            container[key] += chance.choice([-1, 1])
        elif type(container[key]) is bool:
            container[key] = not container[key]
        elif type(container[key]) is str:
            container[key] += chance.choice("rci")
        elif isinstance(container, list) and chance.random() < 0.3:
            container.append(container[key])
        else:
            del container[key]
        if checker.find_error(altered):
            rejected += 1
        else:
            assert checker.expand_root(altered, 9)[1:] == count_avoiders(altered["basis"], 8)
    assert rejected >= 80


def first_with(certificate, key):
    return next(unknown for unknown in certificate["unknowns"] if key in unknown)


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda c: c["basis"].append([3, 2, 1]), "unknown 0 does not count"),
        (lambda c: c["unknowns"][0]["terms"].pop(), "is missing"),
        (lambda c: c["unknowns"][0]["terms"].append(c["unknowns"][0]["terms"][0]), "has a term twice"),
        (lambda c: c["unknowns"][1]["obstructions"].pop(), "not members"),
        (lambda c: c["unknowns"][1]["obstructions"].append([[3, 2, 1], [0, 0, 0]]), "leaves out"),
        (lambda c: first_with(c, "fuse").update(fuse=[1, 2]), "equation"),
        (
            lambda c: c.update(solution={"terms": [1, 1, 2, 6], "polynomial": [[1], [-1], [0, 1]]}),
            "terms of the solution",
        ),
        (
            lambda c: c.update(solution={"terms": [1, 1, 2, 5], "polynomial": [[1], [-1], [0, 2]]}),
            "do not satisfy",
        ),
        (lambda c: c.update(solution={"terms": [1, 1, 2, 5], "polynomial": [[0]]}), "does not have F"),
        (lambda c: c.update(solution={"terms": [1, 1], "polynomial": [[], [0, 0, 7]]}), "too few terms"),
        (lambda c: first_with(c, "fuse").update(terms=[]), "both a fusion and a placement"),
        (lambda c: c["unknowns"][0].update(row=False), "not a whole number"),
        (lambda c: c["unknowns"][0].update(side="Leftmost"), "has the side 'Leftmost'"),
        (lambda c: c["unknowns"][0]["terms"][0].update(row=1), "no valid row"),
    ],
)
def test_the_fault_is_named(change, fault):
    certificate = certificate_of("123")
    change(certificate)
    assert fault in checker.find_error(certificate)


def test_the_checker_runs_alone():
    tree = ast.parse(Path(checker.__file__).read_text("utf-8"))
    imports = [node for node in ast.walk(tree) if isinstance(node, ast.Import | ast.ImportFrom)]
    assert {
        getattr(node, "module", node.names[0].name).partition(".")[0] for node in imports
    } <= sys.stdlib_module_names
    for change, code in (({}, 0), ({"basis": [[2, 4, 1, 3]]}, 1)):
        Path("grammar.json").write_text(json.dumps(certificate_of("2413 3142") | change), "utf-16")
        done = subprocess.run([sys.executable, "-IS", checker.__file__, "grammar.json"], capture_output=True)
        assert done.returncode == code
