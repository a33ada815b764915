"""Every kind of expression does each of the duties that the head of nodes.py lists.

A new kind needs an entry in `SAMPLES`. A duty that it misses then fails as `test_duty[Kind-duty]`.
"""

import importlib
import pkgutil
import re
from collections import Counter
from dataclasses import dataclass, fields, replace
from functools import cache
from typing import NamedTuple

import naive
import naive_forms
import pytest

import permdb.maths
from permdb import Database, NoProofError, PermdbError
from permdb.commands.prove import prove
from permdb.maths.blocks import lexicographic_block
from permdb.maths.classes import CLASS_EXPRESSIONS
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import (
    Aggregate,
    Comprehension,
    EntryAt,
    EntryCondition,
    Quantifier,
    Variable,
)
from permdb.maths.expressions.empty_permutation import contains_empty_perm, empty_exponents
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.expressions.normal_form import find_opaque_node, normalize_class, normalize_stat
from permdb.maths.maps.operators import SYMMETRIES
from permdb.maths.maps.sides import SIDES
from permdb.maths.notation import parse_class, parse_stat
from permdb.maths.theory.closure import closed_superclass
from permdb.maths.theory.monotonicity import NONDECREASING, NONINCREASING, is_monotone
from permdb.schema.columns import BUILT_IN_COLUMNS, to_sql

SIZES = range(1, 6)
SIZE = SIZES[-1]


class Sample(NamedTuple):
    """An expression that holds a node of some kind, and its value on the empty permutation, if it has one.

    If the literal interpreters cannot evaluate the expression, `equivalent` is an equal one that they can.
    """

    expression: x.Expression
    on_empty: int | None
    equivalent: x.Expression | None = None

    @property
    def definition(self):
        return self.equivalent or self.expression


def cls(text):
    return parse_class(text, CLASS_EXPRESSIONS)


def stat(text):
    return parse_stat(text, CLASS_EXPRESSIONS)


SAMPLES = {
    x.NamedClass: Sample(cls("av_231"), True),
    x.NamedStat: Sample(x.NamedStat("falls", stat("des")), 0),
    x.ClassFunction: Sample(x.ClassFunction("starts_low", lambda p: p[0] == 1), False, cls("head = 1")),
    x.StatFunction: Sample(x.StatFunction("opening", lambda p: p[0]), 0, stat("head")),
    x.BuiltInClass: Sample(cls("simple"), False),
    x.BuiltInStat: Sample(stat("des"), 0),
    x.Distance: Sample(stat("distance(prefix_reversal)"), 0),
    x.Size: Sample(stat("n"), 0),
    x.Constant: Sample(x.Constant(3), 3),
    x.CollectionConstant: Sample(cls("des_set = {1,3}"), False),
    x.Call: Sample(stat("max(des, peak + 1)"), 1),
    x.Fertility: Sample(stat("fertility(S)"), 1),
    x.Orbit: Sample(stat("orbit(foata)"), 1),
    x.Occurrences: Sample(stat("occ(1-32)"), 0),
    x.StatOfImage: Sample(stat("des.Sir"), 0),
    x.Remainder: Sample(stat("(des - 2) % 3"), 1),
    x.Product: Sample(stat("2*des"), 0),
    x.Sum: Sample(stat("des - peak + 1"), 1),
    x.Everything: Sample(x.Everything(), True),
    x.Avoid: Sample(cls("Av(1342, 2-31)"), True),
    x.Grid: Sample(cls("Grid(1 -1; 0 1)"), True),
    x.SortedBy: Sample(cls("Id(Sr)"), True),
    x.FixedBy: Sample(cls("Fix(foata)"), True),
    x.MapImage: Sample(cls("S(Av(321))"), True),
    x.Preimage: Sample(cls("S^-1(Av(132))"), True),
    x.SymmetryImage: Sample(cls("ir(Av(1342))"), True),
    x.Condition: Sample(cls("des <= 1"), True),
    x.Not: Sample(cls("~Av(231)"), False),
    x.And: Sample(cls("av_231 & des = 1"), False),
    x.Or: Sample(cls("av_231 | des = 1"), True),
    Variable: Sample(stat("sum(i: i)"), 0),
    EntryAt: Sample(stat("p[1]"), None),
    Aggregate: Sample(stat("count(i < j: p[i] > p[j] + 1)"), 0),
    Quantifier: Sample(cls("all(i: p[i] <= i + 1)"), True),
    EntryCondition: Sample(cls("p[1] < p[3]"), False),
}


