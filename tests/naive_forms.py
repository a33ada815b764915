"""Random forms as text, and a literal interpreter of their syntax trees, one tuple at a time."""

import operator
from dataclasses import replace
from itertools import pairwise, product

import naive

from permdb.maths.expressions import comprehensions
from permdb.maths.expressions import nodes as x

RELATIONS = ["=", "!=", "<", "<=", ">", ">="]
OPERATIONS = {"*": operator.mul, "//": operator.floordiv, "%": operator.mod}


class OutsideError(Exception):
    pass


def row(name, p):
    if name == "pos":
        return [p.index(v) + 1 for v in range(1, len(p) + 1)]
    return p if name == "p" else [sum(a > b for a in p[:k]) for k, b in enumerate(p)]


def form_value(form, p, around):
    found = []
    for chosen in product(range(1, len(p) + 1), repeat=len(form.variables)):
        pairs = zip(form.links, pairwise(chosen), strict=True)
        if all(link == "," or a < b or (link, a) == ("<=", b) for link, (a, b) in pairs):
            at = around | dict(zip(form.variables, chosen, strict=True))
            try:
                body, *met = (value(part, p, at) for part in form.parts())
            except OutsideError:
                continue
            found += [body] * all(met)
    if form.head in ("max", "min"):
        return {"max": max, "min": min}[form.head](found, default=0)
    return {"count": sum, "sum": sum, "all": all, "any": any, "set": lambda v: sorted(set(v))}[form.head](
        found
    )


def value(e, p, at=None):
    """Every operand is worked out, so that no subscript is passed over."""
    match e:
        case comprehensions.Variable():
            return at[e.name]
        case comprehensions.Comprehension():
            return form_value(e, p, at or {})
        case x.StatOfImage():
            return value(e.stat, naive.apply(e.word, p), at)
        case x.SymmetryImage():
            return value(e.source, naive.apply(e.word[::-1], p))
    parts = [value(part, p, at) for part in e.parts()]
    match e:
        case comprehensions.EntryAt():
            if not 1 <= parts[0] <= len(p):
                raise OutsideError
            return row(e.array, p)[parts[0] - 1]
        case x.NamedExpression():
            return parts[0]
        case x.Junction():
            return (all if isinstance(e, x.And) else any)(parts)
        case x.Not():
            return not parts[0]
        case x.Product():
            return OPERATIONS[e.sign](*parts)
        case x.Sum():
            return parts[0] + sum(int(f"{s}1") * t for (s, _), t in zip(e.terms, parts[1:], strict=True))
        case x.Remainder():
            return parts[0] % e.modulus
        case x.Call():
            return naive.evaluate(replace(e, arguments=tuple(map(x.Constant, parts))), p)
        case x.Condition():
            return getattr(operator, naive.RELATIONS[e.relation])(*parts)
    return naive.evaluate(e, p)


class Writer:
    """`tame` text mostly compares entries, so that much of it is closed under a deletion, or nearly so."""

    def __init__(self, chance, tame=False):
        self.chance, self.tame = chance, tame
        self.row = chance.choice(["p", "p", "p", "pos"])

    def one_of(self, *options):
        return self.chance.choice(options)()

    def pick(self, *options):
        return self.chance.choice(options)

    def place(self, around):
        return f"{self.pick(*around * 3, '1', '2')}{self.pick('', '', '', '', '+1', '+1', '-1', '+2')}"

    def form(self, heads, around, depth):
        head, own = (
            self.pick(*heads),
            self.chance.sample("ijkrs", self.pick(1, 1, 2) if len(around) < 2 else 1),
        )
        bound, inside = own[0] + "".join(self.pick(",", "<", "<", "<=") + v for v in own[1:]), [*around, *own]
        body = (self.cls if head in ("count", "all", "any") else self.number)(inside, depth - 1)
        tests = [self.cls(inside, depth - 2)] * self.pick(0, 0, 1)
        if around and self.pick(self.tame, self.tame, False):
            tests.append(
                f"{own[-1]}{self.pick('', '', '+1', '-1')} {self.pick('<', '<=', '=')} {self.place(around)}"
            )
        return f"{head}({bound}: {body}{' if ' * bool(tests)}{' & '.join(tests)})"

    def number(self, around, depth):
        def inner():
            return self.number(around, depth - 1)

        leaves = [
            lambda: self.place(around),
            lambda: f"code[{self.place(around)}]",
            lambda: f"{self.pick(self.row, 'code', 'p', 'pos')}[{self.place(around)}]",
            lambda: self.pick("0", "1", "2", "3", "n", "-1", *([] if self.tame else ["des", "100", "40000"])),
        ]
        if depth <= 0:
            return self.one_of(*leaves)
        return self.one_of(
            *leaves,
            *[lambda: self.form(["count", "count", "sum", "max", "min"], around, depth)] * 4,
            lambda: f"{self.pick('p', 'pos', 'code')}[{inner()}]",
            lambda: f"({inner()} {self.pick('+', '-')} {inner()})",
            lambda: f"({self.pick('2', '-3', inner())} * ({inner()}))",
            lambda: f"(({inner()}) {self.pick('// 2', '// -2', '% 3', f'% (abs({inner()}) + 1)', '// n')})",
            lambda: self.pick(f"abs({inner()})", f"{self.pick('min', 'max')}({inner()}, {inner()})"),
            lambda: f"({inner()}).{self.pick('S', 'inverse', 'rc')}",
        )

    def cls(self, around, depth):
        def inner():
            return self.cls(around, depth - 1)

        def compared(*sides):
            return f" {self.pick(*RELATIONS)} ".join(sides)

        leaves = [
            lambda: compared(*(f"{self.row}[{self.place(around)}]" for _ in range(self.pick(2, 2, 3)))),
            lambda: compared(self.number(around, depth), self.number(around, 0)),
            lambda: compared(self.number(around, 0), self.number(around, depth)),
        ]
        if depth <= 0:
            return self.one_of(*leaves)
        return self.one_of(
            *leaves,
            *[lambda: self.form(["all", "any"], around, depth)] * 2,
            lambda: f"({inner()} {self.pick('&', '|')} {inner()})",
            lambda: f"~({inner()})",
            lambda: (
                self.pick("Av(231)", f"ci({self.cls([], 0)})", f"{self.form(['set'], around, 0)} = {{1,2}}")
                if not self.tame and self.pick(0, 1)
                else inner()
            ),
        )
