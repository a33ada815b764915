"""Proving that two succession rules have isomorphic trees, by a linear map between their labels."""

from collections import defaultdict
from itertools import islice

from permdb.monitor import raise_if_cancelled
from permdb.specifications.rules.label_maps import (
    Image,
    LabelMap,
    Shapes,
    guess_images,
    respects_roots,
    respects_type,
)
from permdb.specifications.rules.rule import Label, SuccessionRule

_DEPTH = 4  # Labels are paired by the shapes of their subtrees to this depth.
_MAX_LABELS = 500  # So many of the labels nearest to the roots are looked at.
_MAX_TRIALS = 2000  # So many partial maps are tried.


def _list_first_labels(rule: SuccessionRule) -> list[Label]:
    """List labels by their distance from the roots: the first of each type, and at least a few levels."""
    labels = list(dict.fromkeys(root for root, _ in rule.roots))
    seen = set(labels)
    for label in islice(labels, _MAX_LABELS):  # The list grows during the loop.
        for child, _ in rule.children(label):
            if child not in seen:
                seen.add(child)
                labels.append(child)
    return labels[:_MAX_LABELS]


def _guess_candidates(source: SuccessionRule, target: SuccessionRule) -> dict[int, list[Image]]:
    """Return the likely images of each type of the source. If the trees plainly differ, there are none."""
    shapes = Shapes(_DEPTH)
    root_shapes = [
        sorted((shapes.identify(rule, root), powers) for root, powers in rule.roots)
        for rule in (source, target)
    ]
    if root_shapes[0] != root_shapes[1]:
        return {}
    first_labels: dict[int, Label] = {}
    source_labels = _list_first_labels(source)
    for label in source_labels:
        first_labels.setdefault(label.type, label)
    # A label's twin lies at the same depth of the other tree, so it is among the first labels there.
    farthest = max(map(source_labels.index, first_labels.values()), default=0)
    twins_by_shape = defaultdict[int, list[Label]](list)
    for twin in _list_first_labels(target)[: 20 + 4 * farthest]:
        twins_by_shape[shapes.identify(target, twin)].append(twin)
    return {
        number: [
            image
            for twin in twins_by_shape[shapes.identify(source, label)]
            for image in guess_images(shapes, source, label, target, twin)
        ]
        for number, label in first_labels.items()
    }


def find_label_map(source: SuccessionRule, target: SuccessionRule) -> LabelMap | None:
    """Return a map of labels that proves the two trees isomorphic, statistics included, if one is found.

    The map takes roots to roots, and the children of every node to the children of its image. So, by
    induction, it takes each level of one tree to the same level of the other.
    """
    candidates = _guess_candidates(source, target)
    if len(candidates) < len(source.types):
        return None
    order = list(candidates)
    waiting: list[dict[int, Image]] = [{}]
    for _ in range(_MAX_TRIALS):
        raise_if_cancelled()
        if not waiting:
            break
        label_map = waiting.pop()
        decided = (
            number
            for number in label_map
            if all(production.target in label_map for production in source.types[number].productions)
        )
        if not all(respects_type(source, target, label_map, number) for number in decided):
            continue
        if len(label_map) < len(order):
            number = order[len(label_map)]
            waiting += [label_map | {number: image} for image in reversed(candidates[number])]
        elif respects_roots(source, target, label_map):
            return label_map
    return None
