"""Permuta's objects, recognised without importing it. The notation reads whatever they print."""

from collections.abc import Sized

from permdb.monitor import note


def permuta_to_text(given: object) -> str | None:
    """A Permuta permutation, pattern, basis or class as text; None for anything else."""
    kinds = {kind.__name__ for kind in type(given).__mro__ if kind.__module__.partition(".")[0] == "permuta"}
    if kinds & {"Basis", "MeshBasis"}:
        return f"Av({given!r})"
    return repr(given) if kinds & {"Av", "Perm", "MeshPatt"} else None


def skip_if_empty(given: object) -> bool:
    """Whether it is the empty permutation, with which Permuta and Sage begin, and which is then left out."""
    if empty := isinstance(given, Sized) and not isinstance(given, str) and not len(given):
        note("Skipped the empty permutation; sizes start at 1.")
    return empty
