"""`compare --prove` and `wilf --prove`: equal generating functions make a finite check a theorem."""

from collections.abc import Sequence
from dataclasses import replace

import polars as pl

from permdb.engine.context import Context
from permdb.errors import DisagreementError, NoProofError, TooLargeError
from permdb.formats.frames import joined_integers
from permdb.inference.proofs.systems import Fraction
from permdb.maths import expressions as x
from permdb.maths.blocks import MAX_SIZE
from permdb.maths.notation import parse_class
from permdb.monitor import note, stage
from permdb.questions.compare import compare, compare_sets
from permdb.questions.prove import prove

_WILF_SECONDS = 1  # for a search that need not close, of which a survey may have thousands


def _first_difference(functions: Sequence[Fraction]) -> int | None:
    orders = (functions[0].plus(other, -1).order for other in functions[1:])
    return min((n for n in orders if n is not None), default=None)


def compare_proving(
    context: Context,
    a: x.Class,
    b: x.Class,
    sizes: Sequence[int],
    stats: Sequence[x.Stat],
    stats_b: Sequence[x.Stat],
    sets: bool,
) -> pl.DataFrame:
    """The rows of `compare`, and `proved`. A first difference at another size gets a row of its own."""

    def rows(context: Context, sizes: Sequence[int]) -> pl.DataFrame:
        return compare_sets(context, a, b, sizes) if sets else compare(context, a, b, sizes, stats, stats_b)

    found, functions = rows(context, sizes), list[Fraction]()
    if not found["equal"].all() and found["n"][0] == 1:
        return found.with_columns(proved=False)
    for cls, own in [(a, stats), (b, stats_b or stats), *[(x.And((a, b)), ())] * sets]:
        try:
            functions.append(prove(cls, own, theorems=not sets).proof.function)
        except NoProofError as error:
            note(f"No proof for {cls}: {error}.")
            return found.with_columns(proved=False)
    if (n := _first_difference(functions)) is not None and n not in found["n"]:
        if n > MAX_SIZE:
            raise TooLargeError(
                f"the two first differ at size {n}, which is past the limit of {MAX_SIZE} for a witness"
            )
        both = [found, rows(replace(context, seconds=None), [n])][:: 1 if n > found["n"][-1] else -1]
        found = pl.DataFrame([joined_integers([each[name] for each in both]) for name in found.columns])
    if (n is None) != found["equal"].all():
        raise DisagreementError(f"the generating functions of {a} and {b} disagree with their counts")
    return found.with_columns(proved=n is None)


def wilf_proving(groups: pl.DataFrame, stats: Sequence[x.Stat]) -> pl.DataFrame:
    """Whether each group is a whole Wilf class.

    Different groups differ at a size that was counted. So it is, if it has one row or one generating
    function.
    """
    proved = dict[int, bool]()
    with stage("proving", groups["group"].n_unique(), "groups") as advance:
        for number, bases in (
            groups.select("group", "basis").group_by("group", maintain_order=True).all().rows()
        ):
            try:
                classes = [parse_class(text, {}) for text in bases] if len(bases) > 1 else []
                n = _first_difference(
                    [prove(cls, stats, hoping=_WILF_SECONDS).proof.function for cls in classes]
                )
                proved[number] = n is None
                if n is not None:
                    note(f"Group {number} is not one class: it splits at size {n}.")
            except NoProofError:
                proved[number] = False
            advance(1)
    return groups.with_columns(pl.Series("proved", [proved[number] for number in groups["group"]]))
