"""Compiling with Numba. It is slow to load, so a kernel's module is imported only when the kernel runs."""

from collections.abc import Callable
from functools import partial
from typing import Any, TypeVar, cast

from numba import njit
from numba.core import event

from permdb.monitor import note

F = TypeVar("F", bound=Callable[..., Any])


class Compiler(event.Listener):  # type: ignore[misc]
    """Makes decorators from the types of the arguments. It says so, once, if the cache has no result."""

    def __init__(self, purpose: str) -> None:
        self.purpose, self.said = purpose, False

    def on_start(self, _: object) -> None:
        if not self.said:
            self.said = True
            note(f"Compiling the kernel for {self.purpose}, which takes a few seconds once.")

    def on_end(self, _: object) -> None:
        pass

    def __call__(self, *arguments: str) -> Callable[[F], F]:
        def compile_(function: F) -> F:
            jit = partial(njit, f"({', '.join(arguments)},)", nogil=True, error_model="numpy")
            with event.install_listener("numba:compile", self):
                try:
                    return cast(F, jit(cache=True)(function))
                except (RuntimeError, OSError):  # no folder can take the cache
                    return cast(F, jit()(function))

        return compile_
