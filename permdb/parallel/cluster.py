"""Running the same tasks on a Dask cluster. Dask does the scheduling and the retries."""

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

_CONNECT_SECONDS = 10
_RETRIES = 2
_PAUSED_SECONDS = 30  # workers that stay paused and idle for so long will not go on
_MEMORY_ADVICE = "give each worker more memory, or ask for smaller sizes"


@cache
def code_version() -> str:
    """The version, and a digest of the code that tasks run: checkouts differ under one version number."""
    code = hashlib.sha256()
    for name in ("maths", "parallel", "schema", "loaders", "counting"):
        for file in sorted(Path(importlib.import_module(f"permdb.{name}").__path__[0]).rglob("*.py")):
            code.update(file.read_text("utf-8").encode())
    return f"{importlib.import_module('permdb').__version__}+{code.hexdigest()[:8]}"


def _envelope(wanted: str, probe: str | None) -> Callable[..., Any]:
    """What a worker runs. Being nested, it travels as code, so it runs even where permdb is absent.

    For the same reason it refuses with a built-in error.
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
            raise NotImplementedError(f"{worker} cannot import permdb {wanted}: {error}") from None
        if code_version() != wanted:
            raise NotImplementedError(
                f"{worker} has permdb {code_version()}, and this is {wanted}; install the same version on both"
            )
        if probe and not os.path.exists(probe):
            raise NotImplementedError(f"{worker} does not share the folder {os.path.dirname(probe)}")
        task, arguments = pickle.loads(payload)
        try:
            return task(*arguments, *inputs)
        except PermdbError as error:
            raise NotImplementedError(f"{worker}: {error}") from None

    return run


def _describe_memory(limit: int | None) -> str:
    return f"{limit / 1e6:,.0f} MB each" if limit else "Dask knows of no limit"


def _describe_failure(error: Exception) -> str:
    if isinstance(error, importlib.import_module("distributed").KilledWorker):
        limit = error.args[1].memory_limit  # of the last worker that tried
        return (
            "the workers that ran one task died one after another, most likely because the workers' memory "
            f"({_describe_memory(limit)}) is too small; {_MEMORY_ADVICE}"
        )
    if isinstance(error, MemoryError):
        return f"the workers' memory ran out; {_MEMORY_ADVICE}"
    return repr(error)


class _PauseWatch:
    """Notices that Dask has paused all workers for lack of memory, and that none is freeing any.

    Dask itself would wait for ever.
    """

    def __init__(self) -> None:
        self._last_activity = time.monotonic()
        self._spilled: list[object] = []

    def raise_if_stuck(self, workers: Collection[dict[str, Any]]) -> None:
        """`workers` are the scheduler's descriptions of all of them."""
        spilled = [worker["metrics"].get("spilled_bytes") for worker in workers]
        is_active = any(
            worker["status"] != "paused" or worker["metrics"].get("task_counts", {}).get("executing")
            for worker in workers
        )
        if is_active or not workers or spilled != self._spilled:
            self._last_activity, self._spilled = time.monotonic(), spilled
        elif time.monotonic() - self._last_activity >= _PAUSED_SECONDS:
            limit = min(worker["memory_limit"] for worker in workers)
            raise ClusterError(
                f"Dask has paused every worker because the workers' memory ({_describe_memory(limit)}) "
                f"is nearly full; {_MEMORY_ADVICE}"
            )


