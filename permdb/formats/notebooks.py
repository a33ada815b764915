"""The rows that `formula` and `prove` return, and a frame of them that a notebook shows as mathematics."""

from collections.abc import Iterable
from typing import Any, NamedTuple

import polars as pl


class FormulaRow(NamedTuple):
    """One formula for a sequence, with the evidence for it: a row of what `formula` and `prove` return.

    A guess is determined by `fitted` terms and confirmed by `spare` further ones. `solved` is the root of a
    quadratic equation, and `low` and `high` enclose an estimated rate of growth.
    """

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
    """Format a frame of formulas, each with its evidence, as the lines of an aligned LaTeX environment."""
    lines = []
    for row in formulas.rows(named=True):
        if row["kind"] == "growth":
            remark = r" && (\text{proved})" if row["proved"] else ""
            lines.append(rf"&\text{{growth rate }} {row['latex']}{remark}")
        else:
            valid_range = rf"n \ge {row['from_n']};\ " if row["kind"] in ("polynomial", "recurrence") else ""
            evidence = "proved" if row["proved"] else f"a guess, {row['spare']} spare terms"
            lines.append(rf"&{row['latex']} && ({valid_range}\text{{{evidence}}})")
    return [rf"{line} \\" for line in lines[:-1]] + lines[-1:]


class FormulaFrame(pl.DataFrame):
    """A frame of formulas that a notebook typesets, as long as it has rows and the necessary columns."""

    @classmethod
    def of(cls, rows: Iterable[FormulaRow]) -> "FormulaFrame":
        return cls(list(map(tuple, rows)), _SCHEMA, orient="row")

    def _repr_latex_(self) -> str | None:
        """Return the LaTeX that a notebook shows, or None if the frame is empty or lacks a column for it."""
        if self.is_empty() or not {"kind", "latex", "from_n", "spare", "proved"} <= set(self.columns):
            return None
        return "\n".join([r"$$\begin{aligned}", *format_aligned_latex(self), r"\end{aligned}$$"])

    def _repr_html_(self, **options: Any) -> Any:
        """Return the usual HTML table only if there is no LaTeX, since a notebook would prefer the table."""
        return None if self._repr_latex_() else super()._repr_html_(**options)
