"""The options that say how a question is run, as opposed to what it asks.

Every command that counts takes all of them. To add one, give it a field in `RunOptions` and in `RunKeywords`,
add its flag to `RunFlags` in `cli/options.py`, and read `session.options` where it takes effect.
"""

import os
import re
import tempfile
from collections.abc import Iterator
from contextlib import ExitStack, contextmanager
from dataclasses import dataclass, field
from numbers import Real
from pathlib import Path
from typing import Any, TypedDict

from permdb import limits
from permdb.deadlines import NEVER, Clock, current_clock, use_clock
from permdb.errors import DiskError, PermdbError
from permdb.limits import Cost
from permdb.parallel.cluster import Cluster

PathLike = str | os.PathLike[str]

_BYTES_PER_UNIT = {"": 1, "k": 1e3, "m": 1e6, "g": 1e9, "t": 1e12}
_BYTES_PER_UNIT |= {"ki": 2**10, "mi": 2**20, "gi": 2**30, "ti": 2**40}


class RunKeywords(TypedDict, total=False):
    """The keyword arguments that every counting method of `Database` takes.

    method : str, default "auto"
        Forces "states", "slots", "spec", "grow", "scan" or "labels", to check a number another way. A forced
        method leaves the stored rows and the kept results aside.
    verbose : bool, default False
        Logs which method was used, and any theorem that it relied on.
    force : bool, default False
        Lifts the limits of one hour and of memory, and those on the number of members held.
    seconds : float, optional
        The time allowed. `count`, `distribution`, `compare`, `list`, `wilf` and `formula` answer for the
        sizes that they reach in it. The other methods raise `TooLargeError` when it is over.
    memory : str or int, optional
        A cap on memory, such as "2GB". Slots go on to use the disk, and other methods stop.
    checkpoint : path, optional
        A folder in which slots save their progress, and from which the same call resumes.
    """

    method: str
    verbose: bool
    force: bool
    seconds: float | None
    memory: str | int | None
    checkpoint: PathLike | None


@dataclass(frozen=True)
class RunOptions:
    """How to run one question. The first fields are those of `RunKeywords`, checked and converted.

    `seconds` is a *budget*: the answer is for the sizes reached in that time. `time_limit` is its counterpart
    for a question that cannot give a partial answer. `clock` is what deadlines read, and tests replace it.
    """

    method: str = "auto"
    verbose: bool = False
    force: bool = False
    seconds: float | None = None
    memory: float | None = None
    checkpoint: Path | None = None

    time_limit: float | None = None
    cluster: Cluster | None = None
    clock: Clock = field(default_factory=current_clock)

    @classmethod
    def from_keywords(cls, *, cluster: Cluster | None = None, **keywords: Any) -> "RunOptions":
        """Check and convert the `RunKeywords` that a user gives. The `cluster` is that of the connection.

        A bad value raises PermdbError, and an unknown keyword TypeError.
        """
        if unknown := sorted(keywords.keys() - RunKeywords.__annotations__.keys()):
            known = ", ".join(RunKeywords.__annotations__)
            raise TypeError(f"unexpected keyword argument {unknown[0]!r}; the run options are {known}")
        readers = {"method": str, "seconds": read_seconds, "memory": read_memory, "checkpoint": _read_folder}
        for name, read in readers.items():
            if keywords.get(name) is not None:
                keywords[name] = read(keywords[name])  # type: ignore[operator]
        return cls(cluster=cluster, **keywords)

    @property
    def forces_method(self) -> bool:
        return self.method != "auto"

    @property
    def is_long_run(self) -> bool:
        """Whether the user has asked for a checkpoint or a cluster, which not every method can use."""
        return bool(self.checkpoint or self.cluster)

    @property
    def limit(self) -> Cost:
        """The time and memory that the question may take. Force does not lift what the user has set."""
        usual = limits.UNLIMITED if self.force else limits.usual_limit()
        return Cost(self.seconds or self.time_limit or usual.seconds, self.memory or usual.bytes)

    @contextmanager
    def applied(self) -> Iterator[None]:
        """Put the options into effect for the work in this block, including code that is not handed them."""
        with ExitStack() as stack:
            stack.enter_context(use_clock(self.clock))
            stack.enter_context(limits.record_time_given(bool(self.seconds or self.time_limit)))
            if self.checkpoint:
                _require_writable_folder(self.checkpoint)
            if self.force:
                stack.enter_context(NEVER.announced())
            yield


def read_seconds(given: float) -> float:
    """Check a number of seconds that a user has given."""
    if not isinstance(given, Real) or not 0 < given < 1e8:
        raise PermdbError(f"the time is a positive number of seconds, below 10^8, not {given!r:.40}")
    return float(given)


def read_memory(given: str | int) -> float:
    """Convert an amount of memory, given as a number or as text such as 2GB, to bytes."""
    amount = re.fullmatch(r"\s*(\d{1,15}(?:\.\d*)?)\s*((?:[kmgt]i?)?)b?\s*", str(given).lower(), re.ASCII)
    if not amount:
        raise PermdbError(f"the memory is an amount such as 2GB or 500MB, not {given!r:.40}")
    size = float(amount[1]) * _BYTES_PER_UNIT[amount[2]]
    if size < limits.MIN_MEMORY_BYTES:
        least = limits.MIN_MEMORY_BYTES // 10**6
        raise PermdbError(f"the memory must be at least {least}MB, not {size:,.0f} bytes")
    return size


def _read_folder(given: PathLike) -> Path:
    if not isinstance(given, str | os.PathLike) or given == "":
        raise PermdbError(f"expected the path of a folder for the checkpoint, not {given!r:.40}")
    return Path(os.path.abspath(os.path.expanduser(given)))


def _require_writable_folder(folder: Path) -> None:
    """Make the checkpoint's folder and write to it, so that a fault shows now and not after an hour."""
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, ValueError) as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise DiskError(f"cannot keep a checkpoint in {folder}: {cause}") from None
