"""The part of `compare --prove` that looks for isomorphic trees, with other classes as links if need be."""

from collections.abc import Iterator

from permdb.commands.compare import find_differences
from permdb.commands.prove import note_theorems
from permdb.counting.methods.spec.translation import translate_class
from permdb.counting.runner import tally_jobs
from permdb.counting.tallies import Job
from permdb.deadlines import Deadline, OutOfTimeError
from permdb.errors import NoProofError
from permdb.inference.proofs.isomorphic_trees import RefinedClass, TreeMatcher
from permdb.maths.classes import CLASSES, parse_built_in_class
from permdb.maths.expressions import nodes as x
from permdb.maths.patterns.bases import bases_of_shape, number_of_bases, symmetry_classes
from permdb.maths.trees.paper import PAPER_TREES
from permdb.monitor import mute_progress, note
from permdb.session import Session

_SECONDS_PER_CLASS = 10  # Without a budget, the search for the rules of one of the two classes gets so long.
_LINK_SECONDS = 10  # The search for a chain through other classes gets so long in all,
_MAX_LINK_BASES = 300  # tries the bases of the same shape if there are at most so many,
_LINK_CHECK_SIZE = 7  # and takes those that agree with the two classes at this size.


def _list_likely_links(start: RefinedClass) -> Iterator[x.Class]:
    """Yield well-known pattern classes, and the bases that have the same shape as a given class's."""
    yield from (parse_built_in_class(paper_tree.class_texts[-1]) for paper_tree in PAPER_TREES)
    for known in CLASSES.values():
        if isinstance(known.expression.body, x.Avoid) and len(known.expression.body.patterns) > 1:
            yield known.expression
    meshes = translate_class(*start).patterns.avoided
    shape, is_dashed = [len(mesh.letters) for mesh in meshes], any(mesh.shaded for mesh in meshes)
    if shape and number_of_bases(shape, is_dashed) <= _MAX_LINK_BASES:
        bases = list(bases_of_shape(shape, is_dashed))
        yield from map(x.Avoid, bases if start.stats else symmetry_classes(bases, is_dashed))


def _list_links(start: RefinedClass) -> Iterator[RefinedClass]:
    """Yield the likely links that are counted like a given class at a small size."""
    classes = [start.cls, *dict.fromkeys(_list_likely_links(start))]
    with mute_progress():
        jobs = (Job(cls, [_LINK_CHECK_SIZE], start.stats) for cls in classes)
        own, *tallies = tally_jobs(Session(), *jobs)
    for cls, tally in zip(classes[1:], tallies, strict=True):
        if find_differences(own, tally, _LINK_CHECK_SIZE).is_empty():
            yield RefinedClass(cls, start.stats)


def prove_by_trees(first: RefinedClass, second: RefinedClass, deadline: Deadline) -> None:
    """Prove two classes equidistributed by isomorphic trees, and note how. Otherwise raise NoProofError."""
    matcher = TreeMatcher(deadline.seconds_left / 3 if deadline.is_finite else _SECONDS_PER_CLASS)
    try:
        with deadline.enforced():
            for side in (first, second):
                try:
                    matcher.find_rules(side)
                except NoProofError as error:
                    raise NoProofError(f"for {side.cls}, {error}") from None
            if not matcher.have_same_conditions(first, second):
                raise NoProofError("the conditions on statistics must be written alike in both classes")
            with (deadline if deadline.is_finite else Deadline.after(_LINK_SECONDS)).enforced():
                chain = matcher.connect(first, second, _list_links(first))
    except OutOfTimeError:
        raise NoProofError("the time ran out in the search for an isomorphism") from None
    if chain is None:
        raise NoProofError("both classes have succession rules, but no isomorphism between them was found")
    note_theorems(first.cls, second.cls)
    keeps = " The statistics are carried along." if first.stats else ""
    note(f"By their succession rules, {', and '.join(map(str, chain))}.{keeps}")
