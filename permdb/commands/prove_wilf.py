"""`wilf --prove`: proving that the classes of a group agree at every size."""

from collections.abc import Sequence

import polars as pl

from permdb.commands.prove_equal import find_first_difference, prove_function
from permdb.deadlines import NEVER, Deadline, OutOfTimeError
from permdb.errors import NoProofError, format_reasons
from permdb.inference.proofs.algebraic_functions import GeneratingFunction
from permdb.inference.proofs.isomorphic_trees import RefinedClass, TreeMatcher
from permdb.inference.proofs.proof import Patience
from permdb.maths.expressions import nodes as x
from permdb.maths.notation import parse_class
from permdb.monitor import note, track_progress

# There may be thousands of classes, so the searches that need not end are given up after these times.
_PATIENCE = Patience(sure_automaton=600, uncertain_automaton=1, specification=20, solving=20)
_RULE_SECONDS = 3


def _link_by_trees(classes: Sequence[RefinedClass], obstacles: dict[RefinedClass, str]) -> None:
    """Join each class that has no generating function to the others by trees, or raise NoProofError.

    `obstacles` says why each of those has none. The functions of all the other classes are equal.
    """
    matcher = TreeMatcher(_RULE_SECONDS)
    for refined, obstacle in obstacles.items():
        try:
            matcher.find_rules(refined)
        except NoProofError as error:
            raise NoProofError(f"for {refined.cls}, {obstacle}; and {error}") from None
    if unlinked := matcher.list_unlinked(
        classes, [refined for refined in classes if refined not in obstacles]
    ):
        raise NoProofError(
            f"for {unlinked[0].cls}, {obstacles[unlinked[0]]}; and no isomorphism joins it to the others"
        )


def _prove_group(
    bases: Sequence[str], stats: Sequence[x.Stat], deadline: Deadline
) -> tuple[int | None, bool]:
    """Return the first size at which some classes differ, or None if it is proved that they never do.

    Also tell whether trees were needed for that. Raise NoProofError if neither is proved.
    """
    if len(bases) == 1:
        return None, False
    if deadline.has_passed:
        raise NoProofError("the time ran out")
    classes = [RefinedClass(parse_class(text, {}), tuple(stats)) for text in bases]
    functions, obstacles = list[GeneratingFunction](), dict[RefinedClass, str]()
    for refined in classes:
        try:
            functions.append(prove_function(*refined, _PATIENCE, deadline))
        except NoProofError as error:
            obstacles[refined] = str(error)
    n = find_first_difference(functions)
    if n is not None or not obstacles:
        return n, False
    try:
        with deadline.enforced():
            _link_by_trees(classes, obstacles)
    except OutOfTimeError:
        raise NoProofError("the time ran out") from None
    return None, True


def prove_wilf_groups(
    groups: pl.DataFrame, stats: Sequence[x.Stat], deadline: Deadline = NEVER
) -> pl.DataFrame:
    """Add a column `proved` to the rows of `wilf`, which says whether each group is exactly one Wilf class.

    Different groups differ at a size that was counted. So it is enough that a group has only one row, or that
    equal generating functions and isomorphic trees join all its rows.
    """
    proved_groups = set[int]()
    groups_by_trees = list[str]()
    obstacles = dict[int, str]()
    bases_by_group = groups.select("group", "basis").group_by("group", maintain_order=True).all().rows()
    with track_progress("proving", len(bases_by_group), "groups") as advance:
        for number, bases in bases_by_group:
            try:
                n, needed_trees = _prove_group(bases, stats, deadline)
                if needed_trees:
                    groups_by_trees.append(str(number))
                if n is None:
                    proved_groups.add(number)
                else:
                    note(f"Group {number} is not one class: it splits at size {n}.")
            except NoProofError as error:
                obstacles[number] = format_reasons(error)
            advance(1)
    if groups_by_trees:
        subject = "group" if len(groups_by_trees) == 1 else "groups"
        note(f"Isomorphic generating trees are used for {subject} {', '.join(groups_by_trees)}.")
    if obstacles:
        first = min(obstacles)
        among = f", the first of {len(obstacles):,} without one" if len(obstacles) > 1 else ""
        note(f"No proof for group {first}{among}: {obstacles[first]}.")
    return groups.with_columns(pl.Series("proved", [number in proved_groups for number in groups["group"]]))
