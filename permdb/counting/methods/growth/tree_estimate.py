"""Estimating what the walk of a tree will cost, from its first levels in full and a sample of the others."""

import time
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from permdb import limits
from permdb.counting import tuning
from permdb.counting.methods.growth.search_tree import NodeBatch, PendingNodes, SearchTree
from permdb.maths.blocks import Block
from permdb.monitor import raise_if_cancelled

_FIRST_SAMPLE_ROWS = 8
_MAX_SAMPLED_SHARE = 1 / 16  # of a level, unless the sample would then be smaller than _MIN_SAMPLE_ROWS
_MIN_SAMPLE_ROWS = 512
_HOPELESS_SAMPLING_SECONDS = 1

# A batch of sampled nodes, and the number of nodes that each of them stands for.
_Weighted = tuple[NodeBatch, float]


@dataclass
class TreeEstimate:
    """What is known about a tree before it is walked.

    Its first levels have been expanded in full: `early_targets` are the targets on them, and `frontier` the
    nodes below which all other targets lie. Walking on from there takes about `cpu_seconds`. By size, `nodes`
    and `targets` estimate how many there are, and `samples` has some of the targets.
    """

    frontier: list[NodeBatch] = field(default_factory=list)
    early_targets: list[Block] = field(default_factory=list)
    cpu_seconds: float = 0
    repays_kernel: bool = False
    nodes: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    targets: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    samples: dict[int, Block] = field(default_factory=dict)

    def share_up_to(self, n: int) -> float:
        """Estimate the part of the walk that going only to size n would take."""
        if len(self.nodes) == 1:  # The tree passes through no other size, so its growth is taken to be even.
            ((top, nodes),) = self.nodes.items()
            return float(max(1, nodes) ** (n / top - 1))
        return sum(nodes for size, nodes in self.nodes.items() if size <= n) / (sum(self.nodes.values()) or 1)

    def extrapolate_to(self, larger: SearchTree) -> "TreeEstimate":
        """Guess the estimate for a tree of the same kind, which has one larger size, without sampling it."""
        top = larger.sizes[-1]
        factor = self.share_up_to(top)
        nodes = {top: sum(self.nodes.values()) * factor}
        return TreeEstimate(
            [larger.root], cpu_seconds=self.cpu_seconds * factor, repays_kernel=True, nodes=nodes
        )

    def record(self, tree: SearchTree, batch: NodeBatch, weight: float) -> None:
        """Count a batch of nodes, each of which stands for `weight` of them."""
        size = tree.size_at(batch.level)
        self.nodes[size] += batch.count * weight
        if tree.is_target(batch.level):
            self.targets[size] += batch.count * weight
            if batch.rows:
                self.samples[size] = batch.p[:, :: 1 + batch.rows // tuning.MAX_SAMPLE_ROWS].copy()

    def extend_geometrically(self, top: int) -> None:
        """Fill in the sizes up to `top` that were not sampled, as if the last rate of growth went on."""
        *_, before, last = sorted(self.nodes)
        rate = max(1, self.nodes[last] / max(1, self.nodes[before])) ** (1 / (last - before))
        sampled_nodes = sum(self.nodes.values())
        for size in range(last + 1, top + 1):
            self.nodes[size] = self.nodes[size - 1] * rate
        self.cpu_seconds *= sum(self.nodes.values()) / sampled_nodes


def expand_first_levels(tree: SearchTree) -> TreeEstimate:
    """Expand the levels of a tree until they are wide enough to share out, and estimate nothing beyond."""
    estimate = TreeEstimate()
    pending = PendingNodes(tree, [tree.root])
    began = time.perf_counter()
    while pending.rows:
        raise_if_cancelled()
        parents = pending.take(min(pending.rows))
        if parents.rows >= tuning.FRONTIER_ROWS or time.perf_counter() - began > tuning.FRONTIER_SECONDS:
            estimate.frontier.append(parents)
            continue
        for batch in tree.children(parents, only_count=False):
            pending.add(batch)
            estimate.record(tree, batch, 1)
            if tree.is_target(batch.level) and batch.rows:
                estimate.early_targets.append(batch.p)
    return estimate


def _draw_nodes(parts: list[_Weighted], rows: int, random: np.random.Generator) -> NodeBatch:
    """Draw so many nodes of one level, with replacement, each as often as its weight makes it likely."""
    weights = np.array([batch.rows * weight for batch, weight in parts])
    counts = random.multinomial(rows, weights / weights.sum())
    drawn = zip(parts, counts, strict=True)
    return NodeBatch.join(
        [batch.select(random.integers(batch.rows, size=count)) for (batch, _), count in drawn]
    )


def _time_level(
    tree: SearchTree, parts: list[_Weighted], max_rows: float, only_count: bool, random: np.random.Generator
) -> tuple[list[NodeBatch], int, float]:
    """Expand ever larger samples of a level, until the overhead of a call no longer matters.

    Return the children of the last sample, its number of nodes, and the seconds that it took. The first
    sample is never the last, since its time includes setting the level up.
    """
    rows = _FIRST_SAMPLE_ROWS
    list(tree.children(_draw_nodes(parts, rows, random), only_count))
    while True:
        parents = _draw_nodes(parts, rows, random)
        started = time.perf_counter()
        children = list(tree.children(parents, only_count))
        seconds = time.perf_counter() - started
        is_enough = seconds > (
            tuning.SAMPLE_SECONDS / 4 if rows >= _MIN_SAMPLE_ROWS else tuning.SAMPLE_SECONDS
        )
        if is_enough or 8 * rows > max_rows:
            return children, rows, seconds
        rows *= 8


def sample_deeper_levels(tree: SearchTree, estimate: TreeEstimate, only_count: bool) -> None:
    """Complete the estimate by following a random sample down from its frontier, and scaling its cost."""
    random = np.random.default_rng(0)
    began = time.perf_counter()
    waiting = defaultdict[int, list[_Weighted]](
        list, {batch.level: [(batch, 1)] for batch in estimate.frontier}
    )
    seconds_per_node = 0.0
    while waiting:
        raise_if_cancelled()
        is_hopeless = estimate.cpu_seconds > tuning.HOPELESS_RATIO * limits.MAX_SECONDS
        if (
            is_hopeless
            and len(estimate.nodes) > 1
            and time.perf_counter() - began > _HOPELESS_SAMPLING_SECONDS
        ):
            estimate.extend_geometrically(tree.sizes[-1])
            return
        parts = waiting.pop(min(waiting))
        population = sum(batch.rows * weight for batch, weight in parts)
        max_rows = min(
            population, max(_MIN_SAMPLE_ROWS, population * _MAX_SAMPLED_SHARE), tuning.MAX_SAMPLE_ROWS
        )
        if estimate.cpu_seconds + population * seconds_per_node >= tuning.KERNEL_PAYOFF_SECONDS:
            estimate.repays_kernel = True
            tree = replace(tree, use_kernel=True)
        children, rows, seconds = _time_level(
            tree, parts, _MIN_SAMPLE_ROWS if is_hopeless else max_rows, only_count, random
        )
        seconds_per_node = seconds / rows
        estimate.cpu_seconds += population * seconds_per_node
        for batch in children:
            estimate.record(tree, batch, population / rows)
            if batch.rows and tree.can_expand(batch.level):
                waiting[batch.level].append((batch, population / rows))
