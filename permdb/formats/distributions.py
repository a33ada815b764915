"""A distribution as a triangle or as polynomials."""

from collections.abc import Sequence

import polars as pl

from permdb.errors import PermdbError, TooLargeError
from permdb.formats.frames import integers

_VARIABLES = "qtuvwxyz"
_MAX_COLUMNS = 5000


def _require_numbers(distribution: pl.DataFrame) -> None:
    if name := next((name for name, kind in distribution.schema.items() if kind == pl.List), None):
        raise PermdbError(f"the values of {name} are not numbers, so they can only be shown as rows")


def triangle(distribution: pl.DataFrame, sizes: Sequence[int]) -> pl.DataFrame:
    """One row for each size and one column for each value of the single statistic."""
    _require_numbers(distribution)
    if distribution.width != 3:
        raise PermdbError("a triangle shows one statistic; for more, ask for a polynomial")
    counts = {(n, value): count for n, value, count in distribution.rows()}
    seen = [value for _, value in counts]
    values = range(min(seen, default=0), max(seen, default=-1) + 1)
    if len(values) > _MAX_COLUMNS:
        raise TooLargeError(
            f"this triangle would have {len(values):,} columns; the limit is {_MAX_COLUMNS:,}"
        )
    return pl.DataFrame(
        [pl.Series("n", sizes), *(integers(str(v), [counts.get((n, v), 0) for n in sizes]) for v in values)]
    )


def variables(count: int) -> list[str]:
    return list(_VARIABLES[:count]) if count <= len(_VARIABLES) else [f"x{k + 1}" for k in range(count)]


def _term(names: Sequence[str], powers: Sequence[int], count: int, latex: bool) -> str:
    factors = [] if count == 1 and any(powers) else [str(count)]
    for name, power in zip(names, powers, strict=True):
        letter = f"x_{{{name[1:]}}}" if latex and name[1:] else name
        exponent = f"{{{power}}}" if latex else f"({power})" if power < 0 else power
        if power:
            factors.append(letter if power == 1 else f"{letter}^{exponent}")
    return (" " if latex else "*").join(factors)


def polynomials(distribution: pl.DataFrame, sizes: Sequence[int], latex: bool = False) -> pl.DataFrame:
    """The generating polynomial of each size, in q, t, ...; the plain form is valid in Sage."""
    _require_numbers(distribution)
    names, terms = variables(distribution.width - 2), {n: list[str]() for n in sizes}
    for n, *powers, count in distribution.rows():
        terms[n].append(_term(names, powers, count, latex))
    return pl.DataFrame({"n": sizes, "polynomial": [" + ".join(terms[n]) or "0" for n in sizes]})


def reshape(distribution: pl.DataFrame, sizes: Sequence[int], shape: str) -> pl.DataFrame:
    if shape not in ("rows", "triangle", "polynomial"):
        raise PermdbError(f"the shape is rows, triangle or polynomial, not {shape!r}")
    return (
        distribution
        if shape == "rows"
        else (triangle if shape == "triangle" else polynomials)(distribution, sizes)
    )
