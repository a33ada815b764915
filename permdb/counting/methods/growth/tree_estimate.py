"""Sizing up a search: its first levels in full, and a random sample of the others."""

import time
from collections import defaultdict
from dataclasses import dataclass, field, replace

import numpy as np

from permdb.counting.methods.growth.search_tree import NODE_BATCH_ROWS, NodeBatch, PendingNodes, SearchTree
from permdb.limits import LIMIT_SECONDS
from permdb.maths.blocks import Block
from permdb.monitor import raise_if_cancelled

_FRONTIER_ROWS = 4000
_FRONTIER_SECONDS = 0.3
_SAMPLE_SECONDS = 0.05
_LONG_SECONDS = 0.7
_LEAST_ROWS = 256
_SAMPLED = 32  # one node in so many


@dataclass
class Survey:
    """The search finds what is in `found`, and what lies below `frontier`. That takes `work` on one core.

    By size, `nodes` estimates all its nodes, and `finds` those that it finds, of which `samples` has some.
    `long` is what the search should be told.
    """

    frontier: list[NodeBatch] = field(default_factory=list)
    work: float = 0
    long: bool = False
    nodes: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    finds: dict[int, float] = field(default_factory=lambda: defaultdict(float))
    found: list[Block] = field(default_factory=list)
    samples: dict[int, Block] = field(default_factory=dict)

    def share(self, n: int) -> float:
        """Of the work, that going only to size n would take."""
        if len(self.nodes) == 1:  # the search passes through no other size, so its growth is taken as even
            ((top, nodes),) = self.nodes.items()
            return float(max(1, nodes) ** (n / top - 1))
        return sum(nodes for size, nodes in self.nodes.items() if size <= n) / (sum(self.nodes.values()) or 1)

    def extrapolated(self, larger: SearchTree) -> "Survey":
        """A guess for the same search at a larger size."""
        rise = self.share(top := larger.sizes[-1])
        return Survey([larger.root], self.work * rise, True, {top: sum(self.nodes.values()) * rise})

    def record(self, search: SearchTree, brood: NodeBatch, weight: float) -> None:
        size = search.size(brood.level)
        self.nodes[size] += brood.rows * weight
        if search.finds(brood.level):
            self.finds[size] += brood.rows * weight
            if brood.p.size:
                self.samples[size] = brood.p[:, :_FRONTIER_ROWS].copy()


def _begin(search: SearchTree) -> Survey:
    """Levels are gone through until they are wide enough to share out."""
    survey, pools, began = Survey(), PendingNodes(search, [search.root]), time.perf_counter()
    while pools.rows:
        raise_if_cancelled()
        p = pools.take(level := min(pools.rows))
        if p.shape[1] >= _FRONTIER_ROWS or time.perf_counter() - began > _FRONTIER_SECONDS:
            survey.frontier.append(NodeBatch.of(level, p))
            continue
        for brood in search.children(level, p, counting=False):
            pools.add(brood)
            survey.record(search, brood, 1)
            survey.found += [brood.p] * search.finds(brood.level)
    return survey


def _timed(search: SearchTree, level: int, p: Block, counting: bool) -> tuple[float, list[NodeBatch]]:
    started = time.perf_counter()
    broods = list(search.children(level, p, counting))
    return time.perf_counter() - started, broods


def surveyed(search: SearchTree, counting: bool) -> Survey:
    survey, random = _begin(search), np.random.default_rng(0)
    # Blocks of nodes, each of which stands for so many.
    waiting = defaultdict(list, {brood.level: [(brood.p, 1.0)] for brood in survey.frontier})
    most, cost = _LEAST_ROWS, 0.0
    while waiting:
        raise_if_cancelled()
        parts = waiting.pop(level := min(waiting))
        weights = np.array([p.shape[1] * weight for p, weight in parts])
        population, hopeless = float(weights.sum()), survey.work > 10 * LIMIT_SECONDS
        rows = min(most, _LEAST_ROWS if hopeless else max(_LEAST_ROWS, int(population / _SAMPLED)))
        drawn = zip(parts, random.multinomial(rows, weights / population), strict=True)
        sample = np.concatenate(
            [p.take(random.integers(p.shape[1], size=k), axis=1) for (p, _), k in drawn], 1
        )
        if survey.work + population * cost >= _LONG_SECONDS:
            survey.long, search = True, replace(search, long=True)
        elapsed, broods = _timed(search, level, sample, counting)
        if not hopeless:  # otherwise the last level's cost will do
            elapsed = _timed(search, level, sample, counting)[0]  # the first time includes setting up
            cost = elapsed / rows
        most = min(NODE_BATCH_ROWS, 8 * most, max(8, int(rows * _SAMPLE_SECONDS / max(elapsed, 1e-6))))
        survey.work += population * cost
        for brood in broods:
            survey.record(search, brood, population / rows)
            if brood.p.size and search.goes_on(brood.level):
                waiting[brood.level].append((brood.p, population / rows))
    return survey
