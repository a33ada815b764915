"""Linear maps from the labels of one rule to those of another: guessing them, and proving them right.

A map is right if the images of a node's children are the children of its image. Then a node and its image
have isomorphic subtrees. Such maps make rules simpler, and prove that two classes are equinumerous.
"""

from collections import Counter
from collections.abc import Hashable, Iterable, Iterator, Mapping
from itertools import product
from typing import NamedTuple

from permdb.monitor import raise_if_cancelled
from permdb.specifications.rules.rule import Form, Label, Powers, Production, SuccessionRule


class Image(NamedTuple):
    """Where the labels of one type go: to this type, with parameters that are forms in their own."""

    type: int
    forms: tuple[Form, ...]


LabelMap = Mapping[int, Image]  # It gives the image of each type, by its number.


def map_label(label_map: LabelMap, label: Label) -> Label:
    image = label_map[label.type]
    return Label(image.type, tuple(form.evaluate(label.parameters) for form in image.forms))


def map_children(label_map: LabelMap, production: Production) -> Production:
    """Return the production that gives the images of a production's children."""
    image, count = label_map[production.target], len(production.length.coefficients)
    forms = tuple(form.substitute(production.forms, count) for form in image.forms)
    return production._replace(target=image.type, forms=forms)


def compose(first: LabelMap, second: LabelMap, source: SuccessionRule) -> LabelMap:
    """Return the map that applies `first` to the labels of `source`, and then `second`."""
    composed = {}
    for number, (middle, forms) in first.items():
        count = source.types[number].parameter_count
        image = second[middle]
        composed[number] = Image(image.type, tuple(form.substitute(forms, count) for form in image.forms))
    return composed


def _add_ray(terms: Counter[Hashable], production: Production, j: Form, sign: int) -> None:
    """Add the endless row of children from number j on, as a standard ray and the points that differ."""
    start, direction = production.at(j), production.direction
    form, step = next((form, step) for form, step in zip(start, direction, strict=True) if step)
    offset = form.constant // step  # The standard ray starts so many children earlier.
    terms[production.target, production.powers, production.at(j.shift(-offset)), direction] += sign
    for k in range(min(0, -offset), max(0, -offset)):
        terms[production.target, production.powers, production.at(j.shift(k))] += sign if k >= 0 else -sign


def _standardise(productions: Iterable[Production]) -> dict[Hashable, int]:
    """Write the children of some productions so that equal results mean equal children, for all parameters.

    A row of different children is the difference of two rays. A child that is repeated is a single point,
    whose multiplicity is a form.
    """
    terms = Counter[Hashable]()
    for production in map(Production.ascending, productions):
        length, target, forms, powers = production
        if any(production.direction):
            _add_ray(terms, production, Form.number(0, len(length.coefficients)), 1)
            _add_ray(terms, production, length, -1)
        else:
            terms[target, powers, forms] += length.constant
            for parameter, coefficient in enumerate(length.coefficients):
                terms[target, powers, forms, parameter] += coefficient
    return {term: multiplicity for term, multiplicity in terms.items() if multiplicity}


def respects_type(source: SuccessionRule, target: SuccessionRule, label_map: LabelMap, number: int) -> bool:
    """Tell whether a map is right at all the labels of one type. It must cover that type's children too."""
    count, is_member, productions = source.types[number]
    image = label_map[number]
    images_of_children = (map_children(label_map, production) for production in productions)
    children_of_image = (p.substitute(image.forms, count) for p in target.types[image.type].productions)
    return is_member == target.types[image.type].is_member and (
        _standardise(images_of_children) == _standardise(children_of_image)
    )


def respects_roots(source: SuccessionRule, target: SuccessionRule, label_map: LabelMap) -> bool:
    """Tell whether a map takes the roots of one rule to those of the other."""
    return Counter((map_label(label_map, root), powers) for root, powers in source.roots) == Counter(
        target.roots
    )


class Shapes:
    """A numbering of subtrees cut off at some depth, in which isomorphic ones get the same number."""

    def __init__(self, depth: int) -> None:
        self._depth = depth
        self._numbers: dict[Hashable, int] = {}
        self._known: dict[tuple[int, Label, int], int] = {}
        self._children: dict[tuple[int, Label], list[tuple[Label, Powers]]] = {}
        self._rules = list[SuccessionRule]()  # They are held so that their ids stay their own.

    @property
    def work(self) -> int:
        """The number of subtrees that have been looked at."""
        return len(self._known)

    def identify(self, rule: SuccessionRule, label: Label, depth: int | None = None) -> int:
        """Return the number of the subtree below a label."""
        depth = self._depth if depth is None else depth
        key = (id(rule), label, depth)
        if key not in self._known:
            raise_if_cancelled()
            children = self._list_children(rule, label) if depth else []
            subtrees = sorted((self.identify(rule, child, depth - 1), powers) for child, powers in children)
            shape = (rule.types[label.type].is_member, *subtrees)
            self._known[key] = self._numbers.setdefault(shape, len(self._numbers))
        return self._known[key]

    def _list_children(self, rule: SuccessionRule, label: Label) -> list[tuple[Label, Powers]]:
        if not any(rule is known for known in self._rules):
            self._rules.append(rule)
        if (id(rule), label) not in self._children:
            self._children[id(rule), label] = list(rule.children(label))
        return self._children[id(rule), label]


def raise_parameters(label: Label, *indices: int) -> Label:
    """Return the label with the parameter at each of these indices raised by 1. An index may be repeated."""
    return Label(label.type, tuple(value + indices.count(k) for k, value in enumerate(label.parameters)))


def guess_images(
    shapes: Shapes, source: SuccessionRule, label: Label, target: SuccessionRule, twin: Label
) -> Iterator[Image]:
    """Yield the maps of a label's type that take it to its twin, and preserve the shapes of labels nearby.

    Parameters count sites, so each one is tried as a part of one parameter of the twin, or of none.
    """
    count = len(label.parameters)
    destinations: list[list[int]] = []
    for index in range(count):
        shape = shapes.identify(source, raise_parameters(label, index))
        indices = [*range(len(twin.parameters)), -1]
        destinations.append(
            [k for k in indices if shapes.identify(target, raise_parameters(twin, k)) == shape]
        )
    further = raise_parameters(label, *range(count), *range(0, count, 2))
    for choice in product(*destinations):
        sums = [Form(tuple(int(k == index) for k in choice)) for index in range(len(twin.parameters))]
        pairs = zip(sums, twin.parameters, strict=True)
        image = Image(
            twin.type, tuple(form.shift(value - form.evaluate(label.parameters)) for form, value in pairs)
        )
        if shapes.identify(target, map_label({label.type: image}, further)) == shapes.identify(
            source, further
        ):
            yield image
