"""Making a rule fit to print: fewer parameters, fewer types, and longer rows of children.

Each step guesses a map from the labels to simpler ones, by the shapes of small subtrees. It is taken only if
that map is then proved right.
"""

from collections import defaultdict
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from itertools import product

from permdb.specifications.rules.label_maps import (
    Image,
    LabelMap,
    Shapes,
    compose,
    guess_images,
    map_children,
    map_label,
    raise_parameters,
    respects_type,
)
from permdb.specifications.rules.rule import Form, Label, Production, SuccessionRule, TypeRule
from permdb.specifications.rules.search import Derivation

_DEPTHS = (3, 5, 8)  # Subtrees are compared to the next of these depths whenever a guess turns out wrong,
_MAX_SUBTREES = 5000  # unless so many have been looked at already.
_MAX_TWIN_TOTAL = 3  # A type is merged into another only at a label whose parameters add up to at most this.

# A guess is a map, with a right inverse: for each new type, the old labels that it is modelled on.
_Guess = tuple[LabelMap, LabelMap]


@dataclass(frozen=True)
class FoundRule:
    """A simplified rule, with its derivation and the map from the labels of that to its own."""

    derivation: Derivation
    rule: SuccessionRule
    label_map: LabelMap

    @property
    def complexity(self) -> tuple[int, ...]:
        """A key that sorts the rule first that is the easiest to read, and usually also to count by."""
        rule = self.rule
        productions = sum(len(type_rule.productions) for type_rule in rule.types)
        return not rule.has_only_members, rule.max_parameters, len(rule.types), productions


def _list_reachable(rule: SuccessionRule) -> list[int]:
    """List the types that the roots lead to, the nearest first."""
    numbers = list(dict.fromkeys(root.type for root, _ in rule.roots))
    for number in numbers:  # The list grows during the loop.
        targets = dict.fromkeys(production.target for production in rule.types[number].productions)
        numbers += [target for target in targets if target not in numbers]
    return numbers


def _keep_type(rule: SuccessionRule, number: int, new_number: int) -> Image:
    return Image(new_number, Form.parameters(rule.types[number].parameter_count))


def _guess_renumbering(rule: SuccessionRule, _: Shapes) -> _Guess:
    """Leave out the types that the roots do not lead to."""
    numbers = list(enumerate(_list_reachable(rule)))
    label_map = {old: _keep_type(rule, old, new) for new, old in numbers}
    return label_map, {new: _keep_type(rule, old, old) for new, old in numbers}


def _guess_fewer_parameters(rule: SuccessionRule, shapes: Shapes) -> _Guess:
    """Drop each parameter that makes no difference, and add up those that make the same difference."""
    label_map, models = {}, {}
    for number, (count, _, _) in enumerate(rule.types):
        samples = [Label(number, (0,) * count), Label(number, (1,) * count)]
        indices_by_effect = defaultdict[tuple[int, ...], list[int]](list)
        for index in range(count):
            effect = tuple(shapes.identify(rule, raise_parameters(label, index)) for label in samples)
            indices_by_effect[effect].append(index)
        indices_by_effect.pop(tuple(shapes.identify(rule, label) for label in samples), None)
        groups = list(indices_by_effect.values())
        sums = (Form(tuple(int(index in group) for index in range(count))) for group in groups)
        label_map[number] = Image(number, tuple(sums))
        firsts = (Form(tuple(int(index == group[0]) for group in groups)) for index in range(count))
        models[number] = Image(number, tuple(firsts))
    return label_map, models


def _list_small_labels(rule: SuccessionRule, number: int) -> Iterator[Label]:
    for parameters in product(range(_MAX_TWIN_TOTAL + 1), repeat=rule.types[number].parameter_count):
        if sum(parameters) <= _MAX_TWIN_TOTAL:
            yield Label(number, parameters)


def _guess_fewer_types(rule: SuccessionRule, shapes: Shapes) -> _Guess:
    """Merge each type that behaves like some labels of another type into that one."""
    label_map, models = dict[int, Image](), dict[int, Image]()
    twins_by_shape = defaultdict[int, list[Label]](list)

    def rank(number: int) -> tuple[int, int]:
        """Put general types first: those with many parameters, and with few children when all are 0."""
        count, _, productions = rule.types[number]
        return -count, sum(production.length.constant for production in productions)

    for number in sorted(range(len(rule.types)), key=rank):
        origin = Label(number, (0,) * rule.types[number].parameter_count)
        twins = twins_by_shape[shapes.identify(rule, origin)]
        image = next(
            (image for twin in twins for image in guess_images(shapes, rule, origin, rule, twin)), None
        )
        if image:
            label_map[number] = image._replace(type=label_map[image.type].type)
            continue
        label_map[number] = _keep_type(rule, number, len(models))
        models[len(models)] = _keep_type(rule, number, number)
        for label in _list_small_labels(rule, number):
            twins_by_shape[shapes.identify(rule, label)].append(label)
    return label_map, models


