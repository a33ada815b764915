"""The key of a compiled kernel, and the files that keep it. Nothing here compiles."""

import importlib
import os
import sys
from pathlib import Path

import pytest

from permdb.counting.compiling import kernel_cache
from permdb.counting.compiling.fingerprints import fingerprint
from permdb.counting.compiling.kernel_cache import CacheEntry

SOURCES = {
    "__init__": "",
    "constants": "import numpy as np\nWIDTH, OFFSET, HIDDEN, STEP, UNUSED = 11, 22, 33, 44, 55\n"
    "TABLE = np.arange(5000)\nTABLE[2500] = 66",
    "helpers": "from numba import njit\nfrom sample.constants import HIDDEN, STEP\nregistered = 77\n"
    "@njit\ndef helper(x): return helper(x - 1) if x else sum([HIDDEN for _ in range(3)])\n"
    "def make(step): return lambda: step\nstepper = make(STEP)",
    "kernel": "from sample import constants\nfrom sample.constants import TABLE, WIDTH\n"
    "from sample.helpers import helper, stepper\n"
    "def run(x): return helper(WIDTH) + constants.OFFSET + stepper() + TABLE[x]",
}


@pytest.fixture
def sample_key(tmp_path, monkeypatch):
    """Gives the key of a small package's kernel, after one replacement in its source."""

    def key(folder, old="", new=""):
        (package := tmp_path / folder / "sample").mkdir(parents=True)
        for name, source in SOURCES.items():
            (package / f"{name}.py").write_text(source.replace(old, new))
        monkeypatch.syspath_prepend(package.parent)
        try:
            return fingerprint(importlib.import_module("sample.kernel").run, "sample")
        finally:
            for name in [name for name in sys.modules if name.partition(".")[0] == "sample"]:
                del sys.modules[name]

    return key


@pytest.mark.parametrize("number", ["11", "22", "33", "44", "66", "77"])
def test_the_key_changes_with_all_that_the_kernel_reaches(sample_key, number):
    assert sample_key("before") != sample_key("after", number, "99")


def test_the_key_ignores_the_folder_and_what_is_not_reached(sample_key):
    assert sample_key("before") == sample_key("after", "55", "99")


def test_a_value_without_a_description_is_refused():
    with pytest.raises(TypeError, match="cannot be put in the cache's key"):
        fingerprint([object()], "sample")


@pytest.mark.parametrize("damage", [lambda data: b"", lambda data: data[:-1], lambda data: data[:-1] + b"?"])
def test_damage_is_noticed_and_repaired(damage):
    entry = CacheEntry("key", [Path("cache")])
    assert entry.read() is None
    entry.write(b"code")
    (file,) = Path("cache").iterdir()
    file.write_bytes(damage(file.read_bytes()))
    with pytest.raises(ValueError, match="checksum"):
        entry.read()
    entry.write(b"code")
    assert entry.read() == b"code"


def test_only_the_files_used_last_are_kept(monkeypatch):
    monkeypatch.setattr(kernel_cache, "MAX_CACHED_FILES", 3)
    entries = [CacheEntry(str(number), [Path("cache")]) for number in range(4)]
    Path("cache/notes.txt").touch()
    os.utime("cache/notes.txt", (0, 0))
    for number in range(3):
        entries[number].write(b"code")
        os.utime(f"cache/{number}.kernel", (number, number))
    entries[0].read()
    entries[3].write(b"code")
    assert sorted(os.listdir("cache")) == ["0.kernel", "2.kernel", "3.kernel", "notes.txt"]


def test_a_read_only_folder_is_read_and_the_next_is_written(monkeypatch):
    folders = [Path("image"), Path("home")]
    CacheEntry("key", folders).write(b"shipped")
    monkeypatch.setattr(kernel_cache, "_can_write", lambda folder: folder.name == "home")
    Path("home").mkdir()
    entry = CacheEntry("key", folders)
    assert entry.read() == b"shipped"
    entry.write(b"repaired")
    assert (entry.read(), os.listdir("home")) == (b"repaired", ["key.kernel"])