def discover_kinds():
    """Return the package's concrete subclasses of Expression: those that define `min_reliable_size`."""
    for module in pkgutil.walk_packages(permdb.maths.__path__, "permdb.maths."):
        importlib.import_module(module.name)
    subclasses, waiting = set(), [x.Expression]
    while waiting:
        children = waiting.pop().__subclasses__()
        subclasses.update(children)
        waiting += children
    return {
        kind
        for kind in subclasses
        if kind.__module__.startswith("permdb.") and "min_reliable_size" in vars(kind)
    }


@cache
def literal_values(definition, n):
    """Return the value of an expression on each permutation of size n, by the literal interpreters."""
    return {p: naive_forms.value(definition, p) for p in naive.perms(n)}


def computed_values(expression, n):
    return dict(zip(naive.perms(n), Batch(lexicographic_block(n)).evaluate(expression).tolist(), strict=True))


def parse_back(expression):
    names = {
        node.name: node for node in expression.walk() if isinstance(node, x.NamedExpression | x.Function)
    }
    parse = parse_class if isinstance(expression, x.Class) else parse_stat
    return parse(str(expression), CLASS_EXPRESSIONS | names)


def as_class(expression):
    """Return a class itself, and for a statistic a bound on it."""
    return expression if isinstance(expression, x.Class) else x.Condition(expression, "<=", x.Constant(1))


def count_literally(definition):
    return [sum(literal_values(definition, n).values()) for n in SIZES]


def check_printing(sample, db):
    expression = sample.expression
    assert parse_back(expression) == expression
    if isinstance(expression, x.Class):
        surroundings = [x.Not(expression), x.And((cls("fp = 0"), x.Or((expression, cls("exc = 1")))))]
    else:
        surroundings = [x.Product(stat("fp"), "*", expression), x.Sum(stat("fp"), (("-", expression),))]
    for larger in surroundings:
        assert computed_values(parse_back(larger), 4) == computed_values(larger, 4), str(larger)


def check_parts(sample, db):
    def find_expressions(value):
        if isinstance(value, tuple):
            return [expression for item in value for expression in find_expressions(item)]
        return [value] if isinstance(value, x.Expression) else []

    for node in sample.expression.walk():
        held = find_expressions(tuple(getattr(node, field.name) for field in fields(node)))
        assert Counter(node.parts()) == Counter(held)
        if hasattr(node, "word") and not isinstance(node, x.SymmetryImage):
            assert node.word in node.words


def check_min_reliable_size(sample, db):
    for node in sample.expression.walk():
        assert isinstance(node.min_reliable_size(), int)
        assert node.min_reliable_size() >= 0


def check_evaluation(sample, db):
    for n in SIZES:
        assert computed_values(sample.expression, n) == literal_values(sample.definition, n)


def check_comprehensions(sample, db):
    def sum_over_variable(node):
        """Put a node in a comprehension, and add the variable to each of its operands that is a number."""
        if not isinstance(node, x.NamedExpression | Comprehension):
            node = replace(node, **{field.name: shift(getattr(node, field.name)) for field in fields(node)})
        return Aggregate("count" if isinstance(node, x.Class) else "sum", ("z",), (), node)

    def shift(value):
        if isinstance(value, tuple):
            return tuple(map(shift, value))
        is_number = isinstance(value, x.Stat) and value.kind == "number"
        return x.Sum(value, (("+", Variable("z")),)) if is_number else value

    expected = literal_values(sum_over_variable(sample.definition), 4)
    assert computed_values(sum_over_variable(sample.expression), 4) == expected


def check_empty_permutation(sample, db):
    if isinstance(sample.expression, x.Class):
        assert contains_empty_perm(sample.expression)[0] == sample.on_empty
    else:
        expected = None if sample.on_empty is None else (sample.on_empty,)
        assert empty_exponents(x.Everything(), [sample.expression]) == expected


def check_normal_form(sample, db):
    if find_opaque_node([sample.expression]):
        return
    normalize = normalize_class if isinstance(sample.expression, x.Class) else normalize_stat
    values = literal_values(sample.definition, SIZE)
    for word in SYMMETRIES:
        normal_form = normalize(sample.expression, word)
        assert not any(isinstance(node, x.NamedExpression) for node in normal_form.walk())
        expected = {p: values[naive.apply(word, p)] for p in values}
        assert computed_values(parse_back(normal_form), SIZE) == expected, word


def check_sql(sample, db):
    sql = to_sql(sample.expression, BUILT_IN_COLUMNS)
    if sql is not None:
        stored = db.sql(f"SELECT {sql} AS value FROM permdb_stored WHERE n = {SIZE} ORDER BY rank")
        assert stored["value"].to_list() == list(literal_values(sample.definition, SIZE).values())


