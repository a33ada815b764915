"""`compare --prove` and `wilf --prove`: equal generating functions make a finite check a theorem."""

from collections.abc import Sequence
from contextlib import suppress
from typing import NamedTuple

import polars as pl

from permdb.commands.compare import compare, compare_sets, format_values
from permdb.commands.prove import HOPING, SECONDS, note_theorems
from permdb.deadlines import NEVER, Deadline
from permdb.errors import DisagreementError, NoProofError, PermdbError, TooLargeError
from permdb.formats.frames import concat_integer_columns, integer_column
from permdb.inference.abandoning import run_until
from permdb.inference.proofs.consequences import distribution
from permdb.inference.proofs.linear_systems import RationalFunction
from permdb.inference.proofs.proof import prove
from permdb.maths.blocks import MAX_SIZE
from permdb.maths.expressions import nodes as x
from permdb.maths.notation import parse_class
from permdb.monitor import note, track_progress
from permdb.session import Session

_WILF_SECONDS = 1  # for a search that need not close, of which a survey may have thousands


class _Side(NamedTuple):
    cls: x.Class
    stats: Sequence[x.Stat]


def _function(
    side: _Side, hoping: float, theorems: bool = True, deadline: Deadline = NEVER
) -> RationalFunction:
    """The generating function of the non-empty members. Whatever stands in its way is a NoProofError."""
    try:
        x.require_numbers(side.stats, "a generating function")
    except PermdbError as error:
        raise NoProofError(str(error)) from None
    seconds = deadline.seconds if deadline.is_finite else SECONDS
    try:
        return prove(side.cls, side.stats, seconds, hoping, theorems, deadline).function
    except TooLargeError as error:
        raise NoProofError(str(error)) from None


def _first_difference(functions: Sequence[RationalFunction]) -> int | None:
    orders = (functions[0].plus(other, -1).order for other in functions[1:])
    return min((n for n in orders if n is not None), default=None)


def _read_failure(
    sides: Sequence[_Side], functions: Sequence[RationalFunction], n: int
) -> dict[str, int | str]:
    """The numbers and the witness of `compare` at a size where the functions differ, from their series.

    A third function is that of the intersection, when sets are compared.
    """
    in_a, in_b, *in_both = (distribution(function, n) for function in functions)
    count_a, count_b = sum(in_a.values()), sum(in_b.values())
    if in_both:
        shared = sum(in_both[0].values())
        witness, witness_a, witness_b = "", count_a - shared, count_b - shared
    else:
        values = min(key for key in in_a.keys() | in_b.keys() if in_a.get(key) != in_b.get(key))
        witness = format_values(sides[0].stats, sides[1].stats, values)
        witness_a, witness_b = in_a.get(values, 0), in_b.get(values, 0)
    return {
        "n": n,
        "count_a": count_a,
        "count_b": count_b,
        "witness": witness or f"n = {n}",
        "witness_a": witness_a,
        "witness_b": witness_b,
    }


def _failure_row(cells: dict[str, int | str], like: pl.DataFrame) -> pl.DataFrame:
    """A row of `compare` with these cells, which has no examples."""
    row = like.clear(1).with_columns(equal=False)
    return row.with_columns(
        integer_column(name, [cell]) if isinstance(cell, int) else pl.Series(name, [cell])
        for name, cell in cells.items()
    )


def compare_proving(
    session: Session,
    a: x.Class,
    b: x.Class,
    sizes: Sequence[int],
    stats: Sequence[x.Stat],
    stats_b: Sequence[x.Stat],
    sets: bool,
) -> pl.DataFrame:
    """The rows of `compare`, and `proved`. A first difference at another size gets a row of its own.

    Of the session's seconds, counting gets at most half, and the proof the rest.
    """

    def rows(sizes: Sequence[int], seconds: float | None) -> pl.DataFrame:
        timed = session.with_options(seconds=seconds)
        return compare_sets(timed, a, b, sizes) if sets else compare(timed, a, b, sizes, stats, stats_b)

    def row_of_difference(n: int) -> pl.DataFrame:
        """Counted if that is in reach, which checks the proof and gives examples."""
        too_late = TooLargeError(f"the two first differ at size {n}, but the time ran out before its row")
        if n <= MAX_SIZE:
            with suppress(TooLargeError), deadline.share(1 / 2).enforced():
                return rows([n], None)
        cells = run_until(deadline.with_grace(), lambda: _read_failure(sides, functions, n), too_late)
        note(f"Size {n} is out of reach for counting, so its row is read from the generating functions.")
        return _failure_row(cells, found)

    deadline = Deadline.after(session.options.seconds)
    found = rows(sizes, session.options.seconds and session.options.seconds / 2)
    if not found["equal"].all() and found["n"][0] == 1:
        return found.with_columns(proved=False)
    sides, functions = [_Side(a, stats), _Side(b, stats_b or stats)], list[RationalFunction]()
    for side in [*sides, _Side(x.And((a, b)), ())] if sets else sides:
        try:
            functions.append(_function(side, session.options.seconds or HOPING, not sets, deadline))
        except NoProofError as error:
            note(f"No proof for {side.cls}: {error}.")
            return found.with_columns(proved=False)
    try:
        uncompared = NoProofError("the time ran out in comparing the generating functions")
        n = run_until(deadline.with_grace(), lambda: _first_difference(functions), uncompared)
    except NoProofError as error:
        note(f"No proof: {error}.")
        return found.with_columns(proved=False)
    if not sets:
        note_theorems(a, b)
    if n is not None and n not in found["n"]:
        both = sorted([found, row_of_difference(n)], key=lambda rows: int(rows["n"][0]))
        found = pl.DataFrame(
            [concat_integer_columns([each[name] for each in both]) for name in found.columns]
        )
    if (n is None) != found["equal"].all():
        raise DisagreementError(f"the generating functions of {a} and {b} disagree with their counts")
    return found.with_columns(proved=n is None)


def wilf_proving(groups: pl.DataFrame, stats: Sequence[x.Stat], deadline: Deadline = NEVER) -> pl.DataFrame:
    """Whether each group is a whole Wilf class.

    Different groups differ at a size that was counted. So it is, if it has one row or one generating
    function.
    """
    proved, reasons = dict[int, bool](), dict[int, str]()
    with track_progress("proving", groups["group"].n_unique(), "groups") as advance:
        for number, bases in (
            groups.select("group", "basis").group_by("group", maintain_order=True).all().rows()
        ):
            try:
                classes = [parse_class(text, {}) for text in bases] if len(bases) > 1 else []
                if classes and deadline.has_passed:
                    raise NoProofError("the time ran out")
                n = _first_difference(
                    [_function(_Side(cls, stats), _WILF_SECONDS, deadline=deadline) for cls in classes]
                )
                proved[number] = n is None
                if n is not None:
                    note(f"Group {number} is not one class: it splits at size {n}.")
            except NoProofError as error:
                proved[number], reasons[number] = False, str(error)
            advance(1)
    if reasons:
        first = min(reasons)
        among = f", the first of {len(reasons):,} without one" if len(reasons) > 1 else ""
        note(f"No proof for group {first}{among}: {reasons[first]}.")
    return groups.with_columns(pl.Series("proved", [proved[number] for number in groups["group"]]))