def _guess_shifts(rule: SuccessionRule, _: Shapes) -> _Guess:
    """Raise each parameter so that it is the length of a row of children, as the literature has it."""
    label_map, models = {}, {}
    for number, (count, _member, productions) in enumerate(rule.types):
        parameters = Form.parameters(count)
        lengths = [production.length for production in productions]
        shifts = [
            min(
                (length.constant for length in lengths if length.coefficients == parameter.coefficients),
                default=0,
            )
            for parameter in parameters
        ]
        label_map[number] = Image(number, tuple(map(Form.shift, parameters, shifts)))
        models[number] = Image(number, tuple(map(Form.shift, parameters, (-shift for shift in shifts))))
    return label_map, models


def _extend_row(row: Production, child: Production) -> Production | None:
    """Return a row of children with some more added at one end, if they continue it."""
    if (row.target, row.powers) != (child.target, child.powers):
        return None
    zero = Form.number(0, len(row.length.coefficients))
    if row.forms == child.forms and not any(row.direction):
        return row._replace(length=row.length.plus(child.length))
    if child.length != zero.shift(1) or not any(row.direction):
        return None
    if row.at(row.length) == child.at(zero):
        return row._replace(length=row.length.shift(1))
    if row.at(zero.shift(-1)) == child.at(zero):
        return row._replace(length=row.length.shift(1), forms=row.at(zero._replace(j=1, constant=-1)))
    return None


def _join_rows(productions: list[Production]) -> tuple[Production, ...]:
    """Give the same children by as few productions as is easy to see."""
    for k, child in enumerate(productions):
        for position, row in enumerate(productions):
            if position != k and (longer := _extend_row(row, child)):
                joined = [*productions[:position], longer, *productions[position + 1 :]]
                del joined[k]
                return _join_rows(joined)
    return tuple(productions)


def _apply_guess(rule: SuccessionRule, label_map: LabelMap, models: LabelMap) -> SuccessionRule:
    """Return the rule for the images of the labels, which is right if the guess is."""
    types = []
    for model in models.values():
        count = len(label_map[model.type].forms)
        _, is_member, productions = rule.types[model.type]
        mapped = (map_children(label_map, p).substitute(model.forms, count) for p in productions)
        types.append(
            TypeRule(count, is_member, _join_rows([p for p in mapped if p.length != Form.number(0, count)]))
        )
    return SuccessionRule(
        tuple((map_label(label_map, root), powers) for root, powers in rule.roots), tuple(types)
    )


def _take_step(found: FoundRule, guess: Callable[[SuccessionRule, Shapes], _Guess]) -> FoundRule:
    """Simplify a rule by a guessed map, or leave it as it is if no guess can be proved."""
    for depth in _DEPTHS:
        shapes = Shapes(depth)
        label_map, models = guess(found.rule, shapes)
        simpler = _apply_guess(found.rule, label_map, models)
        if all(respects_type(found.rule, simpler, label_map, number) for number in label_map):
            reachable = {
                number: image for number, image in found.label_map.items() if image.type in label_map
            }
            return FoundRule(found.derivation, simpler, compose(reachable, label_map, found.derivation.rule))
        if shapes.work > _MAX_SUBTREES:
            break
    return found


def simplify(derivation: Derivation) -> FoundRule:
    """Return a simple rule whose tree is isomorphic to that of a derivation, statistics included."""
    rule = derivation.rule
    found = FoundRule(derivation, rule, {k: _keep_type(rule, k, k) for k in range(len(rule.types))})
    for guess in (_guess_renumbering, _guess_fewer_parameters, _guess_fewer_types, _guess_renumbering):
        found = _take_step(found, guess)
    return found


def shift_labels(found: FoundRule) -> FoundRule:
    """Return the rule to print, in which a parameter need not start from 0."""
    return _take_step(found, _guess_shifts)
