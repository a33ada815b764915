"""The checker of succession rules stands alone, and rejects what is wrong."""

import ast
import copy
import json
import random
import subprocess
import sys
from collections import Counter
from functools import cache
from pathlib import Path

import naive
import pytest

from permdb.counting.methods.spec.translation import translate_class
from permdb.deadlines import NEVER
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.pattern import Pattern
from permdb.session import Session
from permdb.specifications.finding import find_rules
from permdb.specifications.rules import checker as rule_checker
from permdb.specifications.rules.certificates import format_certificate, read_checked_certificate
from permdb.specifications.rules.simplifying import shift_labels

QUESTIONS = [
    ("Av(123)", None),
    ("Av(2-41-3)", None),
    ("fishburn", None),
    ("Av(231)", "des, comp"),
    ("occ(123) = 1", None),
]


@cache
def certificate_text(cls, stats=None):
    summand = translate_class(Session().parse_class(cls), Session().parse_stats(stats))
    return format_certificate(shift_labels(find_rules(summand.patterns, NEVER)[0]))


def certificate_of(cls, stats=None):
    return json.loads(certificate_text(cls, stats))


def list_places(value):
    """Every (container, key) in a JSON value."""
    keys = value if isinstance(value, dict) else range(len(value)) if isinstance(value, list) else ()
    for key in keys:
        yield value, key
        yield from list_places(value[key])


def states_a_truth(certificate):
    """Compares what a certificate says with the definitions, up to size 5."""
    patterns, rule = read_checked_certificate(certificate)
    bounds = [statistic.bound for statistic in patterns.statistics]

    def count(meshes, p):
        return sum(
            naive.evaluate(x.Occurrences(Pattern(m.letters, shaded=frozenset(m.shaded))), p) for m in meshes
        )

    def tally(rows):
        return Counter(
            row for row in rows if all(b is None or v <= b for v, b in zip(row, bounds, strict=True))
        )

    level = list(rule.roots)
    for n in range(1, 6):
        members = (p for p in naive.perms(n) if not count(patterns.avoided, p))
        expected = tally(tuple(count(s.meshes, p) for s in patterns.statistics) for p in members)
        if expected != tally(values for label, values in level if rule.types[label.type].is_member):
            return False
        level = [
            (child, tuple(map(sum, zip(values, powers, strict=True))))
            for label, values in level
            for child, powers in rule.children(label)
        ]
    return True


@pytest.mark.parametrize(("cls", "stats"), QUESTIONS)
def test_an_altered_certificate_is_rejected_unless_it_is_still_true(cls, stats):
    """A few changes are harmless, such as repeating an obstruction."""
    original, chance = certificate_of(cls, stats), random.Random(1)
    assert rule_checker.find_error(original) is None and states_a_truth(original)
    rejected = 0
    for _ in range(80):
        altered = copy.deepcopy(original)
        part = altered[chance.choice(["basis", "rule", "types", "types"])]
        container, key = chance.choice(list(list_places(part)) or list(list_places(altered["statistics"])))
        if type(container[key]) is int:
            container[key] += chance.choice([-1, 1])
        elif isinstance(container, list) and chance.random() < 0.3:
            container.append(container[key])
        else:
            del container[key]
        if rule_checker.find_error(altered):
            rejected += 1
        else:
            assert states_a_truth(altered)
    assert rejected >= 65


@pytest.mark.parametrize(
    ("change", "fault"),
    [
        (lambda c: c["basis"].append([4, 3, 2, 1]) or c["shadings"].append([]), "allows too much"),
        (lambda c: c["shadings"][0].pop(), "allows too much|forbids too much|pieces that are open"),
        (lambda c: c.update(symmetry=c["symmetry"] + "i"), "too much|pieces that are open"),
        (lambda c: c["types"][-1]["children"].pop(), "is missing"),
        (lambda c: c["types"][-1]["children"].append(c["types"][-1]["children"][0]), "does not have"),
        (lambda c: c["types"][-1].update(label=None), "has no label"),
        (lambda c: c["rule"]["types"][0].update(member=False), "the rule is wrong"),
        (lambda c: c["rule"]["types"][0]["productions"].pop(), "the rule is wrong"),
        (lambda c: c["rule"]["roots"].append(c["rule"]["roots"][0]), "the root is wrong"),
        (lambda c: c["rule"]["types"][0].update(member=1), "true or false"),
        (lambda c: c["rule"]["types"].append(c["rule"]["types"][0]), "that no node has"),
        (lambda c: c["statistics"].append({"patterns": [], "shadings": [], "bound": -1}), "is negative"),
        (lambda c: c["types"][0]["obstructions"].append([[[]]]), "layout"),
        (lambda c: c.pop("shadings"), "the key 'shadings' is missing"),
        (lambda c: c.update(types=[3]), "layout"),
        (lambda c: c["types"][0]["children"][0].update(type=-1), "there is no type -1"),
    ],
)
def test_the_fault_is_named(change, fault):
    certificate = certificate_of("Av(2-41-3)")
    change(certificate)
    assert any(words in rule_checker.find_error(certificate) for words in fault.split("|"))


def test_a_row_of_negative_length_cannot_cancel_children():
    certificate = certificate_of("Av(123)")
    productions = certificate["rule"]["types"][0]["productions"]
    extra = {"length": [0, 0, 1], "type": 0, "label": [[0, 0, 2]], "powers": []}
    productions += [extra, extra | {"length": [0, 0, -1]}]
    assert "the rule is wrong" in rule_checker.find_error(certificate)


def test_the_checker_runs_alone():
    source = Path(rule_checker.__file__).read_text("utf-8")
    imports = [node for node in ast.walk(ast.parse(source)) if isinstance(node, ast.Import | ast.ImportFrom)]
    modules = {getattr(node, "module", node.names[0].name).partition(".")[0] for node in imports}
    assert modules <= sys.stdlib_module_names
    Path("alone.py").write_text(source, "utf-8")
    for cls, code in (("baxter", 0), ("Av(123)", 1)):
        text = certificate_text(cls)
        Path("rule.json").write_text(text.replace("[[1,2,3]]", "[[1,3,2]]", code))
        assert (
            subprocess.run([sys.executable, "-IS", "alone.py", "rule.json"], capture_output=True).returncode
            == code
        )
    ran = subprocess.run([sys.executable, "-IS", "alone.py", "alone.py"], capture_output=True, text=True)
    assert ran.returncode == 1 and ran.stderr.startswith("cannot read alone.py as JSON")
