"""tree: the nodes of a generating tree, and checking a rewriting system against them."""

from collections.abc import Callable, Hashable, Sequence

import numpy as np
import polars as pl

from permdb.commands.count import count
from permdb.counting.runner import members
from permdb.errors import NotClosedError, PermdbError, TooLargeError
from permdb.formats.frames import words
from permdb.maths.blocks import keys, tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import require_defined
from permdb.maths.maps.sides import SIDES
from permdb.maths.patterns.pattern import spell
from permdb.maths.perm import Perm
from permdb.maths.theory.closure import cover
from permdb.maths.trees import rewriting
from permdb.maths.trees.labels import Labelling, by_degree, one_by_one, spell_label
from permdb.maths.trees.paper import paper_tree
from permdb.maths.trees.rewriting import RefinableSystem, RewritingSystem
from permdb.maths.trees.tree import Level, Tree, parent
from permdb.session import Context

MAX_NODES = 15_000_000
LabelFunction = Callable[[Perm, tuple[int, ...]], Hashable]


def require_few_nodes(context: Context, nodes: int, n: int) -> None:
    if nodes > MAX_NODES and not context.force:
        raise TooLargeError(
            f"this tree has {nodes:,} nodes up to size {n}, and the limit is {MAX_NODES:,}; "
            "ask for smaller sizes, or use --force (force=True in Python)"
        )


def default_rule(cls: x.Class) -> str:
    """The paper's rule for the class, else one under which it is known to be closed, else largest."""
    if known := paper_tree(cls):
        return known.tree.rule
    order = sorted(SIDES, key=lambda side: side != "largest")
    return next((side for side in order if all(cover(p, side) == p for p in conjuncts(cls))), order[0])


def levels(context: Context, tree: Tree, n: int) -> list[Level]:
    """The tree's levels to size n, after making sure that they hold the whole class."""
    require_defined([tree.cls], [n + 1])  # the last level's active sites lead there
    counts = count(context, tree.cls, range(1, n + 1))["count"].to_list()
    require_few_nodes(context, sum(counts), n)
    result = []
    for level, expected in zip(tree.levels(n), counts, strict=True):
        if level.rows < expected:
            for block in members(context, tree.cls, [level.n]):
                if len(orphans := np.flatnonzero(~np.isin(keys(block), keys(level.p)))):
                    orphan = tuples(block[:, orphans[:1]])[0]
                    raise NotClosedError(
                        str(tree.cls), tree.rule, spell(orphan), spell(parent(tree.rule, orphan)[0])
                    )
        result.append(level)
    return result


def labelling(tree: Tree, statistics: Sequence[str] = ()) -> Labelling:
    """The paper's labels on its own trees; elsewhere, the number of active sites."""
    known = paper_tree(tree.cls, tree.rule)
    if statistics and not known:
        raise PermdbError(f"the labels of {tree.cls} under {tree.rule} insertion have no refinements")
    return known.refined(statistics).labelling(known.read) if known else by_degree


def node_frame(level: Level, parents: pl.Series, label: Labelling) -> pl.DataFrame:
    labels = label(level)
    sites = pl.Series(np.where(level.active, np.arange(1, level.n + 2, dtype=np.uint8)[:, None], 0).T)
    return pl.DataFrame(
        {
            "n": np.full(level.rows, level.n),
            "word": words(level.p),
            "parent": parents,
            "label": pl.Series(list(map(spell_label, labels.distinct)), dtype=pl.String).gather(labels.ids),
            "active_sites": sites.cast(pl.List(pl.Int64)).list.filter(pl.element() > 0),
        }
    )


def nodes(context: Context, tree: Tree, n: int, statistics: Sequence[str] = ()) -> pl.DataFrame:
    """The nodes level by level, each level in the order of the tree."""
    label, frames = labelling(tree, statistics), []
    names, degrees = pl.Series([None], dtype=pl.String), tree.node(()).degrees
    for level in levels(context, tree, n):
        frames.append(node_frame(level, names.gather(np.repeat(np.arange(len(degrees)), degrees)), label))
        names, degrees = frames[-1]["word"], level.degrees
    return pl.concat(frames)


def check_system(
    context: Context, system: RewritingSystem, tree: Tree, n: int, label: LabelFunction | None, ordered: bool
) -> pl.DataFrame:
    if not isinstance(system, RewritingSystem) or not hasattr(system, "root"):
        raise PermdbError("expected an instance of a permdb.RewritingSystem subclass that has a root")
    statistics = system.statistics if isinstance(system, RefinableSystem) else ()
    read = one_by_one(label) if label else labelling(tree, statistics)
    found = rewriting.check(system, levels(context, tree, n), read, ordered)
    row: dict[str, object] = {"checked_to": n, "holds": found is None}
    if found:
        row |= {
            "witness": spell(found.perm) or "the root",
            "label": spell_label(found.label) if found.perm else None,
            "by_rule": " ".join(map(spell_label, found.by_rule)),
            "found": " ".join(map(spell_label, found.found)),
        }
    text = dict.fromkeys(("witness", "label", "by_rule", "found"), pl.String)
    return pl.DataFrame([row], {"checked_to": pl.Int64, "holds": pl.Boolean, **text})
