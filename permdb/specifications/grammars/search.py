"""Searching for a grammar: choosing an equation for each unknown, until no new unknown appears."""

import heapq
from collections.abc import Iterable
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple

from permdb.monitor import raise_if_cancelled
from permdb.specifications.grammars.equations import Equation, list_fusions, list_placements
from permdb.specifications.grammars.gridded import apply_symmetry, make_gridded, minimise
from permdb.specifications.grammars.strips import Factor, Strip, Unknown, make_factor


class Stage(NamedTuple):
    """The limits of one attempt, and whether it may fuse rows, which needs the catalytic variable y."""

    max_rows: int
    max_unknowns: int
    may_fuse: bool


# Narrow strips are much the quickest to try, and a grammar without y is much the easiest to solve.
STAGES = (
    Stage(2, 100, False),
    Stage(3, 250, False),
    Stage(2, 100, True),
    Stage(3, 250, True),
    Stage(4, 300, True),
    Stage(5, 400, False),
    Stage(6, 500, True),
)


@dataclass(frozen=True)
class Grammar:
    """An equation for each unknown. The first is the `root`, which has the non-empty avoiders."""

    basis: tuple[tuple[int, ...], ...]
    root: Factor
    equations: dict[Unknown, Equation]

    @cached_property
    def numbers(self) -> dict[Unknown, int]:
        return {unknown: number for number, unknown in enumerate(self.equations)}

    @property
    def is_turned(self) -> bool:
        """Whether the root's strip is not the class itself, but its image under a symmetry."""
        obstructions = self.root.unknown.strip.obstructions
        return obstructions != {apply_symmetry(pattern, self.root.symmetry) for pattern in obstructions}

    @property
    def is_catalytic(self) -> bool:
        """Whether it has the variable y."""
        return any(any(unknown.marked) for unknown in self.equations)


class _Attempt:
    """The search within the limits of one stage. It can be stopped at any time, and taken up again.

    Each unknown takes its first equation that needs no unknown that has *failed*, and fails if it has none.
    """

    def __init__(self, root: Unknown, stage: Stage) -> None:
        self.root, self.stage = root, stage
        self._choices = dict[Unknown, list[tuple[list[Unknown], Equation]]]()
        self._failed = set[Unknown]()

    def _list_choices(self, unknown: Unknown) -> list[tuple[list[Unknown], Equation]]:
        """List an unknown's equations with what each needs: narrow strips first, and then few new ones."""
        equations: list[Equation] = [
            *(list_fusions(unknown) if self.stage.may_fuse else ()),
            *list_placements(unknown),
        ]
        choices = [
            (list(dict.fromkeys(f.unknown for f in equation.factors)), equation) for equation in equations
        ]

        def rank(choice: tuple[list[Unknown], Equation]) -> tuple[int, int]:
            needs = choice[0]
            return max((u.strip.rows for u in needs), default=0), sum(u not in self._choices for u in needs)

        return sorted((choice for choice in choices if rank(choice)[0] <= self.stage.max_rows), key=rank)

    @property
    def has_ended(self) -> bool:
        return self.root in self._failed or len(self._choices) > self.stage.max_unknowns

    def try_to_close(self) -> dict[Unknown, Equation] | None:
        """Follow the equations from the root. Return them, unless an unknown fails or a limit is reached."""
        chosen = dict[Unknown, Equation]()
        seen = {self.root}
        waiting = [(0, 0, self.root)]  # The widest strips come first, since they are the likeliest to fail.
        while waiting:
            *_, unknown = heapq.heappop(waiting)
            if unknown not in self._choices:
                self._choices[unknown] = self._list_choices(unknown)
                if self.has_ended:
                    return None
            choice = next((c for c in self._choices[unknown] if self._failed.isdisjoint(c[0])), None)
            if choice is None:
                self._failed.add(unknown)
                return None
            needs, chosen[unknown] = choice
            for needed in needs:
                if needed not in seen:
                    seen.add(needed)
                    heapq.heappush(waiting, (-needed.strip.rows, len(seen), needed))
        return chosen


def _order_from_root(root: Unknown, equations: dict[Unknown, Equation]) -> dict[Unknown, Equation]:
    """Return the equations in the order in which a reader meets their unknowns."""
    ordered = dict[Unknown, Equation]()
    waiting = [root]
    for unknown in waiting:  # The list grows during the loop.
        if unknown not in ordered:
            ordered[unknown] = equations[unknown]
            waiting += [factor.unknown for factor in equations[unknown].factors]
    return ordered


class GrammarSearch:
    """The search for grammars of a classical basis, stage by stage. It can be stopped and taken up again."""

    def __init__(self, basis: Iterable[tuple[int, ...]]) -> None:
        self.basis = tuple(sorted(basis))
        obstructions = minimise(
            make_gridded((v - 1 for v in letters), [0] * len(letters)) for letters in self.basis
        )
        self._root = make_factor(Strip(1, obstructions), (False,), "", (0,))
        self._attempts = [_Attempt(self._root.unknown, stage) for stage in STAGES]
        self.found = list[Grammar]()

    def finish_stage(self) -> None:
        """Go on with the current stage until it ends, and add its grammar to `found` if it has one."""
        attempt, equations = self._attempts[0], None
        while equations is None and not attempt.has_ended:
            raise_if_cancelled()
            equations = attempt.try_to_close()
        del self._attempts[0]
        if equations:
            grammar = Grammar(self.basis, self._root, _order_from_root(self._root.unknown, equations))
            if grammar not in self.found:
                self.found.append(grammar)

    def explain_failure(self) -> str:
        """Say which limit has stopped the search."""
        if self._attempts:
            return f"the time ran out at strips of {self._attempts[0].stage.max_rows} rows"
        last = STAGES[-1]
        return f"the search stops at {last.max_rows} rows in a strip and {last.max_unknowns} unknowns"
