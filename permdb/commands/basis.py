"""basis: a description of a class by forbidden patterns."""

import polars as pl

from permdb.commands.compare import compare_sets
from permdb.counting.members import members_by_size
from permdb.errors import NoBasisError, PermdbError
from permdb.inference import bisc
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import require_defined
from permdb.session import DEFAULT_SIZE, Session, require_integer

MAX_LEARNED_SIZE = 10


def _default_size(cls: x.Class) -> int:
    """Size 8, or less if the class's values end early: the last known size is kept for the check."""
    known = [
        max(node.sizes, default=0)
        for node in cls.walk()
        if isinstance(node, x.Function) and node.sizes is not None
    ]
    return max(1, min([DEFAULT_SIZE, *(size - 1 for size in known)]))


def basis(session: Session, cls: x.Class, n: int | None, mesh_size: int) -> pl.DataFrame:
    """Learn from sizes 1 to n, and check at n + 1."""
    n = session.resolve_sizes(_default_size(cls) if n is None else n, limit=MAX_LEARNED_SIZE)[-1]
    if require_integer(mesh_size, "the size of mesh patterns", 0) > bisc.MAX_MESH_SIZE:
        raise PermdbError(f"mesh patterns are learned up to size {bisc.MAX_MESH_SIZE}")
    require_defined([cls], range(1, n + 2))
    try:
        patterns = bisc.find_forbidden_patterns(members_by_size(session, cls, n), mesh_size)
    except bisc.NoDescriptionError as error:
        reason = (
            f"{error.witness} is not a member, yet members contain each of its classical patterns "
            f"and each of its mesh patterns up to size {min(mesh_size, n - 1)}"
            if error.witness
            else f"it would take more than {bisc.MAX_MESH_PATTERNS} patterns"
        )
        raise NoBasisError(f"No description of {cls} was found from sizes 1 to {n}: {reason}.") from None
    described = x.Avoid(tuple(patterns)) if patterns else x.Everything()
    checked = compare_sets(session, cls, described, range(1, n + 2))
    if not checked["equal"].all():
        size, witness = checked.drop_nulls("witness").select("n", "witness").row(0)
        raise NoBasisError(
            f"No description of {cls} was found: the {len(patterns)} patterns learned from sizes 1 to {n} "
            f"are wrong about {witness}, of size {size}. A larger -n may help."
        )
    return pl.DataFrame(
        [(str(pattern), pattern.kind, n + 1) for pattern in patterns],
        {"pattern": pl.String, "kind": pl.String, "checked_to": pl.Int64},
        orient="row",
    )


def summary(found: pl.DataFrame) -> str:
    if found.is_empty():
        return "No pattern is forbidden at the sizes checked."
    return f"Equal to Av({', '.join(found['pattern'])}) for n ≤ {found['checked_to'][0]}."
