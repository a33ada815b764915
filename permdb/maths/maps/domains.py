"""Refusing a permutation that lies outside the domain of a map."""

from permdb.errors import PermdbError
from permdb.maths.blocks import Block, Flags
from permdb.maths.notation.patterns import parse_pattern
from permdb.maths.patterns.backtracking import first_occurrence
from permdb.maths.patterns.pattern import spell


def require_members(p: Block, inside: Flags, name: str, avoided: str) -> None:
    """The error names the first outsider, and a pattern in it of those that `avoided`, an Av(...), lists."""
    if inside.all():
        return
    perm = p[:, inside.argmin()].tolist()
    for pattern in map(parse_pattern, avoided[3:-1].split(",")):
        if at := first_occurrence(pattern, perm):
            raise PermdbError(
                f"{spell(perm)} is not in {name}: the entries {' '.join(str(perm[i]) for i in at)} "
                f"at positions {', '.join(str(i + 1) for i in at)} form {pattern}"
            )
    raise PermdbError(f"{spell(perm)} is not in {name}")
