"""Accepting Permuta's objects without importing Permuta. The notation reads whatever they print."""

from collections.abc import Sized

from permdb.monitor import note


def permuta_to_text(given: object) -> str | None:
    """Return the text of a Permuta permutation, pattern, basis or class, or None for any other object."""
    type_names = {
        base.__name__ for base in type(given).__mro__ if base.__module__.partition(".")[0] == "permuta"
    }
    if type_names & {"Basis", "MeshBasis"}:
        return f"Av({given!r})"
    return repr(given) if type_names & {"Av", "Perm", "MeshPatt"} else None


def note_if_empty(given: object) -> bool:
    """Tell whether an item of a user's list is the empty permutation, and if so note that it is skipped.

    Permuta and Sage begin their lists with it, but permdb's sizes start at 1.
    """
    is_empty = isinstance(given, Sized) and not isinstance(given, str) and len(given) == 0
    if is_empty:
        note("Skipped the empty permutation; sizes start at 1.")
    return is_empty
