"""Turning blocks, integers and the values of expressions into the columns of polars frames."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from permdb.errors import PermdbError
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.statistics.sets import decode_collection


def one_line_column(p: Block, name: str = "word") -> pl.Series:
    """Return a column with the one-line notation of each permutation of a block."""
    import pyarrow as pa  # imported here, so that counting does not load it

    from permdb.formats import one_line

    table = pa.table({name: one_line.format_block(p)})  # pl.Series would load pyarrow.compute
    return pl.DataFrame(table).to_series()


def integer_column(name: str, values: Sequence[int | None]) -> pl.Series:
    """Return a column of integers: Int64, or exact Python integers as objects if one does not fit."""
    all_fit = all(abs(value or 0) < 1 << 63 for value in values)
    return pl.Series(name, values, pl.Int64 if all_fit else pl.Object)


def concat_integer_columns(parts: Sequence[pl.Series]) -> pl.Series:
    """Concatenate columns of integers, each of which may hold Int64 or Python objects."""
    if all(part.dtype != pl.Object for part in parts):
        return pl.concat(parts)
    return integer_column(parts[0].name, [value for part in parts for value in part])


def distinct_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """Make names distinct from each other and from those `taken`, by adding _1, _2, ... to repeats."""
    used = set(taken)
    repeats = Counter[str]()
    result = []
    for name in names:
        candidate = name
        while candidate in used:
            repeats[name] += 1
            candidate = f"{name}_{repeats[name]}"
        used.add(candidate)
        result.append(candidate)
    return result


def decode_column(expression: nodes.Expression, column: pl.Series) -> pl.Series:
    """Convert an expression's raw values to what users see: booleans, integers, or lists.

    Sets and partitions are computed as integer codes, and each distinct code is decoded once.
    """
    if not isinstance(expression, nodes.Stat) or expression.kind == "number":
        return column.cast(pl.Boolean if isinstance(expression, nodes.Class) else pl.Int64)
    codes = column.drop_nulls().unique().sort()
    lists = pl.Series(
        column.name, [decode_collection(expression.kind, code) for code in codes], pl.List(pl.Int64)
    )
    return lists.gather(column.rank("dense") - 1)


def value_columns(batch: Batch, values: Sequence[nodes.Expression], names: Sequence[str]) -> list[pl.Series]:
    """Evaluate classes and statistics on a batch of permutations, and return a named column for each."""
    return [
        decode_column(value, pl.Series(name, batch.evaluate(value)))
        for name, value in zip(names, values, strict=True)
    ]


def member_frame(p: Block, values: Sequence[nodes.Expression] = ()) -> pl.DataFrame:
    """Return a frame with a row for each permutation of a block: n, word, and the given expressions."""
    extra = value_columns(Batch(p), values, distinct_names(map(str, values), ("n", "word")))
    return pl.DataFrame([pl.Series("n", np.full(p.shape[1], len(p), np.int64)), one_line_column(p), *extra])


def empty_member_frame(values: Sequence[nodes.Expression] = ()) -> pl.DataFrame:
    """Return a frame with no rows, and with the columns and types that `member_frame` would give."""
    dtypes = [decode_column(value, pl.Series(dtype=pl.Int64)).dtype for value in values]
    names = distinct_names(map(str, values), ("n", "word"))
    return pl.DataFrame(schema=[("n", pl.Int64), ("word", pl.String), *zip(names, dtypes, strict=True)])


def replace_inner_dtype(dtype: Any, inner: Any) -> Any:
    """Return a polars type with lists nested as deeply as in `dtype`, and with items of the type `inner`."""
    return pl.List(replace_inner_dtype(dtype.inner, inner)) if isinstance(dtype, pl.List) else inner


def stat_column_names(stats: Sequence[nodes.Stat]) -> list[str]:
    """Return distinct names for the columns of a distribution's statistics. There must be at least one."""
    if not stats:
        raise PermdbError("name at least one statistic")
    return distinct_names(map(str, stats), ("n", "count"))
