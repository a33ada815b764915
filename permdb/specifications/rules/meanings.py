"""Saying what the parameters of a rule's labels count, in the terms that a paper would use.

A parameter is the number of sites in some runs, up to a constant. Runs usually end at a *landmark*, such as
the newest entry or the lowest entry that ends an ascent. The landmarks of each parameter are found by trying
them on sample nodes, so a meaning is an observation. The proof of the rule does not rely on it.
"""

import random
from collections import defaultdict
from collections.abc import Iterator, Sequence
from functools import cached_property
from itertools import chain, combinations, permutations
from typing import NamedTuple

from permdb.maths.maps.operators import invert_symmetry
from permdb.maths.maps.sides import side_image
from permdb.maths.patterns.mesh import Mesh
from permdb.maths.patterns.pattern import Pattern, format_permutation, patterns_of_size, standardize
from permdb.maths.patterns.symmetries import pattern_image
from permdb.monitor import raise_if_cancelled
from permdb.specifications.rules.formatting import format_form, name_parameters
from permdb.specifications.rules.nodes import Node, list_children, make_empty_node, read_label
from permdb.specifications.rules.rule import Form
from permdb.specifications.rules.search import SYMMETRY_OF_INSERTION
from permdb.specifications.rules.simplifying import FoundRule

_NODES_PER_LEVEL = 40  # So many nodes of each type are followed from one size to the next,
_LEVELS_PER_TYPE = 7  # and a type is sampled at so many sizes.
_MAX_SAMPLED_SIZE = 16
_MAX_LANDMARK_LETTERS = 3


class _Landmark(NamedTuple):
    """An entry in words, and its value in each sample node. One that is absent lies beyond all the sites."""

    text: str
    values: list[int]


def _sample_nodes(found: FoundRule) -> dict[int, list[Node]]:
    """Return some nodes of each type of label, the smallest first."""
    chooser = random.Random(0)
    samples = defaultdict[int, list[Node]](list)
    level = [make_empty_node(found.derivation)]
    for size in range(1, _MAX_SAMPLED_SIZE + 1):
        children = defaultdict[int, list[Node]](list)
        for parent in level:
            raise_if_cancelled()
            for child in list_children(found.derivation, parent):
                children[read_label(found, child).type].append(child)
        level = []
        for number, nodes in children.items():
            if not samples[number] or size < len(samples[number][0].entries) + _LEVELS_PER_TYPE:
                chosen = chooser.sample(nodes, min(len(nodes), _NODES_PER_LEVEL))
                samples[number] += sorted(chosen, key=lambda node: node.entries)
                level += chosen
    return samples


def _list_small_patterns(meshes: Sequence[Mesh]) -> list[Pattern]:
    """List the patterns whose letters may be landmarks. The beginnings of the avoided ones come first."""
    beginnings = []
    for size in range(2, _MAX_LANDMARK_LETTERS + 1):
        for letters, shaded in (mesh for mesh in meshes if len(mesh.letters) > size):
            rows = range(len(letters) + 1)
            adjacent = (gap for gap in range(1, size) if all((gap, row) in shaded for row in rows))
            beginnings.append(Pattern(standardize(letters[:size]), frozenset(adjacent)))
    return list(dict.fromkeys([*beginnings, *patterns_of_size(2, [0, 1]), *patterns_of_size(3, [0])]))


def _list_occurrences(pattern: Pattern, entries: Sequence[int]) -> list[list[int]]:
    """List the entries of each occurrence of a vincular pattern."""
    choices = (
        [entries[position] for position in positions]
        for positions in combinations(range(len(entries)), len(pattern.letters))
        if all(positions[gap] == positions[gap - 1] + 1 for gap in pattern.adjacent)
    )
    return [chosen for chosen in choices if standardize(chosen) == pattern.letters]


