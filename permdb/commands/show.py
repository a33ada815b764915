"""show: everything about one permutation."""

import math
from collections.abc import Sequence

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

IMAGE_WORDS = (*SYMMETRIES[1:], *"STBP", *TWO_PASS_WORDS)


def images(perm: Perm) -> dict[str, str]:
    """Under the operators, and under those bijections whose domain holds it."""
    defined = [b for b in BIJECTIONS if perm.batch.holds(b.source.tree.cls)[0]]
    return {word: str(perm.apply(word)) for word in IMAGE_WORDS} | {b.symbol: str(b(perm)) for b in defined}


def _time_limit(expression: x.Expression, force: bool) -> float:
    """Return the seconds allowed for one value. An orbit gets few, since its length cannot be foreseen."""
    if force:
        return math.inf
    return (
        limits.MAX_ORBIT_SECONDS
        if any(isinstance(node, x.Orbit) for node in expression.walk())
        else limits.MAX_SECONDS
    )


def values(
    perm: Perm, expressions: Sequence[x.Expression], asked: bool = False, force: bool = False
) -> list[int | bool | None]:
    """The values on one permutation; None for the unknown ones, with the reason if they were `asked` for."""
    batch, result = perm.batch, list[int | bool | None]()
    for expression in expressions:
        try:
            with Deadline.after(_time_limit(expression, force)).announced():
                result.append(batch.evaluate(expression)[0].item())
        except (UnknownValuesError, TooLargeError) as error:
            if asked:
                note(f"No value for {expression}: {error}.")
            result.append(None)
    return result


def known_statistics(session: Session) -> list[x.Stat]:
    built_in = (x.BuiltInStat(name) for name in STATISTICS if name not in session.names)
    return [*built_in, *(e for e in session.names.values() if isinstance(e, x.Stat))]


def searched_statistics(session: Session, n: int) -> list[x.Stat]:
    """Those that a search tries unasked, up to size n."""
    return [
        stat
        for stat in known_statistics(session)
        if is_defined(stat, n)
        and not (isinstance(stat, x.BuiltInStat) and n > STATISTICS[stat.name].max_auto_size)
    ]


def known_classes(session: Session) -> list[x.Class]:
    return [expression for expression in session.names.values() if isinstance(expression, x.Class)]


def searched_classes(session: Session, n: int) -> list[x.Class]:
    """Those that a search tries unasked, up to size n."""
    slow = [known.expression for known in CLASSES.values() if n > known.max_auto_size]
    return [cls for cls in known_classes(session) if is_defined(cls, n) and cls not in slow]


def show(session: Session, perm: Perm, stats: Sequence[x.Stat], classes: Sequence[x.Class]) -> pl.DataFrame:
    """One row: n and word, then statistics (integers), images (text) and classes (booleans)."""
    everything = not stats and not classes
    numbers = [
        stat for stat in dict.fromkeys(known_statistics(session) if everything else stats) if stat != x.Size()
    ]
    flags = list(dict.fromkeys(known_classes(session) if everything else classes))
    names = iter(distinct_names(map(str, [*numbers, *flags]), ("n", "word")))
    return pl.DataFrame(
        [
            pl.Series("n", [len(perm)]),
            pl.Series("word", [str(perm)]),
            *(
                decode_column(stat, pl.Series(next(names), [value], pl.Int64))
                for stat, value in zip(
                    numbers, values(perm, numbers, not everything, session.options.force), strict=True
                )
            ),
            *(
                pl.Series(f"{word}(σ)", [image])
                for word, image in (images(perm) if everything else {}).items()
            ),
            *(
                pl.Series(next(names), [value], pl.Boolean)
                for value in values(perm, flags, not everything, session.options.force)
            ),
        ]
    )
