"""tree: the nodes of a generating tree, and checking a rewriting system against them."""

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

LabelFunction = Callable[[Perm, tuple[int, ...]], Hashable]


def require_few_nodes(session: Session, nodes: int, n: int) -> None:
    if nodes > limits.MAX_TREE_NODES:
        reason = f"this tree has {nodes:,} nodes up to size {n}, and the limit is {limits.MAX_TREE_NODES:,}"
        limits.refuse_unless_forced(session.options.force, reason)


def default_rule(cls: x.Class) -> str:
    """The paper's rule for the class, else one under which it is known to be closed, else largest."""
    if known := find_paper_tree(cls):
        return known.tree.rule
    order = sorted(SIDES, key=lambda side: side != "largest")
    return next(
        (side for side in order if all(closed_superclass(p, side) == p for p in conjuncts(cls))), order[0]
    )


def levels(session: Session, tree: GeneratingTree, n: int) -> list[TreeLevel]:
    """The tree's levels to size n, after making sure that they hold the whole class."""
    require_defined([tree.cls], [n + 1])  # the last level's active sites lead there
    counts = count_members(session, tree.cls, range(1, n + 1))
    require_few_nodes(session, sum(counts), n)
    result = []
    for level, expected in zip(tree.levels(n), counts, strict=True):
        if level.rows < expected:
            for block in list_members(session, Job(tree.cls, [level.n])):
                if len(orphans := np.flatnonzero(~np.isin(byte_keys(block), byte_keys(level.p)))):
                    orphan = to_tuples(block[:, orphans[:1]])[0]
                    raise NotClosedError(
                        str(tree.cls),
                        tree.rule,
                        format_permutation(orphan),
                        format_permutation(parent_and_site(tree.rule, orphan)[0]),
                    )
        result.append(level)
    return result


def labelling(tree: GeneratingTree, statistics: Sequence[str] = ()) -> Labelling:
    """The paper's labels on its own trees; elsewhere, the number of active sites."""
    known = find_paper_tree(tree.cls, tree.rule)
    if statistics and not known:
        raise PermdbError(f"the labels of {tree.cls} under {tree.rule} insertion have no refinements")
    return known.refined(statistics).labelling(known.read) if known else label_by_degree


def node_frame(level: TreeLevel, parents: pl.Series, label: Labelling) -> pl.DataFrame:
    labels = label(level)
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


def nodes(session: Session, tree: GeneratingTree, n: int, statistics: Sequence[str] = ()) -> pl.DataFrame:
    """The nodes level by level, each level in the order of the tree."""
    label, frames = labelling(tree, statistics), []
    names, degrees = pl.Series([None], dtype=pl.String), tree.node(()).degrees
    for level in levels(session, tree, n):
        frames.append(node_frame(level, names.gather(np.repeat(np.arange(len(degrees)), degrees)), label))
        names, degrees = frames[-1]["word"], level.degrees
    return pl.concat(frames)


def check_system(
    session: Session,
    system: RewritingSystem,
    tree: GeneratingTree,
    n: int,
    label: LabelFunction | None,
    ordered: bool,
) -> pl.DataFrame:
    if not isinstance(system, RewritingSystem) or not hasattr(system, "root"):
        raise PermdbError("expected an instance of a permdb.RewritingSystem subclass that has a root")
    statistics = system.statistics if isinstance(system, RefinableSystem) else ()
    read = labelling_from_function(label) if label else labelling(tree, statistics)
    found = rewriting.find_mismatch(system, levels(session, tree, n), read, ordered)
    row: dict[str, object] = {"checked_to": n, "holds": found is None}
    if found:
        row |= {
            "witness": format_permutation(found.perm) or "the root",
            "label": format_label(found.label) if found.perm else None,
            "by_rule": " ".join(map(format_label, found.by_rule)),
            "found": " ".join(map(format_label, found.found)),
        }
    text = dict.fromkeys(("witness", "label", "by_rule", "found"), pl.String)
    return pl.DataFrame([row], {"checked_to": pl.Int64, "holds": pl.Boolean, **text})
