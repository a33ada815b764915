"""Drawing figures with matplotlib. They belong to no pyplot window, so nothing has to be closed."""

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

_BAR_COLOR = "#1f4e79"
_RING_COLOR = "#d62728"
_MAX_LABEL_CHARACTERS = 50  # a longer label of an axis is cut short
_VERBATIM: dict[str, Any] = {"parse_math": False, "usetex": False}  # notation is not TeX


@contextmanager
def disable_missing_tex() -> Iterator[None]:
    """Turn off matplotlib's text.usetex for a while, with a note, if it is set and LaTeX is missing."""
    tex_is_missing = matplotlib.rcParams["text.usetex"] and not shutil.which("latex")
    if tex_is_missing:
        note("matplotlib's text.usetex is set and latex is not on the PATH, so the picture does without.")
    with matplotlib.rc_context({"text.usetex": False} if tex_is_missing else {}):
        yield


@contextmanager
def _explain_settings_errors() -> Iterator[None]:
    """Turn an error from matplotlib into a PermdbError that points to the user's file of settings.

    matplotlib checks most settings only when it comes to use them.
    """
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
        data = io.BytesIO()
        self.savefig(data, format="png", dpi=100)
        return data.getvalue()


def _create_axes(
    size: tuple[float, float], title: str = "", labels: Sequence[str] = ("", "")
) -> tuple[Picture, Axes]:
    """Create a figure of this size in inches, with one pair of labelled axes that have integer ticks."""
    figure = Picture(size, layout="constrained")
    axes = figure.add_subplot()
    axes.set_title(title, fontsize=10, **_VERBATIM)
    for axis, label in zip((axes.xaxis, axes.yaxis), labels, strict=True):
        if len(label) > _MAX_LABEL_CHARACTERS:
            label = f"{label[: _MAX_LABEL_CHARACTERS - 1]}…"
        axis.set_label_text(label, **_VERBATIM)
        axis.set_major_locator(MaxNLocator("auto", integer=True, min_n_ticks=1))
    return figure, axes


@_explain_settings_errors()
def draw_diagram(drawing: PermDrawing) -> Picture:
    """Draw the diagram of a permutation or a pattern, with its shaded cells and its marked entries."""
    entries = drawing.entries
    end = len(entries) + 1
    side = min(5, max(2, 0.45 * end))
    figure, axes = _create_axes((side, side))
    for cell in drawing.shaded:
        axes.add_patch(Rectangle(cell, 1, 1, color="0.78", linewidth=0))
    if drawing.has_grid:
        for draw_lines in (axes.hlines, axes.vlines):
            draw_lines(range(1, end), 0, end, color="0.55", linewidth=0.7)
        axes.set_axis_off()
    area = max(4, (26 * side / end) ** 2 * (1 if drawing.has_grid else 5))  # of a dot, in square points
    faces = ["white" if i in drawing.hollow else "black" for i in range(1, end)]
    axes.scatter(range(1, end), entries, area, faces, edgecolors="black", zorder=3)
    ringed = [entries[i - 1] for i in drawing.marked]
    axes.scatter(
        drawing.marked, ringed, max(60, 4 * area), "none", edgecolors=_RING_COLOR, linewidths=1.6, zorder=4
    )
    axes.set(xlim=(0, end), ylim=(0, end), aspect="equal", xticks=[], yticks=[])
    return figure


@_explain_settings_errors()
def draw_heat_map(shares: Values, corner: Sequence[int], labels: Sequence[str], title: str) -> Picture:
    """Draw a heat map with `shares[i, j]` at the point `corner` + (i, j). A share of zero stays white."""
    figure, axes = _create_axes((5.6, 4.8), title, labels)
    left, bottom = corner[0] - 0.5, corner[1] - 0.5
    width, height = shares.shape
    image = axes.imshow(
        np.ma.masked_equal(shares.T, 0),
        "YlGnBu",
        PowerNorm(0.5, vmin=0),
        aspect="auto",
        interpolation="none",
        origin="lower",
        extent=(left, left + width, bottom, bottom + height),
    )
    figure.colorbar(image, label="share of the members")
    return figure


@_explain_settings_errors()
def draw_bars(
    shares: Sequence[float], values: Sequence[int] | Sequence[str], label: str, title: str
) -> Picture:
    """Draw a bar chart of the share of each value. Values that are text name sets or partitions."""
    figure, axes = _create_axes((5.6, 3.8), title, (label, "share of the members"))
    axes.yaxis.set_major_locator(MaxNLocator("auto"))
    are_names = isinstance(values[0], str)
    if are_names:
        axes.set_xticks(range(len(values)), list(map(str, values)), rotation=90, fontsize=7, **_VERBATIM)
    bar_width = 0.8 if len(values) < 50 else 1
    axes.bar(range(len(values)) if are_names else values, shares, bar_width, color=_BAR_COLOR)
    axes.spines[["top", "right"]].set_visible(False)
    return figure


@_explain_settings_errors()
def save(figure: Figure, path: Path, file_format: str) -> None:
    """Save a figure to a file, without a date in it, so that the same figure gives the same file."""
    undated = {"svg": {"Date": None}, "pdf": {"CreationDate": None}}.get(file_format)
    figure.savefig(path, format=file_format, dpi=200, metadata=undated)
