"""Running work off the UI thread.

In the TUI, a job is a function of a Database that runs on its own thread. It is not a counting job of
`permdb.counting`. Each job opens the database for itself, so an idle TUI holds no lock.
"""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Literal, TypeVar

from permdb.database import Database, connect
from permdb.errors import PermdbError
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled
from permdb.tui.idle_connection import IdleConnection

T = TypeVar("T")
# How a job uses the file. "sql" is like "read", but lets the file close afterwards, because the user's query
# may have attached other files or changed settings.
Access = Literal["none", "read", "sql", "write"]

_SHUTDOWN_WAIT_SECONDS = 5.0  # On exit, each cancelled job gets this long to stop.


class BackgroundJob(Monitor):
    """One piece of work off the UI thread. It is its own monitor, and so collects its progress and notes."""

    def __init__(
        self,
        idle_connection: IdleConnection,
        access: Access,
        on_error: Callable[[PermdbError], object],
        speculative: bool,
    ) -> None:
        super().__init__()
        self.access = access
        self.on_error = on_error
        self.speculative = speculative
        self.on_partial: Callable[[Any], object] | None = None  # This is called on the job's thread.
        self.fraction_done: float | None = None
        self.notes: list[str] = []
        self.finished = threading.Event()
        self._idle_connection = idle_connection
        self._start_time = time.monotonic()
        self._database: Database | None = None

    @property
    def elapsed_seconds(self) -> float:
        return time.monotonic() - self._start_time

    def report(self, label: str, done: int, total: int, unit: str) -> None:
        self.fraction_done = done / total if total else None

    def report_partial(self, rows: Callable[[], Any]) -> None:
        if self.on_partial:
            self.on_partial(rows())

    def note(self, text: str) -> bool:
        self.notes.append(text)
        return True

    def _connect(self, wait_for: Sequence["BackgroundJob"]) -> Database:
        """Open the file once the given jobs have finished. A job that needs no file does not wait."""
        if self.access == "none":
            return Database()
        for other in wait_for:
            while not other.finished.wait(0.05):
                raise_if_cancelled()
        return connect(self._idle_connection.path, read_only=self.access != "write")

    def run(self, work: Callable[[Database], T], wait_for: Sequence["BackgroundJob"]) -> T | PermdbError:
        """Call `work` with the database after the jobs `wait_for`, and return its result or its error."""
        try:
            with attach_monitor(self), self._connect(wait_for) as database:
                self._database = database
                if self.access == "read":
                    self._idle_connection.keep_open()
                elif self.access != "none":
                    self._idle_connection.close()
                return work(database)
        except PermdbError as error:
            return error
        except BaseException as error:  # A panic in a native library is not an Exception.
            return PermdbError(f"unexpected {error!r}")
        finally:
            self._database = None
            self.finished.set()

    def cancel(self) -> None:
        """Ask the work to stop and interrupt its SQL, without waiting for it."""

        def interrupt_until_finished() -> None:
            # One interrupt is not enough, since it is lost if it arrives between two queries.
            while not self.finished.is_set():
                if database := self._database:
                    database.interrupt()
                self.finished.wait(0.02)

        self.cancelled.set()
        threading.Thread(target=interrupt_until_finished, daemon=True).start()


class JobRunner:
    """The owner of all background jobs. It drops the result of a job that was replaced or cancelled.

    Each job has a key, usually the widget that it fills, and a key has at most one current job.
    """

    def __init__(
        self,
        path: Path,
        call_on_ui_thread: Callable[[Callable[[], None]], object],
        show_note: Callable[[str], object],
    ) -> None:
        self.path = path
        self.idle_connection = IdleConnection(path)
        self._call_on_ui_thread = call_on_ui_thread
        self._show_note = show_note
        self._current: dict[object, BackgroundJob] = {}
        self._unfinished: list[BackgroundJob] = []  # This includes cancelled jobs that have yet to stop.

    @property
    def running(self) -> list[BackgroundJob]:
        """The current jobs that the user is waiting for, which leaves out speculative ones."""
        return [job for job in self._current.values() if not job.speculative]

    def is_running(self, key: object) -> bool:
        return key in self._current

    def start(
        self,
        key: object,
        work: Callable[[Database], T],
        on_result: Callable[[T], object],
        on_error: Callable[[PermdbError], object],
        access: Access = "read",
        on_partial: Callable[[Any], object] | None = None,
        speculative: bool = False,
    ) -> None:
        """Run `work` on a new thread, in place of any job with the same key.

        The callbacks run on the UI thread, and `on_partial` receives the answer so far. A `speculative` job
        is one that the user did not ask for. It is not shown as running, and any new job cancels it.
        """
        self.discard(key)
        for other_key, other in list(self._current.items()):
            if other.speculative:
                self.discard(other_key)
        job = self._current[key] = BackgroundJob(self.idle_connection, access, on_error, speculative)
        self._unfinished = [other for other in self._unfinished if not other.finished.is_set()]
        # A process can only write a file that it is not reading, so writers and readers take turns.
        wait_for = [other for other in self._unfinished if "write" in (access, other.access)]
        self._unfinished.append(job)

        def deliver_partial(rows: object) -> None:
            if on_partial and self._current.get(key) is job:
                on_partial(rows)

        def deliver_outcome(outcome: T | PermdbError) -> None:
            if self._current.get(key) is not job:
                return
            del self._current[key]
            for text in dict.fromkeys(job.notes):
                self._show_note(text)
            if isinstance(outcome, PermdbError):
                on_error(outcome)
            else:
                on_result(outcome)

        def run_job() -> None:
            self._call_on_ui_thread(partial(deliver_outcome, job.run(work, wait_for)))

        if on_partial:
            job.on_partial = lambda rows: self._call_on_ui_thread(partial(deliver_partial, rows))
        threading.Thread(target=run_job, daemon=True).start()

    def discard(self, key: object) -> None:
        """Cancel the job with this key, if there is one, without calling any of its callbacks."""
        if key in self._current:
            self._current.pop(key).cancel()

    def _discard_all(self) -> None:
        for key in list(self._current):
            self.discard(key)

    def cancel_all(self, reason: PermdbError) -> bool:
        """Cancel every job, and tell whether the user was waiting for any. Those fail with `reason`."""
        awaited = self.running
        self._discard_all()
        for job in awaited:
            job.on_error(reason)
        return bool(awaited)

    def shut_down(self) -> None:
        """Cancel every job, wait a while for each to stop, and close the file."""
        self._discard_all()
        for job in self._unfinished:
            job.finished.wait(_SHUTDOWN_WAIT_SECONDS)
        self.idle_connection.close()
