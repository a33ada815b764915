"""A progress bar on standard error."""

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

_DELAY = 0.3  # seconds; quick work shows no bar
_LOG_INTERVAL = 15.0


def pace(done: int, total: int, seconds: float, unit: str) -> str:
    """The rate and the time left."""
    if not done or seconds <= 0:
        return ""
    left = min(seconds * (total - done) / done, 1e9)
    rate = f"{done / seconds:,.0f} {unit}/s, " if unit else ""
    return f"{rate}{timedelta(seconds=round(left))} left"


class ProgressBar(Monitor):
    """A live bar on a terminal; in a log, a line now and then."""

    def __init__(self) -> None:
        super().__init__()
        self._bar: Progress | None = None
        self._display: Any = None
        self._started = self._logged = 0.0

    @cached_property
    def _console(self) -> "Console":
        from rich.console import Console  # quick work does without

        return Console(stderr=True)

    def report(self, label: str, done: int, total: int, unit: str) -> None:
        now = time.monotonic()
        if not done:
            self._started = self._logged = now
        if now - self._started < _DELAY and not label.startswith("building"):
            return
        text = pace(done, total, now - self._started, unit)
        if self._console.is_jupyter:
            self._show_in_notebook(label, done / (total or 1), text, now)
            return
        if not self._console.is_terminal:
            if now - self._logged > _LOG_INTERVAL:
                self._logged = now
                print(f"{label}: {done / total:.0%}, {text}", file=sys.stderr)
            return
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
            self._bar.add_task(label[:24], total=total, pace="")
            self._bar.start()
        self._bar.update(self._bar.task_ids[0], completed=done, pace=text)

    def _show_in_notebook(self, label: str, fraction: float, text: str, now: float) -> None:
        """A plain display that is updated, which needs no ipywidgets."""
        if now - self._logged > _DELAY:
            self._logged = now
            bundle = {
                "text/plain": f"{label}: {fraction:.0%}, {text}",
                "text/html": f'{escape(label)} <progress value="{fraction:.3f}"></progress> {escape(text)}',
            }
            if self._display is None:
                self._display = import_module("IPython.display").display(bundle, raw=True, display_id=True)
            else:
                self._display.update(bundle, raw=True)

    def finish(self) -> None:
        if self._display is not None:
            self._display.update({"text/plain": ""}, raw=True)
            self._display = None
        if self._bar is not None:
            self._bar.stop()
            self._bar = None


class Reporter(ProgressBar):
    """What a command shows: the bar, and each note once."""

    def __init__(self) -> None:
        super().__init__()
        self._said: set[str] = set()
        self.has_errors = False

    def report_error(self, text: str) -> bool:
        self.has_errors = True
        print(f"error: {text}", file=sys.stderr, flush=True)
        return True

    def note(self, text: str) -> bool:
        if text not in self._said:
            self._said.add(text)
            print(f"note: {text}", file=sys.stderr, flush=True)
        return True
