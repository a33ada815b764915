"""A digest of everything in a package that goes into some compiled functions.

Numba freezes each global that a function reads, and copies in each function that it calls, whichever file
they come from. So the digest follows the same names, from function to function, and needs no list of files.
It reads the values in memory, which are what gets compiled even if an upgrade has since replaced the files.
The text of each file that defines such a function is added, for what the file registers with Numba.
"""

import hashlib
import inspect
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path
from types import CodeType, FunctionType, ModuleType

import numpy as np


def fingerprint(value: object, package: str) -> str:
    """Return a digest of a value and all that it refers to. Code outside the package counts only by name."""
    description = "\n".join(_Describer(package).describe(value))
    return hashlib.sha256(description.encode(errors="backslashreplace")).hexdigest()


def _collect_names(code: CodeType) -> set[str]:
    """Collect the globals and attributes that the code names, with those of the functions nested in it."""
    nested = (constant for constant in code.co_consts if isinstance(constant, CodeType))
    return set(code.co_names).union(*map(_collect_names, nested))


class _Describer:
    """A walk over values and what they refer to, which describes them in the same text in every process."""

    def __init__(self, package: str) -> None:
        self._package = package
        self._visited: dict[object, int] = {}
        self._files: set[str] = set()

    def _is_in_package(self, module_name: str | None) -> bool:
        return str(module_name).partition(".")[0] == self._package

    def describe(self, value: object, attributes: frozenset[str] = frozenset()) -> Iterator[str]:
        """Yield lines of text that describe any value. Of a module, only `attributes` are described."""
        yield type(value).__qualname__
        if isinstance(value, ModuleType):
            yield from self._describe_module(value, attributes)
        elif isinstance(value, FunctionType | type):
            yield from self._describe_definition(value)
        elif isinstance(value, CodeType):
            yield repr((value.co_code, value.co_exceptiontable, value.co_names, value.co_varnames))
            yield from self.describe(value.co_consts)
        elif hasattr(value, "__wrapped__"):  # It is a function that Numba compiles, or an intrinsic.
            yield from self.describe((value.__wrapped__, getattr(value, "targetoptions", None)))
        elif isinstance(value, np.ndarray):
            yield repr((value.dtype, value.shape, value.tobytes()))
        elif isinstance(value, set | frozenset):
            yield from self.describe(sorted(value, key=repr))
        elif isinstance(value, dict):
            yield from self.describe(list(value.items()))
        elif isinstance(value, tuple | list):
            yield repr((len(value), getattr(value, "_fields", None)))
            for item in value:
                yield from self.describe(item, attributes)
        elif " at 0x" in repr(value) and not isinstance(value, str):
            raise TypeError(f"a kernel refers to {value!r}, whose content cannot be put in the cache's key")
        else:
            yield repr(value)
            if self._is_in_package(type(value).__module__):
                yield from self.describe(type(value))

    def _describe_module(self, module: ModuleType, attributes: frozenset[str]) -> Iterator[str]:
        """Describe a module by its name and, if it is in the package, by the values of these attributes."""
        yield module.__name__
        if self._is_in_package(module.__name__) and (module, attributes) not in self._visited:
            self._visited[module, attributes] = len(self._visited)
            yield from self._describe_names(vars(module), attributes)

    def _describe_names(self, namespace: dict[str, object], names: frozenset[str]) -> Iterator[str]:
        """Describe the values that a namespace has under any of these names."""
        for name in sorted(names & namespace.keys()):
            yield name
            yield from self.describe(namespace[name], names)

    def _describe_definition(self, definition: FunctionType | type) -> Iterator[str]:
        """Describe a function or class by its name and, if it is in the package, by its code and file."""
        yield f"{definition.__module__}.{definition.__name__}"
        if not self._is_in_package(definition.__module__):
            return
        if definition in self._visited:
            yield f"as number {self._visited[definition]}"
            return
        self._visited[definition] = len(self._visited)
        file = inspect.getfile(definition)
        if file not in self._files:
            self._files.add(file)
            with suppress(OSError):  # A package may be installed without its source.
                yield hashlib.sha256(Path(file).read_bytes()).hexdigest()
        if isinstance(definition, type):
            members = dict(vars(definition))
            public = frozenset(name for name in members if name == "__init__" or not name.startswith("_"))
            yield from self._describe_names(members, public)
            return
        names = frozenset(_collect_names(definition.__code__))
        closure = [cell.cell_contents for cell in definition.__closure__ or ()]
        yield from self.describe((definition.__code__, definition.__defaults__, closure), names)
        yield from self._describe_names(definition.__globals__, names)
