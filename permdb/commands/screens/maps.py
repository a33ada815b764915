"""Everything that the TUI shows about a map."""

from dataclasses import dataclass

import polars as pl

from permdb.commands.keeps import examine_map
from permdb.commands.orbits import LeakError, cycles, homomesies, orbits
from permdb.commands.show import searched_statistics
from permdb.session import Session


@dataclass(frozen=True)
class Behaviour:
    """There are no orbits unless the map keeps the class."""

    sentences: list[str]
    holds: bool
    kept: pl.DataFrame
    orbits: pl.DataFrame | None = None
    homomesic: pl.DataFrame | None = None


def behaviour(session: Session, text: str, cls: str | None, onto: str | None, n: int) -> Behaviour:
    report = examine_map(session, text, cls, n, onto=onto or None)
    action, holds, sentence, kept = (
        report.action,
        report.holds,
        report.sentence,
        report.rows.drop("checked_to"),
    )
    try:
        found = cycles(action)
    except LeakError as error:
        return Behaviour([sentence, f"No orbits, since {error}."], holds, kept)
    stats = [stat for stat in searched_statistics(session, n) if stat.kind == "number"]
    means = homomesies(found, stats).filter(pl.col("homomesic").all().over("statistic"))
    last = means.filter(pl.col("n") == pl.col("n").max()).select(
        "statistic", pl.col("mean").alias("last mean")
    )
    return Behaviour(
        [sentence], holds, kept, orbits(found).sort("n", descending=True, maintain_order=True), last
    )
