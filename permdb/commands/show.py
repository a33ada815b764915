"""The `show` command, which gives the statistics, images and classes of one permutation.

This module also lists the named statistics and classes, for `show` and for the commands that search them.
"""

import math
from collections.abc import Sequence
from functools import partial

import polars as pl

from permdb import limits
from permdb.deadlines import Deadline
from permdb.errors import TooLargeError, UnknownValuesError
from permdb.formats.frames import decode_column, distinct_names
from permdb.maths.classes import CLASSES
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import is_defined
from permdb.maths.maps.operators import SYMMETRIES, TWO_PASS_WORDS
from permdb.maths.perm import Perm
from permdb.maths.statistics import STATISTICS
from permdb.maths.trees.bijections import BIJECTIONS
from permdb.monitor import note
from permdb.session import Session

# The images of the permutation under these operator words are shown.
_IMAGE_WORDS = (*SYMMETRIES[1:], *"STBP", *TWO_PASS_WORDS)


def compute_images(perm: Perm) -> dict[str, str]:
    """Return a permutation's images under the usual operator words, and the bijections defined on it."""
    images = {word: str(perm.apply(word)) for word in _IMAGE_WORDS}
    for bijection in BIJECTIONS:
        if perm.batch.holds(bijection.source.tree.cls)[0]:
            images[bijection.symbol] = str(bijection(perm))
    return images


def _choose_time_limit(expression: x.Expression, force: bool) -> float:
    """Return the seconds allowed for one value. An orbit gets few, since its length cannot be foreseen."""
    if force:
        return math.inf
    has_orbit = any(isinstance(node, x.Orbit) for node in expression.walk())
    return limits.MAX_ORBIT_SECONDS if has_orbit else limits.MAX_SECONDS


def evaluate_on_perm(
    perm: Perm, expressions: Sequence[x.Expression], *, explain: bool = False, force: bool = False
) -> list[int | bool | None]:
    """Return the value of each expression on one permutation, or None where it is unknown or too costly.

    With `explain`, a note gives the reason for each None.
    """
    batch = perm.batch
    values: list[int | bool | None] = []
    for expression in expressions:
        try:
            with Deadline.after(_choose_time_limit(expression, force)).announced():
                values.append(batch.evaluate(expression)[0].item())
        except (UnknownValuesError, TooLargeError) as error:
            if explain:
                note(f"No value for {expression}: {error}.")
            values.append(None)
    return values


def list_named_statistics(session: Session) -> list[x.Stat]:
    """Return the built-in statistics that no added column hides, followed by the added statistics."""
    built_in = (x.BuiltInStat(name) for name in STATISTICS if name not in session.names)
    return [*built_in, *(added for added in session.names.values() if isinstance(added, x.Stat))]


def list_searched_statistics(session: Session, n: int) -> list[x.Stat]:
    """Return the statistics that a search up to size n tries by default: those defined and quick there."""
    return [
        stat
        for stat in list_named_statistics(session)
        if is_defined(stat, n)
        and not (isinstance(stat, x.BuiltInStat) and n > STATISTICS[stat.name].max_auto_size)
    ]


def list_named_classes(session: Session) -> list[x.Class]:
    """Return the built-in classes that no added column hides, and the added classes."""
    return [expression for expression in session.names.values() if isinstance(expression, x.Class)]


def list_searched_classes(session: Session, n: int) -> list[x.Class]:
    """Return the classes that a search up to size n tries by default: those defined and quick there."""
    too_slow = [entry.expression for entry in CLASSES.values() if n > entry.max_auto_size]
    return [cls for cls in list_named_classes(session) if is_defined(cls, n) and cls not in too_slow]


def show(session: Session, perm: Perm, stats: Sequence[x.Stat], classes: Sequence[x.Class]) -> pl.DataFrame:
    """Return one row about a permutation: `n`, `word`, its statistics, and whether it is in each class.

    If neither statistics nor classes are given, all named ones are shown, with the images between them.
    """
    shows_everything = not stats and not classes
    if shows_everything:
        stats, classes = list_named_statistics(session), list_named_classes(session)
    stats = [stat for stat in dict.fromkeys(stats) if stat != x.Size()]
    classes = list(dict.fromkeys(classes))
    names = iter(distinct_names(map(str, [*stats, *classes]), ("n", "word")))
    evaluate = partial(evaluate_on_perm, perm, explain=not shows_everything, force=session.options.force)
    columns = [pl.Series("n", [len(perm)]), pl.Series("word", [str(perm)])]
    for stat, value in zip(stats, evaluate(stats), strict=True):
        columns.append(decode_column(stat, pl.Series(next(names), [value], pl.Int64)))
    if shows_everything:
        columns += [pl.Series(f"{word}(σ)", [image]) for word, image in compute_images(perm).items()]
    columns += [pl.Series(next(names), [is_member], pl.Boolean) for is_member in evaluate(classes)]
    return pl.DataFrame(columns)
