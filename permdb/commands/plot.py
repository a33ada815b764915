"""The `plot` command, which draws a permutation, a pattern, or one size of a class.

A class is drawn as a heat map of positions against values, or as the distribution of one or two statistics.
"""

import os
import textwrap
from collections import Counter
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import import_module
from importlib.util import find_spec
from pathlib import Path
from typing import TYPE_CHECKING, Any

import numpy as np

from permdb.commands.sample import sample_block
from permdb.counting import tuning
from permdb.counting.members import list_members
from permdb.counting.planner import is_slow_to_list
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job, tally_batch
from permdb.errors import NotationError, PermdbError, TooLargeError
from permdb.formats.drawings import PermDrawing, format_tikz
from permdb.formats.export import replace_atomically, write_text
from permdb.maths.blocks import MAX_SIZE, Block, Values
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.insertion import MAX_GROWN_SIZE
from permdb.maths.notation import parse_pattern
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.perm import Perm, PermLike
from permdb.maths.permuta_interop import permuta_to_text
from permdb.maths.statistics.sets import decode_collection, format_stat_value
from permdb.monitor import note
from permdb.options import PathLike
from permdb.session import ClassLike, Session

if TYPE_CHECKING:
    from matplotlib.figure import Figure

FORMATS = {".png": "png", ".svg": "svg", ".pdf": "pdf", ".tikz": "tikz", ".tex": "tikz"}
DEFAULT_SAMPLES = 10_000  # The heat map of a class that is too slow to list is made from this many samples.
_MAX_HEAT_MAP_CELLS = 4_000_000
_MAX_NUMBERED_BARS = 5000
_MAX_LABELLED_BARS = 64  # The bar of a set or a partition needs a label of its own, so fewer of those fit.
# In a title, the class is wrapped to this width and cut to this many lines. The size always follows it.
_TITLE_WIDTH, _TITLE_LINES = 44, 3


def _parse_subject(session: Session, given: Any) -> Perm | Pattern | x.Class:
    """Read what is to be drawn as a permutation, or else as a class, or else as a pattern.

    If text is none of these, the error is that of the reading which got furthest.
    """
    given = permuta_to_text(given) or given
    if not isinstance(given, str):
        return session.parse_class(given) if callable(given) or isinstance(given, x.Class) else Perm(given)
    errors = []
    # A class may begin like a pattern, and trying to read it as one first would leave a misleading note.
    for parse in (Perm, session.parse_class, parse_pattern):
        try:
            return parse(given)
        except NotationError as error:
            errors.append(error)
    as_perm, as_class, as_pattern = errors
    starts_with_digit = given.strip()[:1].isdigit()
    likeliest_first = (
        (as_perm, as_pattern, as_class) if starts_with_digit else (as_class, as_pattern, as_perm)
    )
    raise max(likeliest_first, key=lambda error: error.position)


def _make_drawing(subject: Perm | Pattern, pattern: PermLike | None) -> PermDrawing:
    """Return the diagram of a pattern, or of a permutation in which an occurrence of `pattern` is marked."""
    if isinstance(subject, Pattern):
        return PermDrawing.of(subject)
    occurrence = None if pattern is None else subject.occurrence(pattern)
    if pattern is not None and not occurrence:
        note(f"{subject} avoids {pattern}, so nothing is marked.")
    return PermDrawing(subject, occurrence or ())


def _count_entries(blocks: Iterable[Block], n: int) -> Values:
    """Return an n by n array whose cell [i - 1, v - 1] counts the permutations with value v at position i."""
    counts: Values = np.zeros((n, n), np.int64)
    for block in blocks:
        counts += np.array([np.bincount(values, minlength=n + 1)[1:] for values in block])
    return counts


@dataclass(frozen=True)
class Population:
    """The permutations that a chart is made from: a class's members of size n, or `samples` random ones."""

    session: Session
    cls: x.Class
    n: int
    samples: int | None = None
    seed: int = 0

    def _draw_samples(self, count: int) -> Block:
        return sample_block(self.session, self.cls, self.n, count, self.seed)

    def make_title(self, total: int, samples: int | None) -> str:
        """Return the title of a chart of `total` permutations, which says if they are samples.

        Raises PermdbError if there are no permutations, and notes samples that the user did not ask for.
        """
        if not total:
            raise PermdbError(f"{self.cls} has no member of size {self.n}")
        origin = f"from {total:,} uniform samples, seed {self.seed}" if samples else "exact"
        if samples and not self.samples:
            note(f"Size {self.n} is too large to list, so the picture is {origin}.")
        name = textwrap.fill(str(self.cls), _TITLE_WIDTH, max_lines=_TITLE_LINES, placeholder=" …")
        return f"{name}, size {self.n}\n{origin}"

    def count_entries(self, fallback_samples: int) -> tuple[Values, int | None]:
        """Count the permutations by position and value. Also return the number of samples, or None if exact.

        A class that is slow to list is represented by `fallback_samples` samples, if it can be sampled.
        """
        if self.samples is not None:
            return _count_entries([self._draw_samples(self.samples)], self.n), self.samples
        if is_slow_to_list(self.session, self.cls, self.n, tuning.EXACT_PLOT_SECONDS):
            try:
                return _count_entries([self._draw_samples(fallback_samples)], self.n), fallback_samples
            except TooLargeError:
                if self.n > MAX_GROWN_SIZE:
                    raise
        return _count_entries(list_members(self.session, Job(self.cls, [self.n])), self.n), None

    def tally_shares(self, stats: Sequence[x.Stat]) -> tuple[dict[tuple[int, ...], float], str]:
        """Return the share of the permutations that has each tuple of values, and the title for its chart."""
        if self.samples is None:
            try:
                rows = tally_jobs(self.session, Job(self.cls, [self.n], stats))[0][self.n]
            except TooLargeError as error:
                raise TooLargeError(f"{error}; or draw it from samples with --samples") from None
        else:
            rows = tally_batch(Batch(self._draw_samples(self.samples)), stats)
        counts = Counter({tuple(row[:-1]): row[-1] for row in rows.iter_rows()})
        total = counts.total()
        return {key: counts[key] / total for key in sorted(counts)}, self.make_title(total, self.samples)