class Cluster:
    """A scheduler's address, or "local" for a cluster on loopback. It connects when first used."""

    def __init__(self, address: str) -> None:
        self.address = address
        self._open = ExitStack()
        self._probe: str | None = None

    @cached_property
    def _client(self) -> Any:
        try:
            distributed = importlib.import_module("distributed")
        except ImportError:
            raise ClusterError(
                "a scheduler needs Dask; install permdb with its extra, as '.[cluster]'"
            ) from None
        try:
            target = self.address
            if target == "local":
                loopback = "127.0.0.1:0"
                options = {"dashboard_address": loopback, "worker_dashboard_address": loopback}
                target = self._open.enter_context(
                    distributed.LocalCluster(
                        host="127.0.0.1",
                        n_workers=cpu_count(None),
                        threads_per_worker=1,
                        memory_limit=memory_limit() // cpu_count(None),  # Dask misses nested control groups
                        scheduler_kwargs={"dashboard": False},
                        silence_logs=logging.CRITICAL,
                        **options,
                    )
                )
            return self._open.enter_context(
                distributed.Client(target, timeout=_CONNECT_SECONDS, set_as_default=False)
            )
        except (OSError, ValueError, RuntimeError) as error:
            raise ClusterError(f"cannot use the scheduler {self.address}: {error}") from error

    @contextmanager
    def _talking(self) -> Iterator[Any]:
        """The client. After a failure it is dropped, so that the next question connects afresh."""
        client = self._client
        try:
            yield client
        except PermdbError:
            raise
        except NotImplementedError as refusal:
            raise ClusterError(str(refusal)) from None
        except Exception as error:
            lost = client.status != "running" or isinstance(error, OSError | CancelledError)
            self.close()
            raise ClusterError(
                f"the connection to the scheduler {self.address} was lost; ask again when it is back"
                if lost
                else f"the cluster at {self.address} failed: {_describe_failure(error)}"
            ) from error

    @property
    def threads(self) -> int:
        with self._talking() as client:
            return max(1, int(sum(client.nthreads().values())))

    def close(self) -> None:
        self.__dict__.pop("_client", None)
        with suppress(OSError):  # the scheduler may be gone
            self._open.close()

    @contextmanager
    def require_shared_folder(self, folder: Path | None) -> Iterator[None]:
        """The tasks that are started in this block fail on a worker that does not see the folder."""
        with tempfile.NamedTemporaryFile(dir=folder, prefix=".permdb-") if folder else nullcontext() as probe:
            self._probe = probe.name if probe else None
            try:
                yield
            finally:
                self._probe = None

    def start(self, task: Callable[..., Any], arguments: tuple[Any, ...], inputs: Sequence[Any] = ()) -> Any:
        """The future of `task(*arguments, *inputs)`. Inputs that are futures go from worker to worker."""
        envelope, payload = _envelope(code_version(), self._probe), pickle.dumps((task, arguments))
        with self._talking() as client, warnings.catch_warnings():
            warnings.filterwarnings("ignore", "Sending large graph")
            return client.submit(envelope, payload, *inputs, retries=_RETRIES, pure=False)

    def _finished(self, futures: Collection[Any]) -> set[Any]:
        """Those that are, once there are some."""
        with self._talking() as client:
            wait, pauses = importlib.import_module("distributed").wait, _PauseWatch()
            while not (done := {future for future in futures if future.done()}):
                raise_if_cancelled()
                try:
                    with client.as_current():
                        wait(futures, timeout=0.5, return_when="FIRST_COMPLETED")
                except TimeoutError:
                    pauses.raise_if_stuck(client.scheduler_info(n_workers=-1)["workers"].values())
            return done

    def results(self, futures: Sequence[Any]) -> list[Any]:
        pending = set(futures)
        while pending:
            pending -= self._finished(pending)
        with self._talking() as client:
            return list(client.gather(list(futures)))

    def run(self, task: Callable[[T], R], items: Iterable[T], folder: Path | None = None) -> Iterator[R]:
        """The results, as they finish. Every worker must have this version, and must see `folder`."""
        rest, pending = iter(items), set[Any]()
        with self.require_shared_folder(folder):
            while True:
                room = max(0, 4 * self.threads + 4 - len(pending))
                pending |= {self.start(task, (item,)) for item in islice(rest, room)}
                if not pending:
                    return
                pending -= (done := self._finished(pending))
                yield from self.results(list(done))
