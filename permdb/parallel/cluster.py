"""Running tasks on a Dask cluster. Dask does the scheduling and the retries."""

import hashlib
import importlib
import logging
import pickle
import tempfile
import time
import warnings
from collections.abc import Callable, Collection, Iterable, Iterator, Sequence
from concurrent.futures import CancelledError
from contextlib import ExitStack, contextmanager, nullcontext, suppress
from functools import cache, cached_property
from itertools import islice
from pathlib import Path
from typing import Any, TypeVar

from permdb.errors import ClusterError, PermdbError
from permdb.machine.resources import memory_limit
from permdb.monitor import raise_if_cancelled
from permdb.parallel.threads import cpu_count

T = TypeVar("T")
R = TypeVar("R")

_CONNECT_SECONDS = 10  # A scheduler must answer within this time.
_TASK_RETRIES = 2  # Dask runs a task that has failed this many more times.
_PAUSED_SECONDS = 30  # Workers that stay paused and idle for this long are taken to be stuck.
_POLL_SECONDS = 0.5  # A wait for results looks this often for a cancellation and for stuck workers.
_MEMORY_ADVICE = "give each worker more memory, or ask for smaller sizes"


@cache
def code_version() -> str:
    """Return permdb's version with a digest of the code that tasks run, since checkouts share a version.

    A worker must have the same one as its client, and a checkpoint is resumed only by the one that saved it.
    """
    digest = hashlib.sha256()
    for name in ("maths", "parallel", "schema", "loaders", "specifications", "counting"):
        for file in sorted(Path(importlib.import_module(f"permdb.{name}").__path__[0]).rglob("*.py")):
            digest.update(file.read_text("utf-8").encode())
    return f"{importlib.import_module('permdb').__version__}+{digest.hexdigest()[:8]}"


def _make_task_runner(client_version: str, probe_file: str | None) -> Callable[..., Any]:
    """Return the function that a worker calls to check its setup and then run a pickled task.

    The worker must have permdb at `client_version`, and must see `probe_file` if one is given. The function
    is nested so that it is sent as code, and runs even where permdb is absent. For the same reason it reports
    its refusals, and permdb's errors, with the built-in NotImplementedError.
    """

    def run(payload: bytes, *inputs: Any) -> Any:
        import os
        import pickle

        from distributed import get_worker

        worker = f"the worker {get_worker().address}"
        try:
            from permdb.errors import PermdbError
            from permdb.parallel.cluster import code_version
        except ImportError as error:
            raise NotImplementedError(f"{worker} cannot import permdb {client_version}: {error}") from None
        if code_version() != client_version:
            raise NotImplementedError(
                f"{worker} has permdb {code_version()}, and this is {client_version}; "
                "install the same version on both"
            )
        if probe_file and not os.path.exists(probe_file):
            raise NotImplementedError(f"{worker} does not share the folder {os.path.dirname(probe_file)}")
        task, arguments = pickle.loads(payload)
        try:
            return task(*arguments, *inputs)
        except PermdbError as error:
            raise NotImplementedError(f"{worker}: {error}") from None

    return run


def _describe_memory(limit: int | None) -> str:
    """Format a worker's memory limit, which is in bytes, for an error message."""
    return f"{limit / 1e6:,.0f} MB each" if limit else "Dask knows of no limit"


def _describe_failure(error: Exception) -> str:
    """Explain why a task failed on the cluster, with advice if the likely cause is a lack of memory."""
    if isinstance(error, importlib.import_module("distributed").KilledWorker):
        limit = error.args[1].memory_limit  # This is the limit of the last worker that tried the task.
        return (
            "the workers that ran one task died one after another, most likely because the workers' memory "
            f"({_describe_memory(limit)}) is too small; {_MEMORY_ADVICE}"
        )
    if isinstance(error, MemoryError):
        return f"the workers' memory ran out; {_MEMORY_ADVICE}"
    return repr(error)


class _PauseWatch:
    """A watch for the case that Dask has paused all workers for lack of memory, and none is freeing any.

    Dask itself would then wait for ever.
    """

    def __init__(self) -> None:
        self._last_activity = time.monotonic()
        self._spilled: list[object] = []

    def raise_if_stuck(self, workers: Collection[dict[str, Any]]) -> None:
        """Raise ClusterError if all workers have long been paused, with no task running and nothing spilled.

        `workers` are the scheduler's current descriptions of them.
        """
        spilled = [worker["metrics"].get("spilled_bytes") for worker in workers]
        is_active = any(
            worker["status"] != "paused" or worker["metrics"].get("task_counts", {}).get("executing")
            for worker in workers
        )
        if is_active or not workers or spilled != self._spilled:
            self._last_activity = time.monotonic()
            self._spilled = spilled
        elif time.monotonic() - self._last_activity >= _PAUSED_SECONDS:
            limit = min(worker["memory_limit"] for worker in workers)
            raise ClusterError(
                f"Dask has paused every worker because the workers' memory ({_describe_memory(limit)}) "
                f"is nearly full; {_MEMORY_ADVICE}"
            )


