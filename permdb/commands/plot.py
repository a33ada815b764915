"""plot: a picture of a permutation, a pattern, or a class."""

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

from permdb.commands.sample import sampled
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
SAMPLES = 10_000
_MAX_CELLS, _MAX_NAMED = 4_000_000, 64
_TITLE_WIDTH, _TITLE_LINES = 44, 3  # for the class; the size always follows


def _subject(session: Session, what: Any) -> Perm | Pattern | x.Class:
    """Text is tried as each in turn; the reading that got furthest names the mistake."""
    what = permuta_to_text(what) or what
    if not isinstance(what, str):
        return session.parse_class(what) if callable(what) or isinstance(what, x.Class) else Perm(what)
    mistakes = []
    for read in (
        Perm,
        session.parse_class,
        parse_pattern,
    ):  # a class may begin like a pattern, which would leave a note
        try:
            return read(what)
        except NotationError as error:
            mistakes.append(error)
    as_perm, as_class, as_pattern = mistakes
    order = (as_perm, as_pattern, as_class)
    raise max(order if what.strip()[:1].isdigit() else order[::-1], key=lambda error: error.position)


def _drawing(subject: Perm | Pattern, pattern: PermLike | None) -> PermDrawing:
    if isinstance(subject, Pattern):
        return PermDrawing.of(subject)
    found = None if pattern is None else subject.occurrence(pattern)
    if pattern is not None and not found:
        note(f"{subject} avoids {pattern}, so nothing is marked.")
    return PermDrawing(subject, found or ())


def _positions(blocks: Iterable[Block], n: int) -> Values:
    """How many permutations have each value at each position."""
    counts: Values = np.zeros((n, n), np.int64)
    for block in blocks:
        counts += np.array([np.bincount(row, minlength=n + 1)[1:] for row in block])
    return counts


@dataclass(frozen=True)
class Source:
    """One size of a class: all of it, or so many samples."""

    session: Session
    cls: x.Class
    n: int
    samples: int | None
    seed: int

    def title(self, count: int, samples: int | None) -> str:
        if not count:
            raise PermdbError(f"{self.cls} has no member of size {self.n}")
        drawn = f"from {count:,} uniform samples, seed {self.seed}"
        if samples and not self.samples:
            note(f"Size {self.n} is too large to list, so the picture is {drawn}.")
        name = textwrap.fill(str(self.cls), _TITLE_WIDTH, max_lines=_TITLE_LINES, placeholder=" …")
        return f"{name}, size {self.n}\n{drawn if samples else 'exact'}"

    def positions(self, if_long: int) -> tuple[Values, int | None]:
        """The counts by position and value, and the number of samples if they come from those."""
        session, cls, n, samples = self.session, self.cls, self.n, self.samples
        if samples is not None:
            return _positions([sampled(session, cls, n, samples, self.seed)], n), samples
        if is_slow_to_list(session, cls, n, tuning.EXACT_PLOT_SECONDS):
            try:
                return _positions([sampled(session, cls, n, if_long, self.seed)], n), if_long
            except TooLargeError:
                if n > MAX_GROWN_SIZE:
                    raise
        return _positions(list_members(session, Job(cls, [n])), n), None

    def density(self) -> tuple[Values, str]:
        counts, samples = self.positions(SAMPLES)
        return counts / max(1, total := int(counts[0].sum())), self.title(total, samples)

    def distribution(self, stats: Sequence[x.Stat]) -> tuple[dict[tuple[int, ...], float], str]:
        if self.samples is None:
            try:
                rows = tally_jobs(self.session, Job(self.cls, [self.n], stats))[0][self.n]
            except TooLargeError as error:
                raise TooLargeError(f"{error}; or draw it from samples with --samples") from None
        else:
            rows = tally_batch(Batch(sampled(self.session, self.cls, self.n, self.samples, self.seed)), stats)
        counts = Counter({tuple(row[:-1]): row[-1] for row in rows.iter_rows()})
        total = counts.total()
        return {key: counts[key] / total for key in sorted(counts)}, self.title(total, self.samples)


def _chart(source: Source, stats: Sequence[x.Stat]) -> "Figure":
    from permdb.formats import plots

    if not stats:
        shares, title = source.density()
        return plots.draw_heat_map(shares, (1, 1), ("position", "value"), title)
    if len(stats) > 2:
        raise PermdbError(f"a picture shows one statistic or two, not {len(stats)}")
    x.require_numbers(stats if len(stats) == 2 else (), "an axis")
    found, title = source.distribution(stats)
    if len(stats) == 1:
        kind, places = stats[0].kind, [value for (value,) in found]
        places.sort(key=None if kind == "number" else partial(decode_collection, kind))
        if len(places) > (limit := 5000 if kind == "number" else _MAX_NAMED):
            raise TooLargeError(f"{stats[0]} has {len(places):,} values here; a picture shows {limit:,}")
        named = places if kind == "number" else [format_stat_value(kind, value) for value in places]
        return plots.draw_bars([found[value,] for value in places], named, str(stats[0]), title)
    points = np.array(list(found))
    corner, (width, height) = points.min(axis=0), (max(c) - min(c) + 1 for c in points.T.tolist())
    if width * height > _MAX_CELLS:
        raise TooLargeError(
            f"this picture would have {width:,} by {height:,} cells; the limit is {_MAX_CELLS:,}"
        )
    grid = np.zeros((width, height))
    grid[*(points - corner).T] = list(found.values())
    return plots.draw_heat_map(grid, corner.tolist(), list(map(str, stats)), title)


def _load_matplotlib() -> None:
    if not find_spec("matplotlib"):
        raise PermdbError("this picture needs matplotlib; install permdb with its extra, as in '.[plot]'")
    try:
        import_module("matplotlib.figure")
    except (ImportError, OSError, ValueError) as error:
        if (backend := os.environ.get("MPLBACKEND")) and backend in str(error):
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
    """TikZ needs no matplotlib, and gives no figure."""
    file = None if output is None else Path(os.path.expanduser(output))
    if (form := FORMATS.get(file.suffix.lower()) if file else "png") is None:
        raise PermdbError(f"the name of a picture ends in one of {', '.join(FORMATS)}")
    subject, database = _subject(session, what), session.store.path if session.store else None
    if pattern is not None and not isinstance(subject, Perm):
        raise PermdbError("an occurrence is marked in a permutation only")
    if not isinstance(subject, x.Class) and (stats or size is not None or samples is not None):
        raise PermdbError(f"statistics, a size and samples are for a class, such as Av({subject})")
    if file and form == "tikz":
        if isinstance(subject, x.Class):
            raise PermdbError("TikZ is for permutations and patterns; draw a class as .pdf, .svg or .png")
        write_text((f"{line}\n" for line in format_tikz(_drawing(subject, pattern))), file, database)
        return None
    _load_matplotlib()
    from permdb.formats import plots

    with plots.disable_missing_tex():
        if isinstance(subject, x.Class):
            n = session.resolve_sizes(None, size, MAX_SIZE)[-1]
            figure = _chart(Source(session, subject, n, samples, seed), stats)
        else:
            figure = plots.draw_diagram(_drawing(subject, pattern))
        if file:
            with replace_atomically(file, database) as draft:
                plots.save(figure, draft, form)
    return figure
