"""Results that show as mathematics in a notebook."""

from typing import Any

import polars as pl


def aligned(formulas: pl.DataFrame) -> list[str]:
    """The rows of `formula`, as the lines of an aligned LaTeX environment."""
    lines = []
    for row in formulas.rows(named=True):
        if row["kind"] == "growth":
            lines.append(rf"&\text{{growth rate }} {row['latex']}")
        else:
            holds = rf"n \ge {row['from_n']};\ " * (row["kind"] in ("polynomial", "recurrence"))
            lines.append(rf"&{row['latex']} && ({holds}\text{{a guess, {row['spare']} spare terms}})")
    return [rf"{line} \\" for line in lines[:-1]] + lines[-1:]


class Formulas(pl.DataFrame):
    """A frame that a notebook typesets, as long as it has rows and all the columns for that."""

    def _repr_latex_(self) -> str | None:
        if self.is_empty() or not {"kind", "latex", "from_n", "spare"} <= set(self.columns):
            return None
        return "\n".join([r"$$\begin{aligned}", *aligned(self), r"\end{aligned}$$"])

    def _repr_html_(self, **options: Any) -> Any:
        return None if self._repr_latex_() else super()._repr_html_(**options)
