"""A distribution as a triangle, as polynomials or in summary."""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import polars as pl

from permdb.errors import PermdbError, TooLargeError
from permdb.formats.frames import integer_column
from permdb.monitor import note

_VARIABLES = "qtuvwxyz"
_MAX_COLUMNS = 5000
SUMMARY_PROPERTIES = ("symmetric", "unimodal", "log_concave", "real_rooted")

Summaries = dict[int, dict[str, Any]]  # the row of a summary for each size


def _require_numbers(distribution: pl.DataFrame) -> None:
    if name := next((name for name, kind in distribution.schema.items() if kind == pl.List), None):
        raise PermdbError(f"the values of {name} are not numbers, so they can only be shown as rows")


def to_triangle(distribution: pl.DataFrame, sizes: Sequence[int]) -> pl.DataFrame:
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
        [
            pl.Series("n", sizes),
            *(integer_column(str(v), [counts.get((n, v), 0) for n in sizes]) for v in values),
        ]
    )


def polynomial_variables(count: int) -> list[str]:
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
    names, terms = polynomial_variables(distribution.width - 2), {n: list[str]() for n in sizes}
    for n, *powers, count in distribution.rows():
        terms[n].append(_term(names, powers, count, latex))
    return pl.DataFrame({"n": sizes, "polynomial": [" + ".join(terms[n]) or "0" for n in sizes]})


def _facts(counts: dict[int, int]) -> dict[str, Any]:
    from permdb.maths import summaries  # FLINT is slow to load

    total, mean, variance = summaries.moments(counts)
    symmetric, narrow = (
        summaries.is_symmetric(counts),
        max(counts) - min(counts) <= summaries.MAX_GAMMA_DEGREE,
    )
    if symmetric and not narrow:
        note(f"A γ-vector is given up to degree {summaries.MAX_GAMMA_DEGREE:,} only.")
    return {
        "min": min(counts),
        "max": max(counts),
        "total": total,
        "mean": str(mean),
        "variance": str(variance),
        **dict(zip(SUMMARY_PROPERTIES, (symmetric, *summaries.shape_properties(counts)), strict=True)),
        "gamma": summaries.gamma_vector(counts) if symmetric and narrow else None,
    }


def to_summary(
    distribution: pl.DataFrame, sizes: Sequence[int], known: Summaries | None = None
) -> pl.DataFrame:
    """One row for each size. Of sets, partitions and several statistics only the values are counted.

    Rows are slow to work out, so those in `known` are taken from there, and the others are added to it.
    """
    known = {} if known is None else known
    numeric = distribution.width == 3 and distribution.dtypes[1] != pl.List
    found = {n: list[tuple[Any, int]]() for n in sizes}
    for n, value, *_, count in distribution.iter_rows():
        found[n].append((value, count))
    for n, pairs in found.items():
        if n not in known:
            row = {"n": n, "count": sum(count for _, count in pairs), "distinct": len(pairs)}
            if numeric:
                row |= _facts(dict(pairs)) if pairs else {"total": 0}
            known[n] = row
    rows = [known[n] for n in sizes]

    def column(name: str) -> list[Any]:
        return [row.get(name) for row in rows]

    fits = all(abs(number) < 1 << 63 for vector in column("gamma") for number in vector or ())
    gammas = pl.Series("gamma", column("gamma"), pl.List(pl.Int64) if fits else pl.Object)
    return pl.DataFrame(
        [
            *(
                integer_column(name, column(name))
                for name in ("n", "count", "distinct", "min", "max", "total")
            ),
            *(pl.Series(name, column(name), pl.String) for name in ("mean", "variance")),
            *(pl.Series(name, column(name), pl.Boolean) for name in SUMMARY_PROPERTIES),
            gammas,
        ]
    )


def reshape(
    distribution: pl.DataFrame, sizes: Sequence[int], shape: str, known: Summaries | None = None
) -> pl.DataFrame:
    shapes: dict[str, Callable[..., pl.DataFrame]] = {
        "triangle": to_triangle,
        "polynomial": polynomials,
        "latex": partial(polynomials, latex=True),
        "summary": partial(to_summary, known=known),
    }
    if shape != "rows" and shape not in shapes:
        raise PermdbError(f"the shape is rows, triangle, polynomial, latex or summary, not {shape!r}")
    return distribution if shape == "rows" else shapes[shape](distribution, sizes)
