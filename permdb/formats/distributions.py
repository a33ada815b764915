"""Reshaping a distribution as a triangle, as polynomials or as a summary.

A distribution is a frame with the column n, a column for each statistic, and the column count.
"""

from collections.abc import Callable, Sequence
from functools import partial
from typing import Any

import polars as pl

from permdb.errors import PermdbError, TooLargeError
from permdb.formats.frames import integer_column
from permdb.monitor import note

_VARIABLES = "qtuvwxyz"
_MAX_TRIANGLE_COLUMNS = 5000  # a wider triangle is refused
SUMMARY_PROPERTIES = ("symmetric", "unimodal", "log_concave", "real_rooted")

Summaries = dict[int, dict[str, Any]]  # the row of a summary for each size


def _require_numbers(distribution: pl.DataFrame) -> None:
    """Raise PermdbError if the values of a statistic are sets or partitions."""
    for name, dtype in distribution.schema.items():
        if dtype == pl.List:
            raise PermdbError(f"the values of {name} are not numbers, so they can only be shown as rows")


def to_triangle(distribution: pl.DataFrame, sizes: Sequence[int]) -> pl.DataFrame:
    """Arrange the counts of a single statistic with a row for each size and a column for each value."""
    _require_numbers(distribution)
    if distribution.width != 3:
        raise PermdbError("a triangle shows one statistic; for more, ask for a polynomial")
    counts = {(n, value): count for n, value, count in distribution.rows()}
    seen = [value for _, value in counts]
    values = range(min(seen, default=0), max(seen, default=-1) + 1)
    if len(values) > _MAX_TRIANGLE_COLUMNS:
        raise TooLargeError(
            f"this triangle would have {len(values):,} columns; the limit is {_MAX_TRIANGLE_COLUMNS:,}"
        )
    columns = [integer_column(str(value), [counts.get((n, value), 0) for n in sizes]) for value in values]
    return pl.DataFrame([pl.Series("n", sizes), *columns])


def polynomial_variables(count: int) -> list[str]:
    """Return the variables for this many statistics: q, t, u, ..., or x1, x2, ... if the letters run out."""
    return list(_VARIABLES[:count]) if count <= len(_VARIABLES) else [f"x{k + 1}" for k in range(count)]


def _format_power(variable: str, power: int, latex: bool) -> str:
    """Format a power of a variable such as q or x12, in LaTeX or as plain text."""
    if latex and len(variable) > 1:
        variable = f"x_{{{variable[1:]}}}"
    if power == 1:
        return variable
    if latex:
        return f"{variable}^{{{power}}}"
    return f"{variable}^({power})" if power < 0 else f"{variable}^{power}"


def _format_monomial(variables: Sequence[str], powers: Sequence[int], coefficient: int, latex: bool) -> str:
    """Format a monomial such as 3*q^2*t, without its factors that are 1."""
    factors = [] if coefficient == 1 and any(powers) else [str(coefficient)]
    for variable, power in zip(variables, powers, strict=True):
        if power:
            factors.append(_format_power(variable, power, latex))
    return (" " if latex else "*").join(factors)


def to_polynomials(distribution: pl.DataFrame, sizes: Sequence[int], latex: bool = False) -> pl.DataFrame:
    """Return the generating polynomial of each size in q, t, ..., as LaTeX or as text that Sage reads."""
    _require_numbers(distribution)
    variables = polynomial_variables(distribution.width - 2)
    monomials: dict[int, list[str]] = {n: [] for n in sizes}
    for n, *powers, count in distribution.rows():
        monomials[n].append(_format_monomial(variables, powers, count, latex))
    return pl.DataFrame({"n": sizes, "polynomial": [" + ".join(monomials[n]) or "0" for n in sizes]})


def _summarize_counts(counts: dict[int, int]) -> dict[str, Any]:
    """Compute the range, moments, shape and γ-vector of a numeric statistic from its count for each value."""
    from permdb.maths import summaries  # FLINT is slow to load

    total, mean, variance = summaries.moments(counts)
    symmetric = summaries.is_symmetric(counts)
    has_low_degree = max(counts) - min(counts) <= summaries.MAX_GAMMA_DEGREE
    if symmetric and not has_low_degree:
        note(f"A γ-vector is given up to degree {summaries.MAX_GAMMA_DEGREE:,} only.")
    return {
        "min": min(counts),
        "max": max(counts),
        "total": total,
        "mean": str(mean),
        "variance": str(variance),
        **dict(zip(SUMMARY_PROPERTIES, (symmetric, *summaries.shape_properties(counts)), strict=True)),
        "gamma": summaries.gamma_vector(counts) if symmetric and has_low_degree else None,
    }


def _build_summary_frame(rows: Sequence[dict[str, Any]]) -> pl.DataFrame:
    """Make a frame of the rows of a summary, with null for whatever a row lacks."""

    def collect(name: str) -> list[Any]:
        return [row.get(name) for row in rows]

    integer_names = ("n", "count", "distinct", "min", "max", "total")
    gammas_fit = all(abs(number) < 1 << 63 for vector in collect("gamma") if vector for number in vector)
    return pl.DataFrame(
        [
            *(integer_column(name, collect(name)) for name in integer_names),
            *(pl.Series(name, collect(name), pl.String) for name in ("mean", "variance")),
            *(pl.Series(name, collect(name), pl.Boolean) for name in SUMMARY_PROPERTIES),
            pl.Series("gamma", collect("gamma"), pl.List(pl.Int64) if gammas_fit else pl.Object),
        ]
    )


def to_summary(
    distribution: pl.DataFrame, sizes: Sequence[int], known: Summaries | None = None
) -> pl.DataFrame:
    """Summarise a distribution in one row for each size, with its range, moments and shape.

    For sets, partitions and several statistics, only the members and the distinct values are counted.
    Rows are slow to work out, so those in `known` are taken from there, and the others are added to it.
    """
    known = {} if known is None else known
    is_numeric = distribution.width == 3 and distribution.dtypes[1] != pl.List
    pairs_by_size: dict[int, list[tuple[Any, int]]] = {n: [] for n in sizes}
    for n, value, *_, count in distribution.iter_rows():
        pairs_by_size[n].append((value, count))
    for n, pairs in pairs_by_size.items():
        if n not in known:
            row = {"n": n, "count": sum(count for _, count in pairs), "distinct": len(pairs)}
            if is_numeric:
                row |= _summarize_counts(dict(pairs)) if pairs else {"total": 0}
            known[n] = row
    return _build_summary_frame([known[n] for n in sizes])


def reshape(
    distribution: pl.DataFrame, sizes: Sequence[int], shape: str, known: Summaries | None = None
) -> pl.DataFrame:
    """Return a distribution in the named shape: rows, triangle, polynomial, latex or summary.

    `known` caches the rows of a summary between calls.
    """
    shapes: dict[str, Callable[..., pl.DataFrame]] = {
        "triangle": to_triangle,
        "polynomial": to_polynomials,
        "latex": partial(to_polynomials, latex=True),
        "summary": partial(to_summary, known=known),
    }
    if shape != "rows" and shape not in shapes:
        raise PermdbError(f"the shape is rows, triangle, polynomial, latex or summary, not {shape!r}")
    return distribution if shape == "rows" else shapes[shape](distribution, sizes)
