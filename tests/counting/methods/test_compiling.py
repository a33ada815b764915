"""Both kernels, in a copy of the package whose source and cache can be changed."""

import importlib
import os
import re
import shutil
import subprocess
import sys
from pathlib import Path

import pytest
from conftest import PERMDB

COUNT_BY_SLOTS = "import permdb; print(permdb.count('Av(1324)', size=12, method='slots').item(0, 1))"
# Counts the bits in (a AND b) OR c, where each byte of the result is 0b1001.
COUNT_BY_GATES = """
import numpy as np
from permdb.counting.methods.growth.gates import GateLayer
planes = np.array([[0b1100], [0b1010], [0b0001]], np.uint8).repeat(800, axis=1).view(np.uint64)
gates = GateLayer(np.array([[0, 1], [2, 2]], np.uint32), np.array([0, 2], np.uint32))
print(np.bitwise_count(gates(planes, compiled=True)).sum())
"""
BOTH_COUNTS, ANSWERS = f"{COUNT_BY_SLOTS}\n{COUNT_BY_GATES}", "25431452\n1600\n"


def start(code=BOTH_COUNTS, **variables):
    """Runs Python in the test's folder, where it finds the copy of the package, if there is one."""
    environment = {name: value for name, value in os.environ.items() if name != "NUMBA_CACHE_DIR"}
    environment |= {"PYTHONDONTWRITEBYTECODE": "1", **variables}
    pipes = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE}
    return subprocess.Popen([sys.executable, "-c", code], env=environment, text=True, **pipes)


def run(code=BOTH_COUNTS, **variables):
    return start(code, **variables).communicate()


def edit(pattern, replacement):
    """Change the one file of the copy that has the pattern, wherever it lies."""
    (file,) = (file for file in Path("permdb").rglob("*.py") if re.search(pattern, file.read_text("utf-8")))
    file.write_text(re.sub(pattern, replacement, file.read_text("utf-8")), "utf-8")


@pytest.fixture(scope="module")
def warm_package(tmp_path_factory):
    """A copy whose cache was filled by three processes at once."""
    folder = tmp_path_factory.mktemp("warm")
    for name in ("permdb", "permdb.schema", "permdb.loaders"):
        source = Path(importlib.import_module(name).__file__).parent
        target = folder.joinpath(*name.split("."))
        shutil.copytree(source, target, ignore=shutil.ignore_patterns("__pycache__"), dirs_exist_ok=True)
    with pytest.MonkeyPatch.context() as patch:
        patch.chdir(folder)
        assert [process.communicate()[0] for process in [start() for _ in range(3)]] == [ANSWERS] * 3
    return folder / "permdb"


@pytest.fixture
def package(warm_package):
    shutil.copytree(warm_package, "permdb")


def cache_files():
    return list(Path("permdb").rglob("*.kernel"))


@pytest.mark.slow
def test_processes_that_start_together_leave_a_cache_that_is_used(package):
    assert run() == (ANSWERS, "")
    assert len(cache_files()) == 2


@pytest.mark.slow
@pytest.mark.parametrize(
    ("pattern", "replacement", "kernels"),
    [(r"(?m)^WORDS = 16", "WORDS = 4", 2), (r"(?m)^AND = -2", "AND = -4", 1)],
)
def test_a_changed_constant_is_compiled_in(package, pattern, replacement, kernels):
    edit(pattern, replacement)
    out, err = run()
    assert out == ANSWERS
    assert err.count("Compiling") == kernels
    assert "cached copy" not in err  # the key has seen the change, and not only the check


@pytest.mark.slow
def test_a_truncated_file_is_compiled_afresh(package):
    for file in cache_files():
        os.truncate(file, file.stat().st_size // 2)
    out, err = run()
    assert (out, err.count("is damaged"), err.count("Compiling")) == (ANSWERS, 2, 2)
    assert run() == (ANSWERS, "")


@pytest.mark.slow
def test_a_stale_kernel_that_the_key_misses_is_caught_by_the_check(package):
    """The key is made blind, and a kernel whose OR is an AND is put in the cache unchecked."""
    edit(r"key = fingerprint\(.*", "key = str(len(self._signatures))")
    edit('"and_", "or_"', '"and_", "and_"')
    edit(r"if not counts_correctly\(\):", "if False:  # unchecked")
    run("import permdb.counting.methods.slots.kernel, permdb.counting.methods.growth.kernel")
    edit('"and_", "and_"', '"and_", "or_"')
    edit("if False:  # unchecked", "if not counts_correctly():")
    out, err = run()
    assert (out, err.count("got a known count wrong")) == (ANSWERS, 2)
    assert run() == (ANSWERS, "")


@pytest.mark.slow
@pytest.mark.parametrize("code", [COUNT_BY_SLOTS, COUNT_BY_GATES], ids=["slots", "gates"])
def test_a_kernel_that_stays_wrong_is_neither_used_nor_kept(package, code):
    edit('"and_", "or_"', '"and_", "and_"')
    out, err = run(code)
    assert (out, len(cache_files())) == ("", 2)
    assert re.search("PermdbError: the kernel .* gets a known count wrong even when freshly compiled", err)


@pytest.mark.slow
@pytest.mark.skipif(sys.platform != "linux", reason="the user's cache folder is moved by XDG_CACHE_HOME")
def test_with_no_writable_folder_it_says_so(package, tmp_path):
    shutil.rmtree("permdb/__pycache__")
    (blocked := tmp_path / "permdb/__pycache__").touch()  # unlike permissions, a file stops root too
    out, err = run(NUMBA_CACHE_DIR=str(blocked), XDG_CACHE_HOME=str(blocked))
    assert (out, err.count("on every run"), err.count("NUMBA_CACHE_DIR")) == (ANSWERS, 2, 2)
    assert "once" not in err


def test_disabled_compiling_is_named(monkeypatch):
    monkeypatch.setenv("NUMBA_DISABLE_JIT", "1")
    command = [*PERMDB, "count", "Av(123)", "--size", "5", "--method", "slots"]
    ran = subprocess.run(command, capture_output=True, text=True)
    assert (ran.returncode, ran.stdout) == (2, "")
    assert re.fullmatch("error: .*NUMBA_DISABLE_JIT.*\n", ran.stderr)
    out, err = run(COUNT_BY_GATES)
    assert (out, err.count("NUMBA_DISABLE_JIT")) == ("1600\n", 1)
