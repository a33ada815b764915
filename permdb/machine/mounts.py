"""Linux's table of mounted file systems. On other systems it is empty."""

import os
import re
from contextlib import suppress
from pathlib import Path
from typing import NamedTuple

PROCESS = Path("/proc/self")  # The kernel describes this process in the files of this folder.


class Mount(NamedTuple):
    """A mount, which shows the folder `source` of a file system at `point`. `device` is major:minor."""

    device: str
    source: str
    point: Path
    file_system: str
    options: list[str]


def read_lines(file: Path) -> list[str]:
    """Return the lines of one of the kernel's files, or none if it is missing or cannot be read."""
    try:
        return os.fsdecode(file.read_bytes()).splitlines()
    except OSError:
        return []


def read_process_file(name: str) -> list[str]:
    """Return the lines of a file in which the kernel describes this process."""
    return read_lines(PROCESS / name)


def _unescape(path: str) -> str:
    """Restore the spaces and backslashes in a path, which the table of mounts writes in octal."""
    return re.sub(r"\\([0-7]{3})", lambda escape: chr(int(escape[1], 8)), path)


def list_mounts() -> list[Mount]:
    """Return the mounts that this process sees, skipping any line of the table that cannot be parsed."""
    mounts = []
    for line in read_process_file("mountinfo"):
        mount_fields, _, file_system_fields = line.partition(" - ")
        with suppress(ValueError):
            _, _, device, source, point, *_ = mount_fields.split(" ")
            file_system, *_, options = file_system_fields.split(" ")
            mounts.append(
                Mount(device, _unescape(source), Path(_unescape(point)), file_system, options.split(","))
            )
    return mounts


def is_in_memory(folder: Path) -> bool:
    """Tell whether the files in this existing folder take memory instead of disk space, as on a tmpfs."""
    devices = {mount.device for mount in list_mounts() if mount.file_system in ("tmpfs", "ramfs", "devtmpfs")}
    if not devices:
        return False
    device = folder.stat().st_dev
    return f"{os.major(device)}:{os.minor(device)}" in devices
