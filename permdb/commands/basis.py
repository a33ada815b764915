"""The `basis` command: learning the classical and mesh patterns whose avoidance describes a class."""

import polars as pl

from permdb.commands.compare import compare_sets
from permdb.counting.members import members_by_size
from permdb.errors import NoBasisError, PermdbError
from permdb.inference import bisc
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import require_defined
from permdb.session import DEFAULT_SIZE, Session, require_integer

_MAX_LEARNED_SIZE = 10  # Patterns are learned from the members up to this size at most.


def _choose_default_size(cls: x.Class) -> int:
    """Choose the size to learn from: the usual one, or less if a function in the class is known only so far.

    The last size at which the function is known is left for the check.
    """
    last_known_sizes = [
        max(node.sizes, default=0)
        for node in cls.walk()
        if isinstance(node, x.Function) and node.sizes is not None
    ]
    return max(1, min([DEFAULT_SIZE, *(size - 1 for size in last_known_sizes)]))


def learn_basis(session: Session, cls: x.Class, n: int | None, mesh_size: int) -> pl.DataFrame:
    """Learn the forbidden patterns of a class from sizes 1 to n, and check them up to size n + 1.

    Mesh patterns have at most `mesh_size` entries. Raise NoBasisError if no description passes the check.
    """
    n = session.resolve_sizes(_choose_default_size(cls) if n is None else n, limit=_MAX_LEARNED_SIZE)[-1]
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
    avoiders = x.Avoid(tuple(patterns)) if patterns else x.Everything()
    comparison = compare_sets(session, cls, avoiders, range(1, n + 2))
    if not comparison["equal"].all():
        size, witness = comparison.drop_nulls("witness").select("n", "witness").row(0)
        raise NoBasisError(
            f"No description of {cls} was found: the {len(patterns)} patterns learned from sizes 1 to {n} "
            f"are wrong about {witness}, of size {size}. A larger -n may help."
        )
    return pl.DataFrame(
        [(str(pattern), pattern.kind, n + 1) for pattern in patterns],
        {"pattern": pl.String, "kind": pl.String, "checked_to": pl.Int64},
        orient="row",
    )


def summarise_basis(patterns: pl.DataFrame) -> str:
    """Summarise the rows of `basis` in a sentence."""
    if patterns.is_empty():
        return "No pattern is forbidden at the sizes checked."
    return f"Equal to Av({', '.join(patterns['pattern'])}) for n ≤ {patterns['checked_to'][0]}."
