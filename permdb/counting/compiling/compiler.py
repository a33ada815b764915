"""Compiling with Numba. It is slow to load, so a kernel's module is imported only when the kernel runs.

Numba's own cache is not used. It notices changes only in the file of the compiled function, so a constant
that changed in another file would leave stale machine code, and wrong counts. Here `fingerprints.py` makes
the key, `kernel_cache.py` stores the files, and a kernel must pass a check before it is used or saved.
"""

import pickle
import sys
import uuid
from collections.abc import Callable
from typing import Any, TypeVar, cast

import llvmlite
import numba
import numpy as np
from numba.core import serialize
from numba.core.compiler import CompileResult
from numba.core.compiler_lock import global_compiler_lock
from numba.core.registry import cpu_target

from permdb.counting.compiling.fingerprints import fingerprint
from permdb.counting.compiling.kernel_cache import CacheEntry, candidate_folders
from permdb.errors import PermdbError
from permdb.monitor import note

F = TypeVar("F", bound=Callable[..., Any])

_CACHE_ADVICE = "set NUMBA_CACHE_DIR to a folder that can be written"


def is_compiling_disabled() -> bool:
    """Tell whether NUMBA_DISABLE_JIT is set. Kernels use LLVM's vectors, so they cannot run as Python."""
    return bool(numba.config.DISABLE_JIT)


def _describe_compiler() -> list[object]:
    """List what shapes the machine code besides permdb: versions, the processor and Numba's settings."""
    settings = {
        name: repr(value)
        for name, value in sorted(vars(numba.config).items())
        if name.isupper() and isinstance(value, int | str) and "CACHE" not in name and "THREAD" not in name
    }
    versions = [sys.version, numba.__version__, llvmlite.__version__, np.__version__]
    return [versions, cpu_target.target_context.codegen().magic_tuple(), repr(settings)]


class Kernel:
    """A set of functions that are compiled, cached and checked together.

    A module declares each with `@kernel.function(...)`, after those that it calls, and ends with `load`.
    `purpose` completes the words "the kernel for" in messages.
    """

    def __init__(self, purpose: str) -> None:
        if is_compiling_disabled():
            raise PermdbError(
                f"the kernel for {purpose} has to be compiled, and NUMBA_DISABLE_JIT forbids that; "
                "unset the variable, or choose another --method"
            )
        self._title = f"the kernel for {purpose}"
        self._signatures: dict[Any, str] = {}  # The keys are Numba's dispatchers, one for each function.

    def function(self, *argument_types: str) -> Callable[[F], F]:
        """Return a decorator that adds a function with these types of arguments, in Numba's notation."""

        def declare(function: F) -> F:
            dispatcher = numba.njit(nogil=True, error_model="numpy")(function)
            self._signatures[dispatcher] = f"({', '.join(argument_types)},)"
            return cast(F, dispatcher)

        return declare

    def load(self, counts_correctly: Callable[[], bool]) -> None:
        """Take the functions from the cache, or else compile and cache them.

        Either way `counts_correctly` must then return True. If it does not even after compiling, raise
        PermdbError.
        """
        package = next(iter(self._signatures)).__module__.partition(".")[0]
        key = fingerprint([self._signatures, _describe_compiler()], package)
        entry = CacheEntry(key, candidate_folders())
        try:
            content = entry.read()
            if content is not None:
                self._restore(content)
                if counts_correctly():
                    return
                note(f"The cached copy of {self._title} got a known count wrong, and is not used.")
        except Exception as error:  # Whatever is wrong with a cached copy, compiling is the remedy.
            note(f"The cached copy of {self._title} is damaged, and is not used ({error}).")
        if entry.writable_folder:
            note(f"Compiling {self._title}, which takes a few seconds once.")
        else:
            note(
                f"Compiling {self._title}, which takes a few seconds on every run, because there is "
                f"nowhere to keep it; {_CACHE_ADVICE}."
            )
        self._compile()
        if not counts_correctly():
            raise PermdbError(
                f"{self._title} gets a known count wrong even when freshly compiled by Numba "
                f"{numba.__version__}, so it is not used; reinstall permdb and Numba, "
                "or choose another --method"
            )
        if entry.writable_folder:
            self._save(entry)

    def _restore(self, content: bytes) -> None:
        """Give each function its machine code from the content of a cache file."""
        context = cpu_target.target_context
        with global_compiler_lock:
            context.refresh()
            for dispatcher, saved in zip(self._signatures, pickle.loads(content), strict=True):
                result = CompileResult._rebuild(context, *saved)
                context.insert_user_function(result.entry_point, result.fndesc, [result.library])
                dispatcher.add_overload(result)
                dispatcher.disable_compile()

    def _compile(self) -> None:
        """Compile each function for its declared types, replacing any code restored from the cache."""
        for dispatcher, signature in self._signatures.items():
            # LLVM finds code by name and cannot unload any, so a rejected copy must not share its names.
            dispatcher.py_func.__qualname__ += f"_{uuid.uuid4().hex}"
            if dispatcher.signatures:
                dispatcher.recompile()
            else:
                dispatcher.compile(signature)
            dispatcher.disable_compile()

    def _save(self, entry: CacheEntry) -> None:
        """Write the compiled functions to the cache. If the file cannot be written, only say so."""
        results = [result for dispatcher in self._signatures for result in dispatcher.overloads.values()]
        if any(result.library.has_dynamic_globals for result in results):
            raise TypeError(f"{self._title} holds an address in this process, so it cannot be cached")
        try:
            with global_compiler_lock:
                entry.write(serialize.dumps([result._reduce() for result in results]))
        except OSError as error:
            note(
                f"Could not keep {self._title} in {entry.writable_folder} ({error.strerror}), so the next "
                f"run will compile it again; {_CACHE_ADVICE}."
            )