def check_monotonicity(sample, db):
    for side in SIDES:
        for direction in (NONDECREASING, NONINCREASING):
            if is_monotone(sample.expression, direction, side):
                before = literal_values(sample.definition, SIZE - 1)
                for p, value in literal_values(sample.definition, SIZE).items():
                    assert direction * (value - before[naive.delete(p, side)]) >= 0, (side, p)


def check_closure(sample, db):
    given, definition = as_class(sample.expression), as_class(sample.definition)
    for side in SIDES:
        superclass = closed_superclass(given, side)
        if superclass is not None:
            superclass = definition if superclass == given else superclass
            for p, in_superclass in literal_values(superclass, SIZE).items():
                assert in_superclass or not literal_values(definition, SIZE)[p], (side, p)
                assert not in_superclass or literal_values(superclass, SIZE - 1)[naive.delete(p, side)], (
                    side,
                    p,
                )


def check_counters(sample, db):
    base = cls("Av(321)")
    try:
        counts = Database().count(x.And((base, as_class(sample.expression))), SIZE, method="states")
    except PermdbError as error:
        assert "do not support" in str(error)
    else:
        assert counts["count"].to_list() == count_literally(x.And((base, as_class(sample.definition))))


def check_proofs(sample, db):
    base = cls("Av(231, 312)")
    try:
        theorem = prove(x.And((base, as_class(sample.expression))), [], None)
    except NoProofError:
        return
    assert theorem.counts(SIZE) == count_literally(x.And((base, as_class(sample.definition))))


DUTIES = {
    "printing": check_printing,
    "parts": check_parts,
    "min_reliable_size": check_min_reliable_size,
    "evaluation": check_evaluation,
    "comprehensions": check_comprehensions,
    "empty_permutation": check_empty_permutation,
    "normal_form": check_normal_form,
    "sql": check_sql,
    "monotonicity": check_monotonicity,
    "closure": check_closure,
    "counters": check_counters,
    "proofs": check_proofs,
}


class MissedDutyError(AssertionError):
    pass


def require_duty(kind, sample, duty, db):
    try:
        DUTIES[duty](sample, db)
    except Exception as error:
        raise MissedDutyError(f"{kind.__name__} misses the duty {duty}: see the head of nodes.py") from error


def test_every_kind_has_a_sample():
    assert discover_kinds() == set(SAMPLES)
    for kind, sample in SAMPLES.items():
        assert kind in map(type, sample.expression.walk())


@pytest.mark.parametrize("duty", DUTIES)
@pytest.mark.parametrize("kind", SAMPLES, ids=lambda kind: kind.__name__)
def test_duty(kind, duty, db):
    require_duty(kind, SAMPLES[kind], duty, db)


def test_the_head_of_nodes_lists_the_duties():
    assert re.findall(r"^- (\w+):", x.__doc__, re.MULTILINE) == list(DUTIES)


def list_missed_duties(sample, db):
    """Return the duties that the failure messages name for a toy kind."""
    kind = type(sample.expression)
    missed = []
    for duty in DUTIES:
        try:
            require_duty(kind, sample, duty, db)
        except MissedDutyError as error:
            missed.append(re.match(rf"{kind.__name__} misses the duty (\w+)", str(error))[1])
    return missed


def test_a_kind_that_no_module_knows_misses_only_the_duties_that_cannot_be_declined(db):
    @dataclass(frozen=True)
    class Doubled(x.Stat):
        """This toy also forgets its part, and gives no number for its size."""

        stat: x.Stat

        def min_reliable_size(self):
            return None

    assert list_missed_duties(Sample(Doubled(stat("des")), 0, stat("2*des")), db) == [
        "printing",
        "parts",
        "min_reliable_size",
        "evaluation",
        "comprehensions",
        "empty_permutation",
        "normal_form",
    ]


def test_a_kind_that_is_mistaken_for_its_parent_misses_the_duties_that_it_should_decline(db):
    class FixedPoints(x.Size):
        """Every module takes this toy for n."""

        def min_reliable_size(self):
            return 0

    missed = list_missed_duties(Sample(FixedPoints(), 0, stat("fp")), db)
    assert {"sql", "monotonicity", "closure", "counters", "proofs"} <= set(missed)


def test_a_kind_that_lacks_one_duty_is_reported_for_that_duty_alone(db):
    class Difference(x.Sum):
        """This toy is a sum in every way, but its text is not that of the notation."""

        def __str__(self):
            return " less ".join(map(str, self.parts()))

        def min_reliable_size(self):
            return 0

    assert list_missed_duties(Sample(Difference(stat("des"), (("-", stat("peak")),)), 0), db) == ["printing"]
