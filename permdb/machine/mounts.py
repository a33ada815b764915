"""Linux's table of mounted file systems. On other systems it is empty."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PROCESS = Path("/proc/self")


class Mount(NamedTuple):
    """The folder `source` of a file system, which is seen at `point`. The device is written major:minor."""

    device: str
    source: str
    point: Path
    file_system: str
    options: list[str]


def read_lines(file: Path) -> list[str]:
    """Read one of the kernel's files. One that is missing or forbidden has no lines."""
    try:
        return os.fsdecode(file.read_bytes()).splitlines()
    except OSError:
        return []


def read_own_file(name: str) -> list[str]:
    """Read a file in which the kernel describes this process."""
    return read_lines(PROCESS / name)


def _unescape(path: str) -> str:
    """Restore the spaces and backslashes, which the table writes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), path)


def list_mounts() -> list[Mount]:
    mounts = []
    for line in read_own_file("mountinfo"):
        place, _, kind = line.partition(" - ")
        with suppress(ValueError):
            _, _, device, source, point, *_ = place.split(" ")
            file_system, *_, options = kind.split(" ")
            mounts.append(
                Mount(device, _unescape(source), Path(_unescape(point)), file_system, options.split(","))
            )
    return mounts


def is_in_memory(folder: Path) -> bool:
    """Whether the files in this existing folder take memory instead of disk."""
    devices = {mount.device for mount in list_mounts() if mount.file_system in ("tmpfs", "ramfs", "devtmpfs")}
    if not devices:
        return False
    device = folder.stat().st_dev
    return f"{os.major(device)}:{os.minor(device)}" in devices