def _start_local_cluster(distributed: Any) -> Any:
    """Start a Dask cluster on loopback, with a single-threaded worker for each core."""
    worker_count = cpu_count(None)
    return distributed.LocalCluster(
        host="127.0.0.1",
        n_workers=worker_count,
        threads_per_worker=1,
        memory_limit=memory_limit() // worker_count,  # Dask itself misses nested control groups.
        scheduler_kwargs={"dashboard": False},
        silence_logs=logging.CRITICAL,
        dashboard_address="127.0.0.1:0",
        worker_dashboard_address="127.0.0.1:0",
    )


class Cluster:
    """A connection to a Dask scheduler, which is made on first use.

    `address` is the scheduler's address, or "local" to start a cluster on loopback.
    """

    def __init__(self, address: str) -> None:
        self.address = address
        self._resources = ExitStack()  # It holds the client, and the local cluster if there is one.
        self._probe_file: str | None = None

    @cached_property
    def _client(self) -> Any:
        """The Dask client. Reading it for the first time connects, or raises ClusterError."""
        try:
            distributed = importlib.import_module("distributed")
        except ImportError:
            raise ClusterError(
                "a scheduler needs Dask; install permdb with its extra, as '.[cluster]'"
            ) from None
        try:
            target = self.address
            if target == "local":
                target = self._resources.enter_context(_start_local_cluster(distributed))
            return self._resources.enter_context(
                distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterError(f"cannot use the scheduler {self.address}: {error}") from error

    @contextmanager
    def _use_client(self) -> Iterator[Any]:
        """Yield the Dask client, and turn failures in the block into ClusterError.

        After an unexpected failure the client is closed, so that its next use connects again.
        """
        client = self._client
        try:
            yield client
        except PermdbError:
            raise
        except NotImplementedError as refusal:  # This comes from `_make_task_runner`.
            raise ClusterError(str(refusal)) from None
        except Exception as error:
            is_connection_lost = client.status != "running" or isinstance(error, OSError | CancelledError)
            self.close()
            raise ClusterError(
                f"the connection to the scheduler {self.address} was lost; ask again when it is back"
                if is_connection_lost
                else f"the cluster at {self.address} failed: {_describe_failure(error)}"
            ) from error

    @property
    def threads(self) -> int:
        """The total number of threads that the workers have now, or 1 if there are no workers."""
        with self._use_client() as client:
            return max(1, int(sum(client.nthreads().values())))

    def close(self) -> None:
        """Disconnect, and stop the local cluster if one was started. A later use connects again."""
        self.__dict__.pop("_client", None)
        with suppress(OSError):  # The scheduler may be gone.
            self._resources.close()

    @contextmanager
    def require_shared_folder(self, folder: Path | None) -> Iterator[None]:
        """Make the tasks that are started in this block fail on a worker that does not see the folder.

        The workers look for a temporary file that is put there. If `folder` is None, nothing is required.
        """
        with tempfile.NamedTemporaryFile(dir=folder, prefix=".permdb-") if folder else nullcontext() as probe:
            self._probe_file = probe.name if probe else None
            try:
                yield
            finally:
                self._probe_file = None

    def start(self, task: Callable[..., Any], arguments: tuple[Any, ...], inputs: Sequence[Any] = ()) -> Any:
        """Submit `task(*arguments, *inputs)` to the cluster, and return its future.

        An input that is a future is replaced by its result, which goes directly from worker to worker.
        """
        runner = _make_task_runner(code_version(), self._probe_file)
        payload = pickle.dumps((task, arguments))
        with self._use_client() as client, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(runner, payload, *inputs, retries=_TASK_RETRIES, pure=False)

    def _wait_for_any(self, futures: Collection[Any]) -> set[Any]:
        """Wait until at least one of the futures is done, and return those that are."""
        with self._use_client() as client:
            wait = importlib.import_module("distributed").wait
            pause_watch = _PauseWatch()
            while True:
                done = {future for future in futures if future.done()}
                if done:
                    return done
                raise_if_cancelled()
                try:
                    with client.as_current():
                        wait(futures, timeout=_POLL_SECONDS, return_when="FIRST_COMPLETED")
                except TimeoutError:
                    pause_watch.raise_if_stuck(client.scheduler_info(n_workers=-1)["workers"].values())

    def results(self, futures: Sequence[Any]) -> list[Any]:
        """Wait for all the futures, and return their results in the same order."""
        pending = set(futures)
        while pending:
            pending -= self._wait_for_any(pending)
        with self._use_client() as client:
            return list(client.gather(list(futures)))

    def run(self, task: Callable[[T], R], items: Iterable[T], folder: Path | None = None) -> Iterator[R]:
        """Run `task` on each item on the cluster, and yield the results in the order in which they finish.

        Only a few tasks for each thread are submitted at a time. Every worker must have this version of
        permdb, and must see `folder`.
        """
        remaining_items = iter(items)
        pending: set[Any] = set()
        with self.require_shared_folder(folder):
            while True:
                room = max(0, 4 * self.threads + 4 - len(pending))
                pending |= {self.start(task, (item,)) for item in islice(remaining_items, room)}
                if not pending:
                    return
                done = self._wait_for_any(pending)
                pending -= done
                yield from self.results(list(done))
