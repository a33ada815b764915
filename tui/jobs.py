"""Work off the UI thread. Each job opens the database for itself, so an idle TUI holds no lock."""

import threading
import time
from collections.abc import Callable, Sequence
from functools import partial
from pathlib import Path
from typing import Any, Generic, Literal, TypeVar

from permdb.database import Database, connect
from permdb.errors import PermdbError
from permdb.monitor import Monitor, attach_monitor, raise_if_cancelled
from permdb.tui.doorstop import Doorstop

T = TypeVar("T")
# "sql" reads, and lets the file close afterwards: the query may have attached others or changed settings.
Access = Literal["none", "read", "sql", "write"]


class Job(Monitor, Generic[T]):
    """One piece of work on a thread of its own."""

    def __init__(self, doorstop: Doorstop, access: Access, work: Callable[[Database], T]) -> None:
        super().__init__()
        self.doorstop, self.access, self.work = doorstop, access, work
        self._started = time.monotonic()
        self.fraction: float | None = None
        self.notes: list[str] = []
        self.finished = threading.Event()
        self.arrived: Callable[[Callable[[], Any]], object] = lambda rows: None
        self.quiet = False
        self._database: Database | None = None

    @property
    def seconds(self) -> float:
        return time.monotonic() - self._started

    def report(self, label: str, done: int, total: int, unit: str) -> None:
        self.fraction = done / total if total else None

    def report_partial(self, rows: Callable[[], Any]) -> None:
        self.arrived(rows)

    def note(self, text: str) -> bool:
        self.notes.append(text)
        return True

    def _open(self, before: Sequence["Job[Any]"]) -> Database:
        if self.access == "none":
            return Database()
        for other in before:
            while not other.finished.wait(0.05):
                raise_if_cancelled()
        return connect(self.doorstop.path, read_only=self.access != "write")

    def run(self, before: Sequence["Job[Any]"]) -> T | PermdbError:
        try:
            with attach_monitor(self), self._open(before) as database:
                self._database = database
                if self.access == "read":
                    self.doorstop.hold()
                elif self.access != "none":
                    self.doorstop.release()
                return self.work(database)
        except PermdbError as error:
            return error
        except BaseException as error:  # a panic in a native library is not an Exception
            return PermdbError(f"unexpected {error!r}")
        finally:
            self._database = None
            self.finished.set()

    def cancel(self) -> None:
        def insist() -> None:  # an interrupt that arrives between two queries is lost
            while not self.finished.is_set():
                if database := self._database:
                    database.interrupt()
                self.finished.wait(0.02)

        self.cancelled.set()
        threading.Thread(target=insist, daemon=True).start()


class Jobs:
    """Runs at most one job for each key, and drops the result of any that was replaced or cancelled."""

    def __init__(
        self, path: Path, deliver: Callable[[Callable[[], None]], object], tell: Callable[[str], object]
    ) -> None:
        """`deliver` queues a call for the UI thread, and `tell` shows a job's note there."""
        self.path, self._deliver, self._tell = path, deliver, tell
        self._current: dict[object, tuple[Job[Any], Callable[[PermdbError], object]]] = {}
        self._alive: list[Job[Any]] = []
        self.doorstop = Doorstop(path)

    @property
    def running(self) -> list[Job[Any]]:
        return [job for job, _ in self._current.values() if not job.quiet]

    def is_running(self, key: object) -> bool:
        return key in self._current

    def start(
        self,
        key: object,
        work: Callable[[Database], T],
        done: Callable[[T], object],
        failed: Callable[[PermdbError], object],
        access: Access = "read",
        arrived: Callable[[Any], object] | None = None,
        quiet: bool = False,
    ) -> None:
        """Run `work`, then call `done` or `failed` on the UI thread; `arrived` gets interim answers there.

        A `quiet` job was not asked for, so it is not shown as running, and gives way to any other.
        A process can only write a file that it is not reading, so writers and readers take turns.
        """
        for other in [key, *(other for other, (job, _) in self._current.items() if job.quiet)]:
            self.forget(other)
        job = Job(self.doorstop, access, work)
        job.quiet = quiet
        self._current[key] = job, failed
        self._alive = [other for other in self._alive if not other.finished.is_set()]
        before = [other for other in self._alive if "write" in (access, other.access)]
        self._alive.append(job)

        def is_current() -> bool:
            return key in self._current and self._current[key][0] is job

        def pass_on(rows: object) -> None:
            if arrived and is_current():
                arrived(rows)

        if arrived:
            job.arrived = lambda rows: self._deliver(partial(pass_on, rows()))

        def conclude(result: T | PermdbError) -> None:
            if is_current():
                del self._current[key]
                for text in dict.fromkeys(job.notes):
                    self._tell(text)
                failed(result) if isinstance(result, PermdbError) else done(result)

        threading.Thread(
            target=lambda: self._deliver(partial(conclude, job.run(before))), daemon=True
        ).start()

    def forget(self, key: object) -> None:
        if key in self._current:
            self._current.pop(key)[0].cancel()

    def cancel(self, notice: PermdbError) -> bool:
        """Cancel everything, telling each job's owner. Returns whether anything was running."""
        owners = [failed for job, failed in self._current.values() if not job.quiet]
        for key in list(self._current):
            self.forget(key)
        for failed in owners:
            failed(notice)
        return bool(owners)

    def shut_down(self, patience: float = 5.0) -> None:
        for key in list(self._current):
            self.forget(key)
        for job in self._alive:
            job.finished.wait(patience)
        self.doorstop.release()
