"""The folders that hold spilled states, and the removal of those that killed processes have left.

A process id means something only on one machine, in one container and until the next boot, whereas a folder
may be shared by a whole cluster. So a scratch folder's name says where its id is valid, and a process judges
only the folders whose ids are valid where it runs.
"""

import hashlib
import os
import re
import shutil
import socket
import tempfile
from contextlib import suppress
from pathlib import Path

import psutil

_BOOT_ID = Path("/proc/sys/kernel/random/boot_id")
_PID_NAMESPACE = Path("/proc/self/ns/pid")


def _local_prefix() -> str:
    """Return the start of the names of the scratch folders whose processes can be seen from this one.

    The host's name is there for a person who tidies up. It is not enough, since hosts and containers may
    share a name.
    """
    host = socket.gethostname()
    identity = [host]
    with suppress(OSError):
        identity.append(_BOOT_ID.read_text("ascii"))
    with suppress(OSError):
        identity.append(str(_PID_NAMESPACE.stat().st_ino))
    digest = hashlib.sha256(ascii(identity).encode()).hexdigest()[:16]
    return f"permdb-spill-{re.sub(r'[^A-Za-z0-9.-]', '_', host)[:40]}-{digest}-"


def remove_stale_spills(folder: Path) -> None:
    """Delete the scratch folders in `folder` that killed processes of this machine or container left."""
    prefix = _local_prefix()
    for scratch in folder.glob(f"{prefix}*"):
        owner = re.fullmatch(r"(\d{1,9})-\w+", scratch.name.removeprefix(prefix))
        if owner and not psutil.pid_exists(int(owner[1])):
            shutil.rmtree(scratch, ignore_errors=True)


def make_scratch(folder: Path) -> str:
    """Make a scratch folder for this process within `folder`, and return its path. Remove stale ones."""
    folder.mkdir(parents=True, exist_ok=True)
    remove_stale_spills(folder)
    return tempfile.mkdtemp(prefix=f"{_local_prefix()}{os.getpid()}-", dir=folder)
