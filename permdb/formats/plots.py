"""Figures, by matplotlib. They belong to no pyplot window, so nothing has to be closed."""

import io
import shutil
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any

import matplotlib
import numpy as np
from matplotlib.axes import Axes
from matplotlib.colors import PowerNorm
from matplotlib.figure import Figure
from matplotlib.patches import Rectangle
from matplotlib.ticker import MaxNLocator

from permdb.errors import PermdbError
from permdb.formats.drawings import PermDrawing
from permdb.maths.blocks import Values
from permdb.monitor import note

_INK, _MARK = "#1f4e79", "#d62728"
_LABEL = 50
_VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}  # notation is not TeX


@contextmanager
def disable_missing_tex() -> Iterator[None]:
    """The user's settings, but no TeX where there is none."""
    if missing := matplotlib.rcParams["text.usetex"] and not shutil.which("latex"):
        note("matplotlib's text.usetex is set and latex is not on the PATH, so the picture does without.")
    with matplotlib.rc_context({"text.usetex": False} if missing else {}):
        yield


@contextmanager
def _blaming_the_settings() -> Iterator[None]:
    """matplotlib checks most settings only when it comes to use them."""
    try:
        yield
    except (RuntimeError, ValueError) as error:
        cause = " ".join(str(error).split())[:200]
        raise PermdbError(
            f"matplotlib cannot draw with its settings (see {matplotlib.matplotlib_fname()}): {cause}"
        ) from error


class Picture(Figure):
    """A figure that a notebook shows without pyplot."""

    def _repr_png_(self) -> bytes:
        self.savefig(data := io.BytesIO(), format="png", dpi=100)
        return data.getvalue()


def _axes(
    size: tuple[float, float], title: str = "", labels: Sequence[str] = ("", "")
) -> tuple[Picture, Axes]:
    figure = Picture(size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, fontsize=10, **_VERBATIM)
    for axis, label in zip((axes.xaxis, axes.yaxis), labels, strict=True):
        axis.set_label_text(label if len(label) <= _LABEL else f"{label[: _LABEL - 1]}…", **_VERBATIM)
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return figure, axes


@_blaming_the_settings()
def draw_diagram(drawing: PermDrawing) -> Picture:
    end = len(drawing.entries) + 1
    side = min(5, max(2, 0.45 * end))
    figure, axes = _axes((side, side))
    for cell in drawing.shaded:
        axes.add_patch(Rectangle(cell, 1, 1, color="0.78", linewidth=0))
    if drawing.has_grid:
        for lines in (axes.hlines, axes.vlines):
            lines(range(1, end), 0, end, color="0.55", linewidth=0.7)
        axes.set_axis_off()
    area, entries = max(4, (26 * side / end) ** 2 * (1 if drawing.has_grid else 5)), drawing.entries
    faces = ["white" if i in drawing.hollow else "black" for i in range(1, end)]
    axes.scatter(range(1, end), entries, area, faces, edgecolors="black", zorder=3)
    ringed = [entries[i - 1] for i in drawing.marked]
    axes.scatter(
        drawing.marked, ringed, max(60, 4 * area), "none", edgecolors=_MARK, linewidths=1.6, zorder=4
    )
    axes.set(xlim=(0, end), ylim=(0, end), aspect="equal", xticks=[], yticks=[])
    return figure


@_blaming_the_settings()
def draw_heat_map(shares: Values, corner: Sequence[int], labels: Sequence[str], title: str) -> Picture:
    """`shares[i, j]` belongs to the point `corner` + (i, j). What never occurs stays white."""
    figure, axes = _axes((5.6, 4.8), title, labels)
    (left, right), (low, high) = (
        (at - 0.5, at + k - 0.5) for at, k in zip(corner, shares.shape, strict=True)
    )
    image = axes.imshow(
        np.ma.masked_equal(shares.T, 0),
        "YlGnBu",
        PowerNorm(0.5, vmin=0),
        aspect="auto",
        interpolation="none",
        origin="lower",
        extent=(left, right, low, high),
    )
    figure.colorbar(image, label="share of the members")
    return figure


@_blaming_the_settings()
def draw_bars(
    shares: Sequence[float], places: Sequence[int] | Sequence[str], label: str, title: str
) -> Picture:
    """Places that are text name sets or partitions."""
    figure, axes = _axes((5.6, 3.8), title, (label, "share of the members"))
    axes.yaxis.set_major_locator(MaxNLocator("auto"))
    if named := isinstance(places[0], str):
        axes.set_xticks(range(len(places)), list(map(str, places)), rotation=90, fontsize=7, **_VERBATIM)
    axes.bar(range(len(places)) if named else places, shares, 0.8 if len(places) < 50 else 1, color=_INK)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


@_blaming_the_settings()
def save(figure: Figure, draft: Path, form: str) -> None:
    """The file carries no date."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(form)
    figure.savefig(draft, format=form, dpi=200, metadata=undated)
