"""Refusing a permutation that lies outside the domain of a map."""

from collections.abc import Sequence

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Flags
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.matching import Matcher
from permdb.maths.patterns.pattern import Pattern, format_permutation


def require_members(p: Block, inside: Flags, name: str, avoided: Sequence[Pattern]) -> None:
    """The error names the first outsider, and where it has one of the patterns that the class avoids."""
    if inside.all():
        return
    perm = p[:, inside.argmin()].tolist()
    for pattern in avoided:
        if at := first_occurrence(pattern, perm):
            raise PermdbError(
                f"{format_permutation(perm)} is not in {name}: the entries {' '.join(str(perm[i]) for i in at)} "
                f"at positions {', '.join(str(i + 1) for i in at)} form {pattern}"
            )
    raise PermdbError(f"{format_permutation(perm)} is not in {name}")


def require_avoiding(p: Block, letters: tuple[int, ...]) -> None:
    require_members(
        p, ~Matcher(p).contains(Pattern(letters)), f"Av({format_permutation(letters)})", [Pattern(letters)]
    )