def _draw_chart(population: Population, stats: Sequence[x.Stat]) -> "Figure":
    """Draw a heat map of the entries if there is no statistic, bars for one, and a heat map for two."""
    from permdb.formats import plots

    if not stats:
        counts, samples = population.count_entries(DEFAULT_SAMPLES)
        total = int(counts[0].sum())
        title = population.make_title(total, samples)
        return plots.draw_heat_map(counts / total, (1, 1), ("position", "value"), title)
    if len(stats) == 1:
        return _draw_bars(population, stats[0])
    if len(stats) > 2:
        raise PermdbError(f"a picture shows one statistic or two, not {len(stats)}")
    x.require_numbers(stats, "an axis")
    shares, title = population.tally_shares(stats)
    points = np.array(list(shares))
    corner = points.min(axis=0)
    width, height = (max(axis) - min(axis) + 1 for axis in points.T.tolist())
    if width * height > _MAX_HEAT_MAP_CELLS:
        raise TooLargeError(
            f"this picture would have {width:,} by {height:,} cells; the limit is {_MAX_HEAT_MAP_CELLS:,}"
        )
    grid = np.zeros((width, height))
    grid[*(points - corner).T] = list(shares.values())
    return plots.draw_heat_map(grid, corner.tolist(), list(map(str, stats)), title)


def _draw_bars(population: Population, stat: x.Stat) -> "Figure":
    """Draw the distribution of one statistic, with a bar for each of its values."""
    from permdb.formats import plots

    shares, title = population.tally_shares([stat])
    is_number = stat.kind == "number"
    values = [value for (value,) in shares]
    values.sort(key=None if is_number else partial(decode_collection, stat.kind))
    limit = _MAX_NUMBERED_BARS if is_number else _MAX_LABELLED_BARS
    if len(values) > limit:
        raise TooLargeError(f"{stat} has {len(values):,} values here; a picture shows {limit:,}")
    labels = values if is_number else [format_stat_value(stat.kind, value) for value in values]
    return plots.draw_bars([shares[value,] for value in values], labels, str(stat), title)


def _load_matplotlib() -> None:
    """Import matplotlib, or raise PermdbError with the reason why it is missing or cannot start."""
    if not find_spec("matplotlib"):
        raise PermdbError("this picture needs matplotlib; install permdb with its extra, as in '.[plot]'")
    try:
        import_module("matplotlib.figure")
    except (ImportError, OSError, ValueError) as error:
        backend = os.environ.get("MPLBACKEND")
        if backend and backend in str(error):
            raise PermdbError(
                f"matplotlib does not know MPLBACKEND={backend}; unset it, or make it agg"
            ) from error
        raise PermdbError(f"matplotlib cannot start, as it is installed or set up: {error}") from error


def plot(
    session: Session,
    what: PermLike | ClassLike,
    stats: Sequence[x.Stat],
    output: PathLike | None,
    size: int | None,
    pattern: PermLike | None,
    samples: int | None,
    seed: int,
) -> "Figure | None":
    """Draw a permutation, a pattern or a class, save the picture if `output` is given, and return the figure.

    The suffix of `output` chooses the format. TikZ is written without matplotlib, and then None is returned.
    """
    file = None if output is None else Path(os.path.expanduser(output))
    file_format = FORMATS.get(file.suffix.lower()) if file else "png"
    if file_format is None:
        raise PermdbError(f"the name of a picture ends in one of {', '.join(FORMATS)}")
    subject = _parse_subject(session, what)
    database = session.store.path if session.store else None
    if pattern is not None and not isinstance(subject, Perm):
        raise PermdbError("an occurrence is marked in a permutation only")
    if not isinstance(subject, x.Class) and (stats or size is not None or samples is not None):
        raise PermdbError(f"statistics, a size and samples are for a class, such as Av({subject})")
    if file and file_format == "tikz":
        if isinstance(subject, x.Class):
            raise PermdbError("TikZ is for permutations and patterns; draw a class as .pdf, .svg or .png")
        write_text((f"{line}\n" for line in format_tikz(_make_drawing(subject, pattern))), file, database)
        return None
    _load_matplotlib()
    from permdb.formats import plots

    with plots.disable_missing_tex():
        if isinstance(subject, x.Class):
            n = session.resolve_sizes(None, size, MAX_SIZE)[-1]
            figure = _draw_chart(Population(session, subject, n, samples, seed), stats)
        else:
            figure = plots.draw_diagram(_make_drawing(subject, pattern))
        if file:
            with replace_atomically(file, database) as draft:
                plots.save(figure, draft, file_format)
    return figure
