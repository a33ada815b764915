"""The monitors that show progress and notes on standard error, or progress in a notebook."""

import sys
import time
from datetime import timedelta
from functools import cached_property
from html import escape
from importlib import import_module
from typing import TYPE_CHECKING, Any

from permdb.monitor import Monitor

if TYPE_CHECKING:
    from rich.console import Console
    from rich.progress import Progress

# A stage is shown only after this many seconds, so that quick work shows no bar. A notebook's display is also
# updated no more often than this.
_DELAY_SECONDS = 0.3
# Where standard error is not a terminal, a line of progress is printed this often.
_LOG_INTERVAL_SECONDS = 15.0
_MAX_SECONDS_LEFT = 1e9  # Estimates are capped, since a timedelta cannot be arbitrarily long.
_MAX_LABEL_CHARACTERS = 24


def _format_pace(done: int, total: int, seconds: float, unit: str) -> str:
    """Format the rate and the estimated time left, after `done` of `total` units have taken `seconds`."""
    if not done or seconds <= 0:
        return ""
    seconds_left = min(seconds * (total - done) / done, _MAX_SECONDS_LEFT)
    rate = f"{done / seconds:,.0f} {unit}/s, " if unit else ""
    return f"{rate}{timedelta(seconds=round(seconds_left))} left"


class ProgressBar(Monitor):
    """A monitor that shows progress: as a live bar on a terminal or in a notebook, or as lines in a log."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: Progress | None = None
        self._display: Any = None
        self._start_time = self._last_shown_time = 0.0

    @cached_property
    def _console(self) -> "Console":
        from rich.console import Console  # Quick work never pays for this import.

        return Console(stderr=True)

    def report(self, label: str, done: int, total: int, unit: str) -> None:
        """Show a stage's progress in the form that suits the output. Only a build is shown without delay."""
        now = time.monotonic()
        if not done:
            self._start_time = self._last_shown_time = now
        if now - self._start_time < _DELAY_SECONDS and not label.startswith("building"):
            return
        pace = _format_pace(done, total, now - self._start_time, unit)
        if self._console.is_jupyter:
            self._show_in_notebook(label, done / (total or 1), pace, now)
        elif self._console.is_terminal:
            self._show_on_terminal(label, done, total, pace)
        elif now - self._last_shown_time > _LOG_INTERVAL_SECONDS:
            self._last_shown_time = now
            print(f"{label}: {done / total:.0%}, {pace}", file=sys.stderr)

    def _show_on_terminal(self, label: str, done: int, total: int, pace: str) -> None:
        """Update the live bar, starting it if this is the first time that the stage is shown."""
        if self._bar is None:
            from rich.progress import BarColumn, Progress, TaskProgressColumn, TextColumn

            self._bar = Progress(
                TextColumn("{task.description}", markup=False),
                BarColumn(),
                TaskProgressColumn(),
                TextColumn("{task.fields[pace]}"),
                console=self._console,
                transient=True,
                redirect_stdout=False,
            )
            self._bar.add_task(label[:_MAX_LABEL_CHARACTERS], total=total, pace="")
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, pace=pace)

    def _show_in_notebook(self, label: str, fraction: float, pace: str, now: float) -> None:
        """Show progress in a plain IPython display that is updated in place, and so needs no ipywidgets."""
        if now - self._last_shown_time > _DELAY_SECONDS:
            self._last_shown_time = now
            bundle = {
                "text/plain": f"{label}: {fraction:.0%}, {pace}",
                "text/html": f'{escape(label)} <progress value="{fraction:.3f}"></progress> {escape(pace)}',
            }
            if self._display is None:
                self._display = import_module("IPython.display").display(bundle, raw=True, display_id=True)
            else:
                self._display.update(bundle, raw=True)

    def finish(self) -> None:
        """Remove the bar from the terminal or the notebook."""
        if self._display is not None:
            self._display.update({"text/plain": ""}, raw=True)
            self._display = None
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


class Reporter(ProgressBar):
    """The monitor of the command line, which shows progress, prints errors, and prints each note once.

    `has_errors` tells whether an error has been reported.
    """

    def __init__(self) -> None:
        super().__init__()
        self._printed_notes: set[str] = set()
        self.has_errors = False

    def report_error(self, text: str) -> bool:
        self.has_errors = True
        print(f"error: {text}", file=sys.stderr, flush=True)
        return True

    def note(self, text: str) -> bool:
        if text not in self._printed_notes:
            self._printed_notes.add(text)
            print(f"note: {text}", file=sys.stderr, flush=True)
        return True
