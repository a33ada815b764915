"""Results that show as mathematics in a notebook."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import polars as pl


class FormulaRow(NamedTuple):
    """One of `formula`. `low` and `high` enclose an estimated rate of growth."""

    kind: str
    formula: str
    from_n: int | None
    fitted: int | None
    checked_to: int | None
    spare: int | None
    solved: str | None
    latex: str
    proved: bool = False
    low: float | None = None
    high: float | None = None


_SCHEMA = dict(
    zip(FormulaRow._fields, (str, str, int, int, int, int, str, str, bool, float, float), strict=True)
)


def format_aligned_latex(formulas: pl.DataFrame) -> list[str]:
    """The rows of `formula`, as the lines of an aligned LaTeX environment."""
    lines = []
    for row in formulas.rows(named=True):
        if row["kind"] == "growth":
            lines.append(rf"&\text{{growth rate }} {row['latex']}" + r" && (\text{proved})" * row["proved"])
        else:
            holds = rf"n \ge {row['from_n']};\ " * (row["kind"] in ("polynomial", "recurrence"))
            evidence = "proved" if row["proved"] else f"a guess, {row['spare']} spare terms"
            lines.append(rf"&{row['latex']} && ({holds}\text{{{evidence}}})")
    return [rf"{line} \\" for line in lines[:-1]] + lines[-1:]


class FormulaFrame(pl.DataFrame):
    """A frame that a notebook typesets, as long as it has rows and all the columns for that."""

    @classmethod
    def of(cls, rows: Iterable[FormulaRow]) -> "FormulaFrame":
        return cls(list(map(tuple, rows)), _SCHEMA, orient="row")

    def _repr_latex_(self) -> str | None:
        if self.is_empty() or not {"kind", "latex", "from_n", "spare", "proved"} <= set(self.columns):
            return None
        return "\n".join([r"$$\begin{aligned}", *format_aligned_latex(self), r"\end{aligned}$$"])

    def _repr_html_(self, **options: Any) -> Any:
        return None if self._repr_latex_() else super()._repr_html_(**options)
