"""`wilf --prove`: proving that the classes of a group agree at every size."""

from collections.abc import Sequence
from contextlib import suppress
from dataclasses import dataclass, replace

import polars as pl

from permdb.commands.kept_formulas import find_kept_theorem, is_kept_as_asked, keep_formulas
from permdb.commands.prove import Theorem
from permdb.commands.prove_equal import find_first_difference, find_proof
from permdb.commands.wilf import Survey, WilfGroups
from permdb.deadlines import NEVER, Deadline, OutOfTimeError
from permdb.errors import NoProofError, TooLargeError, format_reasons
from permdb.inference.proofs.algebraic_functions import GeneratingFunction
from permdb.inference.proofs.isomorphic_trees import RefinedClass, TreeMatcher
from permdb.inference.proofs.proof import Patience, Proof
from permdb.maths.expressions import nodes as x
from permdb.monitor import note, track_progress
from permdb.session import Session

# There may be thousands of classes, so the searches that need not end are given up after these times.
_PATIENCE = Patience(sure_automaton=600, uncertain_automaton=1, specification=20, solving=20)
_RULE_SECONDS = 3  # The search for the succession rules of one class gets so long.
# A class that is alone in its group is proved only for the sake of keeping its formulas, and gets less.
_LONE_PATIENCE = _PATIENCE._replace(specification=5, solving=5)
_WRITING_SECONDS = 5  # The formulas of a class that is kept get so long to be derived from its function.


@dataclass(frozen=True, kw_only=True)
class _LinkedTheorem(Theorem):
    """The function of a class that has no proof of its own, but that trees join to one of the `sources`."""

    sources: Sequence[x.Class]

    def describe_method(self) -> str:
        return f"isomorphic generating trees, which join it to {' or '.join(map(str, self.sources))}"


def _find_unlinked(
    classes: Sequence[RefinedClass], obstacles: dict[RefinedClass, str]
) -> dict[RefinedClass, str]:
    """Join each class that has no generating function to the others by trees. Return why some are left out.

    `obstacles` says why each of those has none. The functions of all the other classes are equal.
    """
    matcher, reasons = TreeMatcher(_RULE_SECONDS), {}
    for refined, obstacle in obstacles.items():
        try:
            matcher.find_rules(refined)
        except NoProofError as error:
            reasons[refined] = obstacle if str(error) in obstacle else f"{obstacle}; and {error}"
    solved = [refined for refined in classes if refined not in obstacles]
    for refined in matcher.list_unlinked(classes, solved):
        reasons.setdefault(refined, f"{obstacles[refined]}; and no isomorphism joins it to the others")
    return reasons


def _keep_theorem(session: Session, theorem: Theorem, deadline: Deadline) -> None:
    """Derive the formulas of a theorem and keep them, or note that there was no time."""
    theorem = replace(theorem, deadline=deadline.at_most(_WRITING_SECONDS))
    cls, stats = theorem.proof.cls, theorem.proof.stats
    try:
        keep_formulas(session, cls, stats, theorem.make_rows(), theorem)
    except TooLargeError:
        note(f"The formulas of {cls} were not kept, since the time ran out in writing them.")


def _find_function(
    session: Session, refined: RefinedClass, patience: Patience, deadline: Deadline
) -> GeneratingFunction:
    """Return the kept or proved function of a class, and keep its formulas if the session keeps results."""
    kept_theorem = find_kept_theorem(session, *refined)
    proof = kept_theorem.proof if kept_theorem else find_proof(*refined, patience, deadline)
    if session.formula_writer and not (kept_theorem and is_kept_as_asked(kept_theorem)):
        _keep_theorem(session, kept_theorem or Theorem(proof), deadline)
    return proof.function


def _prove_group(
    session: Session, classes: Sequence[RefinedClass], deadline: Deadline
) -> tuple[int | None, bool]:
    """Return the first size at which some classes differ, or None if it is proved that they never do.

    Also tell whether trees were needed for that. Raise NoProofError if neither is proved. If the session
    keeps results, the formulas of each class are kept as they are found.
    """
    if len(classes) == 1:
        if session.formula_writer and not deadline.has_passed:
            with suppress(NoProofError):
                _find_function(session, classes[0], _LONE_PATIENCE, deadline)
        return None, False
    if deadline.has_passed:
        raise NoProofError("the time ran out")
    functions, obstacles = list[GeneratingFunction](), dict[RefinedClass, str]()
    for refined in classes:
        try:
            functions.append(_find_function(session, refined, _PATIENCE, deadline))
        except NoProofError as error:
            obstacles[refined] = str(error)
    n = find_first_difference(functions)
    if n is not None or not obstacles:
        return n, False
    try:
        with deadline.enforced():
            unlinked = _find_unlinked(classes, obstacles)
    except OutOfTimeError:
        raise NoProofError("the time ran out") from None
    if session.formula_writer and functions:
        sources = [refined.cls for refined in classes if refined not in obstacles]
        for linked in (refined for refined in obstacles if refined not in unlinked):
            _keep_theorem(
                session, _LinkedTheorem(Proof(*linked, [], functions[0]), sources=sources), deadline
            )
    if unlinked:
        refined, reason = next(iter(unlinked.items()))
        raise NoProofError(f"for {refined.cls}, {reason}")
    return None, True


def prove_wilf_groups(
    session: Session, survey: Survey, groups: WilfGroups, deadline: Deadline = NEVER
) -> pl.DataFrame:
    """Add a column `proved` to the rows of `wilf`, which says whether each group is exactly one Wilf class.

    Different groups differ at a size that was counted. So it is enough that a group has only one row, or that
    equal generating functions and isomorphic trees join all its rows.
    """
    proved_groups = set[int]()
    groups_by_trees = list[str]()
    obstacles = dict[int, str]()
    with track_progress("proving", len(groups.bases), "groups") as advance:
        for number, bases in groups.bases.items():
            classes = [RefinedClass(*survey.pose_question(basis)) for basis in bases]
            try:
                n, needed_trees = _prove_group(session, classes, deadline)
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
    rows = groups.rows
    return rows.with_columns(pl.Series("proved", [number in proved_groups for number in rows["group"]]))
