"""A file system that gives no locks, as some network and cluster file systems do."""

import errno
import os
import shutil
import subprocess
import sys
from types import SimpleNamespace

import duckdb
import psutil
import pytest
from conftest import PERMDB, held, posix_only

import permdb
from permdb import DatabaseError, LockedError

pytestmark = posix_only

# Loaded ahead of the C library, this refuses every lock, to DuckDB and to Python alike.
REFUSING_LOCKS = """
#define _GNU_SOURCE
#include <dlfcn.h>
#include <errno.h>
#include <fcntl.h>
#include <stdarg.h>
#define REFUSE_LOCKS(name) int name(int file, int command, ...) { \\
    va_list rest; va_start(rest, command); void *argument = va_arg(rest, void *); va_end(rest); \\
    if (command == F_SETLK || command == F_SETLKW || command == F_GETLK) { errno = ENOLCK; return -1; } \\
    return ((int (*)(int, int, ...)) dlsym(RTLD_NEXT, #name))(file, command, argument); }
REFUSE_LOCKS(fcntl)
REFUSE_LOCKS(fcntl64)
"""


@pytest.mark.parametrize("number", [errno.ENOLCK, errno.ENOSYS, errno.EOPNOTSUPP])
def test_the_error_names_the_file_system(path, tmp_path, monkeypatch, number):
    attempts = []

    def connect(file, **_):
        attempts.append(file)
        file.touch()  # DuckDB creates a missing file before it asks for the lock
        raise duckdb.IOException(f'IO Error: Could not set lock on file "{file}": {os.strerror(number)}')

    def lock(*_):
        raise OSError(number, os.strerror(number))

    mounts = {"/": "ext4", str(tmp_path.resolve()): "lustre", str(path.resolve())[:-3]: "nfs"}
    partitions = [SimpleNamespace(mountpoint=folder, fstype=kind) for folder, kind in mounts.items()]
    monkeypatch.setattr(duckdb, "connect", connect)
    monkeypatch.setattr("fcntl.lockf", lock)
    monkeypatch.setattr(psutil, "disk_partitions", lambda all: partitions)
    for action in (lambda: permdb.connect(path), lambda: permdb.build("new.duckdb", 3)):
        with pytest.raises(DatabaseError) as raised:
            action()
        assert f"the file system at {tmp_path.resolve()} (lustre) gives no file locks" in str(raised.value)
        assert "process" not in str(raised.value)
        assert not isinstance(raised.value, LockedError)
    assert len(attempts) == 2  # waiting would not help


def test_a_lock_that_is_held_is_still_blamed_on_its_holder(path):
    with held(path, read_only=False), pytest.raises(LockedError, match="another process"):
        permdb.connect(path)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux" or not shutil.which("cc"), reason="needs cc and LD_PRELOAD")
@pytest.mark.parametrize("arguments", [["info"], ["build", "3", "--db", "new.duckdb"]])
def test_duckdb_itself_is_refused_its_lock(path, tmp_path, arguments):
    compiler = ["cc", "-shared", "-fPIC", "-x", "c", "-", "-o", "refusing.so", "-ldl"]
    subprocess.run(compiler, input=REFUSING_LOCKS, text=True, check=True)
    environment = os.environ | {"LD_PRELOAD": str(tmp_path / "refusing.so")}
    ran = subprocess.run([*PERMDB, *arguments], env=environment, capture_output=True, text=True)
    assert ran.returncode == 2
    assert "gives no file locks" in ran.stderr
    assert "another process" not in ran.stderr
