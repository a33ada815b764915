"""The facts that the TUI shows about a map on a class."""

from dataclasses import dataclass

import polars as pl

from permdb.commands.keeps import examine_map
from permdb.commands.orbits import LeakError, check_homomesies, compute_cycles, count_orbits
from permdb.commands.show import list_searched_statistics
from permdb.session import Session


@dataclass(frozen=True)
class Behaviour:
    """A map's behaviour on a class: whether it is a bijection, what it preserves, and its orbits.

    `holds` tells whether it is injective, or a bijection if a target class was given, and `preserved` says
    what each statistic becomes. `orbits` and `homomesic` are None unless it maps the class into itself.
    """

    sentences: list[str]
    holds: bool
    preserved: pl.DataFrame
    orbits: pl.DataFrame | None = None
    homomesic: pl.DataFrame | None = None


def examine_behaviour(session: Session, text: str, cls: str | None, onto: str | None, n: int) -> Behaviour:
    """Examine the map in `text` on a class up to size n, as `keeps` and `orbits` do together.

    The homomesic statistics are those that are so at every size, each with its mean at the last.
    """
    report = examine_map(session, text, cls, n, onto=onto or None)
    preserved = report.rows.drop("checked_to")
    try:
        cycles_by_size = compute_cycles(report.action)
    except LeakError as error:
        return Behaviour([report.sentence, f"No orbits, since {error}."], report.holds, preserved)
    stats = [stat for stat in list_searched_statistics(session, n) if stat.kind == "number"]
    homomesic = (
        check_homomesies(cycles_by_size, stats)
        .filter(pl.col("homomesic").all().over("statistic"))
        .filter(pl.col("n") == pl.col("n").max())
        .select("statistic", pl.col("mean").alias("last mean"))
    )
    orbit_counts = count_orbits(cycles_by_size).sort("n", descending=True, maintain_order=True)
    return Behaviour([report.sentence], report.holds, preserved, orbit_counts, homomesic)
