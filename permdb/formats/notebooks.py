"""The rows that `formula`, `prove` and `spec` return, in frames that a notebook shows as mathematics."""

from collections.abc import Callable, Iterable, Sequence
from typing import Any, ClassVar, NamedTuple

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


def format_aligned_specification(rows: pl.DataFrame) -> list[str]:
    """Format the rows of a specification as the lines of an aligned LaTeX environment."""
    lines = [
        rf"&\text{{root: }} {latex}" if name == "root" else f"&{latex}"
        for name, latex in rows.select("name", "latex").rows()
    ]
    return [rf"{line} \\" for line in lines[:-1]] + lines[-1:]


class _TypesetFrame(pl.DataFrame):
    """A frame that a notebook typesets, as long as it has rows and the `_typeset_columns`."""

    _typeset_columns: ClassVar[set[str]]
    _format_lines: ClassVar[Callable[[pl.DataFrame], list[str]]]

    def _repr_latex_(self) -> str | None:
        """Return the LaTeX that a notebook shows, or None if the frame is empty or lacks a column for it."""
        if self.is_empty() or not self._typeset_columns <= set(self.columns):
            return None
        return "\n".join([r"$$\begin{aligned}", *self._format_lines(), r"\end{aligned}$$"])

    def _repr_html_(self, **options: Any) -> Any:
        """Return the usual HTML table only if there is no LaTeX, since a notebook would prefer the table."""
        return None if self._repr_latex_() else super()._repr_html_(**options)


class FormulaFrame(_TypesetFrame):
    """The rows of `formula` or `prove`."""

    _typeset_columns: ClassVar = {"kind", "latex", "from_n", "spare", "proved"}
    _format_lines = format_aligned_latex

    @classmethod
    def of(cls, rows: Iterable[FormulaRow]) -> "FormulaFrame":
        return cls(list(map(tuple, rows)), _SCHEMA, orient="row")


class SpecificationFrame(_TypesetFrame):
    """The rows of `spec`."""

    _typeset_columns: ClassVar = {"name", "latex"}
    _format_lines = format_aligned_specification

    @classmethod
    def of(cls, rows: Sequence[tuple[str | None, ...]]) -> "SpecificationFrame":
        return cls(rows, dict.fromkeys(("kind", "name", "rule", "latex", "meaning"), str), orient="row")
