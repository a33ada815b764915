"""The `tree` command, which lists the nodes of a generating tree, and the check of a rewriting system.

A tree's *rule* says which entry a child adds to its parent, such as the largest or the rightmost.
"""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
import polars as pl

from permdb import limits
from permdb.counting.members import list_members
from permdb.counting.runner import count_members
from permdb.counting.tallies import Job
from permdb.errors import NotClosedError, PermdbError
from permdb.formats.frames import one_line_column
from permdb.maths.blocks import byte_keys, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import require_defined
from permdb.maths.maps.sides import SIDES
from permdb.maths.patterns.pattern import format_permutation
from permdb.maths.perm import Perm
from permdb.maths.theory.closure import closed_superclass
from permdb.maths.trees import rewriting
from permdb.maths.trees.labels import Labelling, format_label, label_by_degree, labelling_from_function
from permdb.maths.trees.paper import find_paper_tree
from permdb.maths.trees.rewriting import RefinableSystem, RewritingSystem
from permdb.maths.trees.tree import GeneratingTree, TreeLevel, parent_and_site
from permdb.session import Session

# A user's label function is given a permutation and its active sites.
LabelFunction = Callable[[Perm, tuple[int, ...]], Hashable]


def require_few_nodes(session: Session, nodes: int, n: int) -> None:
    """Refuse a tree that has too many nodes up to size n, unless the user forces it."""
    if nodes > limits.MAX_TREE_NODES:
        reason = f"this tree has {nodes:,} nodes up to size {n}, and the limit is {limits.MAX_TREE_NODES:,}"
        limits.refuse_unless_forced(session.options.force, reason)


def choose_default_rule(cls: x.Class) -> str:
    """Choose the rule for a class's generating tree when the user gives none.

    It is the paper's rule for the class, or else one under which the class is known to be closed, or else
    "largest".
    """
    if paper_tree := find_paper_tree(cls):
        return paper_tree.tree.rule
    for side in sorted(SIDES, key=lambda side: side != "largest"):
        if all(closed_superclass(part, side) == part for part in conjuncts(cls)):
            return side
    return "largest"


def _require_no_orphan(session: Session, tree: GeneratingTree, level: TreeLevel) -> None:
    """Raise NotClosedError for the first member of the level's size that the tree does not reach."""
    for block in list_members(session, Job(tree.cls, [level.n])):
        orphans = np.flatnonzero(~np.isin(byte_keys(block), byte_keys(level.p)))
        if orphans.size:
            (orphan,) = to_tuples(block[:, orphans[:1]])
            parent, _ = parent_and_site(tree.rule, orphan)
            raise NotClosedError(
                str(tree.cls), tree.rule, format_permutation(orphan), format_permutation(parent)
            )


def build_levels(session: Session, tree: GeneratingTree, n: int) -> list[TreeLevel]:
    """Return the tree's levels of sizes 1 to n, or raise NotClosedError if they miss a member."""
    require_defined([tree.cls], [n + 1])  # The active sites of the last level depend on the next size.
    counts = count_members(session, tree.cls, range(1, n + 1))
    require_few_nodes(session, sum(counts), n)
    result = []
    for level, count in zip(tree.levels(n), counts, strict=True):
        if level.rows < count:
            _require_no_orphan(session, tree, level)
        result.append(level)
    return result


def choose_labelling(tree: GeneratingTree, statistics: Sequence[str] = ()) -> Labelling:
    """Return the paper's labelling for one of its trees, and the number of active sites for any other tree.

    Only the paper's labels can be refined by `statistics`.
    """
    if paper_tree := find_paper_tree(tree.cls, tree.rule):
        return paper_tree.refined(statistics).labelling(paper_tree.read)
    if statistics:
        raise PermdbError(f"the labels of {tree.cls} under {tree.rule} insertion have no refinements")
    return label_by_degree


def _tabulate_level(level: TreeLevel, parents: pl.Series, labelling: Labelling) -> pl.DataFrame:
    """Return a row for each node of a level, with its parent, its label and its active sites."""
    labels = labelling(level)
    sites = pl.Series(np.where(level.active, np.arange(1, level.n + 2, dtype=np.uint8)[:, None], 0).T)
    return pl.DataFrame(
        {
            "n": np.full(level.rows, level.n),
            "word": one_line_column(level.p),
            "parent": parents,
            "label": pl.Series(list(map(format_label, labels.distinct)), dtype=pl.String).gather(labels.ids),
            "active_sites": sites.cast(pl.List(pl.Int64)).list.filter(pl.element() > 0),
        }
    )


def list_nodes(
    session: Session, tree: GeneratingTree, n: int, statistics: Sequence[str] = ()
) -> pl.DataFrame:
    """Return a row for each node up to size n, level by level, and within a level in the tree's order."""
    labelling = choose_labelling(tree, statistics)
    frames = []
    # These describe the previous level. At first that is the empty permutation, which is shown as null.
    words, degrees = pl.Series([None], dtype=pl.String), tree.node(()).degrees
    for level in build_levels(session, tree, n):
        parents = words.gather(np.repeat(np.arange(len(degrees)), degrees))
        frames.append(_tabulate_level(level, parents, labelling))
        words, degrees = frames[-1]["word"], level.degrees
    return pl.concat(frames)


def check_system(
    session: Session,
    system: RewritingSystem,
    tree: GeneratingTree,
    n: int,
    label: LabelFunction | None,
    ordered: bool,
) -> pl.DataFrame:
    """Check up to size n that a rewriting system gives the labels of each node's children in the tree.

    The result is one row, which shows the first node that disagrees, if there is one. `label` replaces the
    tree's usual labelling. With `ordered`, the order of the children must agree as well.
    """
    if not isinstance(system, RewritingSystem) or not hasattr(system, "root"):
        raise PermdbError("expected an instance of a permdb.RewritingSystem subclass that has a root")
    statistics = system.statistics if isinstance(system, RefinableSystem) else ()
    labelling = labelling_from_function(label) if label else choose_labelling(tree, statistics)
    mismatch = rewriting.find_mismatch(system, build_levels(session, tree, n), labelling, ordered)
    row: dict[str, object] = {"checked_to": n, "holds": mismatch is None}
    if mismatch:
        by_rule, found = (
            " ".join(map(format_label, labels)) for labels in (mismatch.by_rule, mismatch.found)
        )
        if by_rule == found:  # The labels differ in type only, as 2 and (2,) do.
            by_rule, found = (" ".join(map(repr, labels)) for labels in (mismatch.by_rule, mismatch.found))
        row |= {
            "witness": format_permutation(mismatch.perm) or "the root",
            "label": format_label(mismatch.label) if mismatch.perm else None,
            "by_rule": by_rule,
            "found": found,
        }
    text_columns = dict.fromkeys(("witness", "label", "by_rule", "found"), pl.String)
    return pl.DataFrame([row], {"checked_to": pl.Int64, "holds": pl.Boolean, **text_columns})
