"""The errors for a permutation that lies outside the domain of a map."""

from collections.abc import Sequence

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Flags
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.matching import Matcher
from permdb.maths.patterns.pattern import Pattern, format_permutation


def require_members(p: Block, is_member: Flags, class_name: str, basis: Sequence[Pattern]) -> None:
    """Raise a PermdbError unless `is_member` says that every permutation of the block is in the class.

    The error names the first permutation that is not, and shows an occurrence in it of a pattern of `basis`.
    """
    if is_member.all():
        return
    perm = p[:, is_member.argmin()].tolist()
    message = f"{format_permutation(perm)} is not in {class_name}"
    for pattern in basis:
        if occurrence := first_occurrence(pattern, perm):
            entries = " ".join(str(perm[i]) for i in occurrence)
            positions = ", ".join(str(i + 1) for i in occurrence)
            raise PermdbError(f"{message}: the entries {entries} at positions {positions} form {pattern}")
    raise PermdbError(message)


def require_avoiding(p: Block, letters: tuple[int, ...]) -> None:
    """Raise a PermdbError unless every permutation of the block avoids the classical pattern `letters`."""
    pattern = Pattern(letters)
    require_members(p, ~Matcher(p).contains(pattern), f"Av({format_permutation(letters)})", [pattern])
