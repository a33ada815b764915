"""What a count may use."""

import os
import tempfile
from dataclasses import dataclass
from pathlib import Path

from permdb import limits
from permdb.errors import DiskError, PermdbError
from permdb.limits import Cost
from permdb.parallel.cluster import Cluster


@dataclass(frozen=True)
class RunOptions:
    """With `seconds`, the count goes as far as they allow. `memory` is a cap that `force` does not lift."""

    force: bool = False
    cluster: Cluster | None = None
    seconds: float | None = None
    memory: float | None = None
    checkpoint: Path | None = None

    @property
    def limit(self) -> Cost:
        usual = limits.UNLIMITED if self.force else limits.usual()
        return Cost(self.seconds or usual.seconds, self.memory or usual.bytes)

    @property
    def asks_for_slots(self) -> bool:
        """Whether it has something that the other engine cannot use."""
        return bool(self.checkpoint or self.cluster)


def checkpoint_folder(given: str | os.PathLike[str]) -> Path:
    """It is made and tried now, and not after an hour of work."""
    if not isinstance(given, str | os.PathLike) or given == "":
        raise PermdbError(f"expected the path of a folder for the checkpoint, not {given!r:.40}")
    folder = Path(os.path.abspath(os.path.expanduser(given)))
    try:
        folder.mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=folder).close()
    except (OSError, ValueError) as error:
        cause = "it is a file" if isinstance(error, FileExistsError) else getattr(error, "strerror", error)
        raise DiskError(f"cannot keep a checkpoint in {given}: {cause}") from None
    return folder
