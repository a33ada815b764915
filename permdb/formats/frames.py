"""Turning blocks and integers into frame columns."""

from collections import Counter
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np
import polars as pl

from permdb.errors import PermdbError
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.statistics.sets import decode_collection


def one_line_column(p: Block, name: str = "word") -> pl.Series:
    """One-line notation for each permutation of a block."""
    import pyarrow as pa  # counting does without

    from permdb.formats import one_line as spelling

    table = pa.table({name: spelling.format_block(p)})  # pl.Series would load pyarrow.compute
    return pl.DataFrame(table).to_series()


def integer_column(name: str, values: Sequence[int | None]) -> pl.Series:
    """Int64, or exact Python integers as objects if one does not fit."""
    return pl.Series(
        name, values, pl.Int64 if all(abs(value or 0) < 1 << 63 for value in values) else pl.Object
    )


def concat_integer_columns(parts: Sequence[pl.Series]) -> pl.Series:
    """Columns of either kind, one after the other."""
    if all(part.dtype != pl.Object for part in parts):
        return pl.concat(parts)
    return integer_column(parts[0].name, [value for part in parts for value in part])


def distinct_names(names: Iterable[str], taken: Iterable[str] = ()) -> list[str]:
    """The names, with _1, _2, ... after any that would repeat."""
    used, repeats, result = set(taken), Counter[str](), []
    for name in names:
        candidate = name
        while candidate in used:
            repeats[name] += 1
            candidate = f"{name}_{repeats[name]}"
        used.add(candidate)
        result.append(candidate)
    return result


def decode_column(expression: x.Expression, column: pl.Series) -> pl.Series:
    """Raw values as they are shown: booleans, integers, or sets and partitions as lists."""
    if not isinstance(expression, x.Stat) or expression.kind == "number":
        return column.cast(pl.Boolean if isinstance(expression, x.Class) else pl.Int64)
    codes = column.drop_nulls().unique().sort()
    lists = pl.Series(
        column.name, [decode_collection(expression.kind, code) for code in codes], pl.List(pl.Int64)
    )
    return lists.gather(column.rank("dense") - 1)


def value_columns(batch: Batch, values: Sequence[x.Expression], names: Sequence[str]) -> list[pl.Series]:
    return [
        decode_column(value, pl.Series(name, batch.evaluate(value)))
        for name, value in zip(names, values, strict=True)
    ]


def member_frame(p: Block, values: Sequence[x.Expression] = ()) -> pl.DataFrame:
    """n, word and the given classes and statistics."""
    extra = value_columns(Batch(p), values, distinct_names(map(str, values), ("n", "word")))
    return pl.DataFrame([pl.Series("n", np.full(p.shape[1], len(p), np.int64)), one_line_column(p), *extra])


def empty_member_frame(values: Sequence[x.Expression] = ()) -> pl.DataFrame:
    kinds = [decode_column(value, pl.Series(dtype=pl.Int64)).dtype for value in values]
    names = distinct_names(map(str, values), ("n", "word"))
    return pl.DataFrame(schema=[("n", pl.Int64), ("word", pl.String), *zip(names, kinds, strict=True)])


def replace_inner_dtype(kind: Any, integer: Any) -> Any:
    """A type like `kind`, a list at any depth or not, whose innermost items are of the type `integer`."""
    return pl.List(replace_inner_dtype(kind.inner, integer)) if isinstance(kind, pl.List) else integer


def stat_column_names(stats: Sequence[x.Stat]) -> list[str]:
    if not stats:
        raise PermdbError("name at least one statistic")
    return distinct_names(map(str, stats), ("n", "count"))
