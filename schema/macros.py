"""The scalar SQL macros, such as `stack_sort`, that every database holds.

A macro takes a permutation as a list or as text, and gives the right answer or an error.

No macro calls another, so each works under any database name. `list_transform([x], lambda _p: ...)[1]`
evaluates an argument once, however deeply calls nest. An error is raised by casting its message to BOOLEAN:
with `error()` DuckDB would not let a query use the alias of a result.
"""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product

from permdb.schema.quoting import literal
from permdb.schema.store import Store

# This turns the text {0} into a list of entries.
_PARSE_TEXT = r"""CASE
    WHEN regexp_full_match({0}, '\s*\d{{1,10}}\s*') THEN string_split(trim({0}), '')::BIGINT[]
    WHEN regexp_full_match({0}, '\s*[\[{{]?\s*\d{{1,3}}((\s*,\s*|\s+)\d{{1,3}})*\s*[\]}}]?\s*')
        THEN regexp_extract_all({0}, '\d+')::BIGINT[]
    WHEN (
        'permdb: expected a permutation or a classical pattern such as [2, 3, 1] or ''231'', not ''' || {0}
        || '''; for other patterns, use `permdb add class`'
    )::BOOLEAN THEN NULL END"""
# This binds {value} to _{name}, checks that it is a list of distinct entries, and evaluates {body}.
_BIND_AND_CHECK = r"""list_transform([{value}], lambda _{name}: CASE
    WHEN ('permdb: ' || CASE
        WHEN list_unique(_{name}) <> len(_{name}) THEN _{name}::VARCHAR || ' has a repeat or a NULL'
        WHEN len(_{name}) = 1 AND regexp_full_match(_{name}[1]::VARCHAR, '21|\d{{3,}}')
            THEN _{name}::VARCHAR || ' has one entry; separate the entries with commas, as in [2, 3, 1]'
    END)::BOOLEAN THEN NULL
    WHEN _{name} IS NOT NULL THEN {body} END)[1]"""

# An entry leaves the stack when the next larger one arrives, and smaller entries leave first.
_STACK = """list_transform(
    list_sort(list_transform($p, lambda _v, _i: {
        'leaves': coalesce(
            _i + list_position(list_transform($p[_i + 1:], lambda _w: _w > _v), true), len($p) + 1
        ),
        'entry': _v
    }), 'ASC'),
    lambda _s: _s.entry
)"""
_TACK = f"list_transform([list_reverse(_p)], lambda _r: {_STACK.replace('$p', '_r')})[1]"
_BUBBLE = "list_transform(_p, lambda _v, _i: least(list_max(_p[:_i]), _p[_i + 1]))"
# Each run is numbered by the ascents before it, and sorted.
_POP = """list_transform(
    list_sort(list_transform(_p, lambda _v, _i: {
        'run': len(list_filter(range(1, _i), lambda _j: _p[_j] < _p[_j + 1])), 'entry': _v
    }), 'ASC'),
    lambda _s: _s.entry
)"""
_COMPLEMENT = """CASE WHEN (CASE WHEN list_max(_p) - list_min(_p) + 1 <> len(_p)
        THEN 'permdb: ' || _p::VARCHAR || ' is not a permutation: its entries are not consecutive'
    END)::BOOLEAN THEN NULL
    ELSE list_transform(_p, lambda _v: len(_p) - 1 + list_min(_p) + list_min(_p) - _v) END"""
# The partial occurrences, which are lists of positions, are extended by one letter at a time. list_reduce
# needs its steps to have the type of its state, so step d is written [[d]].
_CONTAINS = """len(list_reduce(
    list_transform(range(1, len(_pattern) + 1), lambda _d: [[_d]]),
    lambda _found, _step: flatten(list_transform(_found, lambda _at: list_transform(
        list_filter(
            range(coalesce(_at[-1], 0) + 1, len(_p) - len(_pattern) + _step[1][1] + 1),
            lambda _j: NOT list_contains(
                list_transform(
                    _at, lambda _i, _t: (_p[_i] < _p[_j]) = (_pattern[_t] < _pattern[_step[1][1]])
                ),
                false
            )
        ),
        lambda _j: list_append(_at, _j)
    ))),
    [[]::BIGINT[]]
)) > 0"""


@dataclass(frozen=True)
class _Macro:
    """The definition of a scalar macro. `str` gives the SQL that creates it.

    `perms` and `numbers` name its parameters of either kind, and `body` reads a permutation p as `_p`. A
    macro that `is_newer` is missing from older databases, so a user's macro of the same name wins over it.
    """

    name: str
    comment: str
    body: str
    perms: tuple[str, ...] = ("p",)
    numbers: tuple[str, ...] = ()
    is_newer: bool = False

    def _format_overloads(self) -> Iterator[str]:
        """Yield the SQL of one overload for each choice of which permutations are given as text."""
        for choice in product((True, False), repeat=len(self.perms)):
            parameters = list(zip(self.perms, choice, strict=True))
            body = self.body
            for name, is_text in reversed(parameters):
                value = _PARSE_TEXT.format(name) if is_text else name
                body = _BIND_AND_CHECK.format(name=name, value=value, body=body)
            declarations = [f"{name} VARCHAR" if is_text else name for name, is_text in parameters]
            yield f"({', '.join([*declarations, *self.numbers])}) AS {body}"

    def __str__(self) -> str:
        return (
            f"CREATE OR REPLACE MACRO {self.name}{', '.join(self._format_overloads())};"
            f"COMMENT ON MACRO {self.name} IS {literal(self.comment)};"
        )


MACROS = (
    _Macro("perm_reverse", "The reverse of a permutation.", "list_reverse(_p)"),
    _Macro("perm_complement", "The complement of a permutation.", _COMPLEMENT),
    _Macro("perm_inverse", "The inverse of a permutation, 1-based.", "list_grade_up(_p, 'ASC')"),
    _Macro("stack_sort", "One pass through a stack.", _STACK.replace("$p", "_p")),
    _Macro("tack_sort", "Stack sorting of the reverse.", _TACK),
    _Macro("bubble_sort", "One pass of bubble sort.", _BUBBLE),
    _Macro("pop_stack_sort", "One pass through a pop-stack.", _POP, is_newer=True),
    _Macro(
        "perm_contains",
        "Whether a permutation contains a classical pattern.",
        _CONTAINS,
        perms=("p", "pattern"),
    ),
    _Macro(
        "modulo",
        "The remainder from 0 up to m; SQL's % keeps the sign.",
        "(a % m + m) % m",
        perms=(),
        numbers=("a", "m"),
        is_newer=True,
    ),
)


def install_macros(store: Store) -> None:
    """Create or replace the scalar macros, except for a newer one whose name a user's macro has.

    A user's macro is recognized by not having permdb's comment.
    """
    query = (
        "SELECT function_name, comment FROM duckdb_functions() WHERE NOT internal AND schema_name = 'main'"
    )
    comments = dict(store.execute(query))
    statements = []
    for macro in MACROS:
        belongs_to_user = macro.name in comments and comments[macro.name] != macro.comment
        if not (macro.is_newer and belongs_to_user):
            statements.append(str(macro))
    store.execute("".join(statements))
