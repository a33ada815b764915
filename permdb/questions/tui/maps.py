"""Everything that the TUI shows about a map."""

from dataclasses import dataclass

import polars as pl

from permdb.engine.context import Context
from permdb.questions import keeps
from permdb.questions.orbits import homomesies, leak, orbits
from permdb.questions.show import searched_statistics


@dataclass(frozen=True)
class Behaviour:
    """There are no orbits unless the map keeps the class."""

    sentences: list[str]
    holds: bool
    kept: pl.DataFrame
    orbits: pl.DataFrame | None = None
    homomesic: pl.DataFrame | None = None


def behaviour(context: Context, text: str, cls: str | None, onto: str | None, n: int) -> Behaviour:
    word, source, top = keeps.setting(context, text, cls, n)
    pairs, target = keeps.mapped(context, word, source, top), context.cls(onto) if onto else None
    checked, kept = (
        keeps.bijectivity(context, pairs, target),
        keeps.keeps(context, pairs, ()).drop("checked_to"),
    )
    verdict, holds = keeps.verdict(word, source, target, checked), bool(checked["holds"].all())
    if reason := leak(word, source, pairs):
        return Behaviour([verdict, f"No orbits, since {reason}."], holds, kept)
    stats = [stat for stat in searched_statistics(context, top) if stat.kind == "number"]
    means = homomesies(word, source, pairs, stats).filter(pl.col("homomesic").all().over("statistic"))
    last = means.filter(pl.col("n") == pl.col("n").max()).select(
        "statistic", pl.col("mean").alias("last mean")
    )
    return Behaviour(
        [verdict],
        holds,
        kept,
        orbits(word, source, pairs).sort("n", descending=True, maintain_order=True),
        last,
    )
