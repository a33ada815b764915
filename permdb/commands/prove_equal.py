"""`compare --prove`: classes agree at every size if their generating functions or their trees do."""

from collections.abc import Sequence
from contextlib import suppress
from functools import partial

import polars as pl

from permdb.commands.compare import compare, compare_sets, format_values
from permdb.commands.kept_formulas import find_kept_theorem
from permdb.commands.prove import note_theorems
from permdb.commands.tree_proofs import prove_by_trees
from permdb.deadlines import Deadline
from permdb.errors import DisagreementError, NoProofError, PermdbError, TooLargeError, format_reasons
from permdb.formats.frames import concat_integer_columns, integer_column
from permdb.inference.abandoning import run_until
from permdb.inference.proofs import consequences
from permdb.inference.proofs.algebraic_functions import GeneratingFunction
from permdb.inference.proofs.isomorphic_trees import RefinedClass
from permdb.inference.proofs.proof import Patience, Proof, prove
from permdb.maths.blocks import MAX_SIZE
from permdb.maths.expressions import nodes as x
from permdb.monitor import note
from permdb.session import Session

_QUICK_SECONDS = 0.3  # A search that may well fail gets so long before isomorphic trees are tried.


def find_proof(
    cls: x.Class, stats: Sequence[x.Stat], patience: Patience, deadline: Deadline, theorems: bool = True
) -> Proof:
    """Prove the generating function of a class's non-empty members. Raise NoProofError for any obstacle.

    `theorems` admits those on sortable classes.
    """
    try:
        x.require_numbers(stats, "a generating function")
    except PermdbError as error:
        raise NoProofError(str(error)) from None
    try:
        return prove(cls, stats, patience, theorems, deadline)
    except TooLargeError as error:
        raise NoProofError(str(error)) from None


def find_first_difference(functions: Sequence[GeneratingFunction]) -> int | None:
    """Return the smallest size at which some of the generating functions differ, or None if all are equal."""
    sizes = (consequences.find_first_difference(functions[0], other) for other in functions[1:])
    return min((n for n in sizes if n is not None), default=None)


def _read_difference(
    functions: Sequence[GeneratingFunction], stats_a: Sequence[x.Stat], stats_b: Sequence[x.Stat], n: int
) -> dict[str, int | str]:
    """Read the counts and the witness of `compare` from generating functions that differ at size n.

    When sets are compared, a third function is that of their intersection.
    """
    in_a, in_b, *in_both = (consequences.list_distributions(function, n)[n] for function in functions)
    count_a, count_b = sum(in_a.values()), sum(in_b.values())
    if in_both:
        shared = sum(in_both[0].values())
        witness, witness_a, witness_b = "", count_a - shared, count_b - shared
    else:
        values = min(key for key in in_a.keys() | in_b.keys() if in_a.get(key) != in_b.get(key))
        witness = format_values(stats_a, stats_b, values)
        witness_a, witness_b = in_a.get(values, 0), in_b.get(values, 0)
    return {
        "n": n,
        "count_a": count_a,
        "count_b": count_b,
        "witness": witness or f"n = {n}",
        "witness_a": witness_a,
        "witness_b": witness_b,
    }


def _make_failure_row(cells: dict[str, int | str], template: pl.DataFrame) -> pl.DataFrame:
    """Make a failing row of `compare`, with the columns of `template`, these cells and no examples."""
    row = template.clear(1).with_columns(equal=False)
    return row.with_columns(
        integer_column(name, [cell]) if isinstance(cell, int) else pl.Series(name, [cell])
        for name, cell in cells.items()
    )


def compare_and_prove(
    session: Session,
    a: x.Class,
    b: x.Class,
    sizes: Sequence[int],
    stats: Sequence[x.Stat],
    stats_b: Sequence[x.Stat],
    sets: bool,
) -> pl.DataFrame:
    """Compare two classes at some sizes, and add a column `proved` that says whether they agree at all sizes.

    If they first differ at another size, that gets a row too. With `sets`, the members are compared instead
    of the statistics. Counting gets at most half of the session's seconds, and the proof gets the rest.
    """
    seconds = session.options.seconds
    deadline = Deadline.after(seconds)
    stats_b = stats_b or stats

    def compare_at(sizes: Sequence[int], seconds: float | None) -> pl.DataFrame:
        timed = session.with_options(seconds=seconds)
        return compare_sets(timed, a, b, sizes) if sets else compare(timed, a, b, sizes, stats, stats_b)

    def make_difference_row(n: int) -> pl.DataFrame:
        """Make the row of size n: by counting if possible, which checks the proof and gives examples."""
        if n <= MAX_SIZE:
            with suppress(TooLargeError), deadline.share(1 / 2).enforced():
                return compare_at([n], None)
        timeout = TooLargeError(f"the two first differ at size {n}, but the time ran out before its row")
        cells = run_until(
            deadline.with_grace(), lambda: _read_difference(functions, stats, stats_b, n), timeout
        )
        note(f"Size {n} is out of reach for counting, so its row is read from the generating functions.")
        return _make_failure_row(cells, rows)

    rows = compare_at(sizes, seconds and seconds / 2)
    if not rows["equal"].all() and rows["n"][0] == 1:  # Counting has found the first difference.
        return rows.with_columns(proved=False)
    sides = [RefinedClass(a, tuple(stats)), RefinedClass(b, tuple(stats_b))]
    if sets:
        sides.append(RefinedClass(x.And((a, b)), ()))
    functions = list[GeneratingFunction]()

    def prove_functions(patience: Patience) -> str | None:
        """Prove the functions that are still missing, and return the reason if one cannot be."""
        for cls, class_stats in sides[len(functions) :]:
            # A kept proof may rest on a theorem about sorting, which a comparison of sets must not assume.
            kept_theorem = None if sets else find_kept_theorem(session, cls, class_stats)
            try:
                proof = (
                    kept_theorem.proof
                    if kept_theorem
                    else find_proof(cls, class_stats, patience, deadline, not sets)
                )
                functions.append(proof.function)
            except NoProofError as error:
                return f"No proof for {cls} by its generating function: {format_reasons(error)}."
        return None

    obstacles = list[str]()
    hurried = Patience.within(deadline)._replace(
        uncertain_automaton=_QUICK_SECONDS / 2, specification=_QUICK_SECONDS
    )
    if not sets and rows["equal"].all() and prove_functions(hurried):
        try:
            prove_by_trees(sides[0], sides[1], deadline.share(1 / 2))
            return rows.with_columns(proved=True)
        except NoProofError as error:
            obstacles.append(f"No proof by trees: {error}.")
    if obstacle := prove_functions(Patience.within(deadline)):
        for reason in (obstacle, *obstacles):
            note(reason)
        return rows.with_columns(proved=False)
    timeout = NoProofError("the time ran out in comparing the generating functions")
    try:
        n = run_until(deadline.with_grace(), partial(find_first_difference, functions), timeout)
    except NoProofError as error:
        note(f"No proof: {error}.")
        return rows.with_columns(proved=False)
    if not sets:
        note_theorems(a, b)
    if n is not None and n not in rows["n"]:
        earlier, later = sorted([rows, make_difference_row(n)], key=lambda frame: int(frame["n"][0]))
        rows = pl.DataFrame([concat_integer_columns([earlier[name], later[name]]) for name in rows.columns])
    if (n is None) != rows["equal"].all():
        raise DisagreementError(f"the generating functions of {a} and {b} disagree with their counts")
    if n is None:
        note("The generating functions are equal.")
    return rows.with_columns(proved=n is None)