class _Describer:
    """The search for the meanings of the parameters of one type, on its sample nodes."""

    def __init__(self, found: FoundRule, nodes: Sequence[Node]) -> None:
        self.found, self.nodes = found, nodes
        self.to_class = invert_symmetry(SYMMETRY_OF_INSERTION[found.derivation.insertion])
        are_positions = "i" in self.to_class  # The sites of the class itself lie between positions.
        self.below, self.above = ("left of", "right of") if are_positions else ("below", "above")

    @cached_property
    def landmarks(self) -> list[_Landmark]:
        """The landmarks, of which any that agree on all the samples are listed once."""
        distinct = dict[tuple[int, ...], _Landmark]()
        for landmark in self._list_landmarks():
            distinct.setdefault(tuple(landmark.values), landmark)
        return list(distinct.values())

    def _name_side(self, side: str) -> str:
        return side_image(self.to_class, side)

    def format_node(self, node: Node) -> str:
        return format_permutation(Mesh(node.entries, ()).image(self.to_class).letters)

    def _list_landmarks(self) -> Iterator[_Landmark]:
        perms = [node.entries for node in self.nodes]
        for side, values in (
            ("rightmost", [perm[-1] for perm in perms]),
            ("leftmost", [perm[0] for perm in perms]),
            ("smallest", [1] * len(perms)),
            ("largest", list(map(len, perms))),
        ):
            yield _Landmark(f"the {self._name_side(side)} entry", values)
        for pattern in _list_small_patterns(sorted(self.found.derivation.patterns.avoided)):
            raise_if_cancelled()
            occurrences = [_list_occurrences(pattern, perm) for perm in perms]
            image = pattern_image(self.to_class, pattern)
            for position, letter in enumerate(pattern.letters):
                name = image.letters[letter - 1] if "i" in self.to_class else letter
                role = f"entry that is the {name} in a {image}"
                played = [[occurrence[position] for occurrence in own] for own in occurrences]
                lowest = [min(values, default=len(p) + 1) for values, p in zip(played, perms, strict=True)]
                yield _Landmark(f"the {self._name_side('smallest')} {role}", lowest)
                highest = [max(values, default=0) for values in played]
                yield _Landmark(f"the {self._name_side('largest')} {role}", highest)

    def _list_ranges(self) -> Iterator[tuple[str, list[int], list[int]]]:
        """Yield ranges of sites, the simplest first: in words, and by their two ends in each node."""
        bottom, top = [0] * len(self.nodes), [len(node.entries) + 1 for node in self.nodes]
        yield "", bottom, top
        for text, values in self.landmarks:
            yield f" {self.below} {text}", bottom, values
            yield f" {self.above} {text}", values, top
        for low, high in permutations(self.landmarks, 2):
            yield f" {self.above} {low.text} and {self.below} {high.text}", low.values, high.values

    def _list_sites(self, node: Node, active_only: bool) -> list[int]:
        runs = {child.run for child in self.found.derivation.children[node.type] if child.type.is_member}
        return list(chain(*(sites for run, sites in enumerate(node.sites) if run in runs or not active_only)))

    def describe(self, index: int, name: str) -> str:
        """Say what one parameter counts."""
        parameters = [read_label(self.found, node).parameters[index] for node in self.nodes]
        for noun, active_only in (("active sites", True), ("open sites", False)):
            all_sites = [self._list_sites(node, active_only) for node in self.nodes]
            for where, lows, highs in self._list_ranges():
                excesses = (
                    sum(low <= site < high for site in sites) - parameter
                    for sites, low, high, parameter in zip(all_sites, lows, highs, parameters, strict=True)
                )
                first = next(excesses)
                if len(set(parameters)) > 2 and all(excess == first for excess in excesses):
                    return f"{format_form(Form((1,), 0, first), [name])} counts the {noun}{where}"
        value, node = next(
            (pair for pair in zip(parameters, self.nodes, strict=True) if pair[0] > parameters[0]),
            (parameters[0], self.nodes[0]),
        )
        return (
            f"{name} counts sites that have no short description, and is {value} at {self.format_node(node)}"
        )


def describe_types(found: FoundRule) -> list[str]:
    """Say, for each type of label, which node is its first and what each of its parameters counts."""
    samples = _sample_nodes(found)
    descriptions = []
    for number, (count, _, _) in enumerate(found.rule.types):
        clauses = []
        if nodes := samples[number]:
            describer = _Describer(found, nodes)
            if len(found.rule.types) > 1:
                clauses.append(f"first at {describer.format_node(nodes[0])}")
            clauses += map(describer.describe, range(count), name_parameters(count))
        descriptions.append("; ".join(clauses))
    return descriptions
