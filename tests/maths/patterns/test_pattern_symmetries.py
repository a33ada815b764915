"""The images of patterns and grids under the symmetries, against the literal definitions of containment."""

import naive
import pytest
import strategies
from hypothesis import given, settings

from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjunct_image
from permdb.maths.maps.operators import SYMMETRIES, invert_symmetry
from permdb.maths.notation import parse_pattern
from permdb.maths.patterns.bases import bases_of_shape, symmetry_classes
from permdb.maths.patterns.mesh import mesh_of
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.patterns.symmetries import grid_image, pattern_image

# These are classical, vincular, consecutive, barred, bivincular and mesh patterns.
PATTERNS = [
    *("1", "1342", "1-32", "13-4-2", "<132>", "3[5]241", "[1]32", "[1][4]23", "[1]43[5]2"),
    *("(132, {0}, {3})", "(231, {1}, {1})", "(132, {}, {2})"),
    *("mesh(132; (0,1), (2,2))", "mesh(1; (0,1))", "mesh(21; (1,0), (1,1), (1,2), (0,2))"),
]


def assert_images_occur_in_images(pattern, max_size):
    for word in SYMMETRIES:
        image = pattern_image(word, pattern)
        assert parse_pattern(str(image)) == image
        for n in range(1, max_size + 1):
            for p in naive.perms(n):
                count = len(naive.occurrences(pattern, p))
                assert len(naive.occurrences(image, naive.apply(word, p))) == count, (word, str(image), p)


@pytest.mark.parametrize("text", PATTERNS)
def test_the_image_of_a_pattern_occurs_in_the_image_of_a_permutation(text):
    assert_images_occur_in_images(parse_pattern(text), 5)


@pytest.mark.parametrize("kind", ["classical", "dashed", "barred", "mesh"])
def test_random_patterns(kind):
    @settings(max_examples=10)
    @given(strategies.patterns(2, 4, [kind]))
    def check(pattern):
        assert_images_occur_in_images(pattern, 5)

    check()


@pytest.mark.slow
@settings(max_examples=200)
@given(strategies.patterns(1, 5))
def test_many_random_patterns(pattern):
    assert_images_occur_in_images(pattern, 6)


def test_the_rightmost_letter_acts_first():
    """The quarter turns ir and ri are the symmetries that tell the two orders of reading apart."""
    pattern = parse_pattern("1342")
    assert [str(pattern_image(word, pattern)) for word in ("ir", "ri")] == ["4132", "3241"]
    assert conjunct_image("ir", x.Avoid((pattern,))) == x.Avoid((parse_pattern("4132"),))


@pytest.mark.parametrize("text", PATTERNS)
def test_images_compose_and_invert(text):
    pattern = parse_pattern(text)
    for first in SYMMETRIES:
        image = pattern_image(first, pattern)
        assert pattern_image(invert_symmetry(first), image) == pattern_image("", pattern)
        for second in SYMMETRIES:
            assert pattern_image(second, image) == pattern_image(second + first, pattern)


@pytest.mark.parametrize("text", [text for text in PATTERNS if text.count("[") < 2])
def test_the_image_of_a_mesh(text):
    pattern = parse_pattern(text)
    for word in SYMMETRIES:
        letters, shaded = mesh_of(pattern).image(word)
        assert list(shaded) == sorted(set(shaded))
        image = Pattern(letters, shaded=frozenset(shaded))
        for p in naive.perms(5):
            assert len(naive.occurrences(image, naive.apply(word, p))) == len(naive.occurrences(pattern, p))


@pytest.mark.parametrize("matrix", [((1, -1),), ((1, 0), (-1, 1)), ((1, -1, 0), (0, 1, 1))])
def test_the_image_of_a_grid(matrix):
    members = {p for p in naive.perms(5) if naive.in_grid(matrix, p)}
    for word in SYMMETRIES:
        image = grid_image(word, matrix)
        assert {p for p in naive.perms(5) if naive.in_grid(image, p)} == {
            naive.apply(word, p) for p in members
        }


@pytest.mark.parametrize(
    ("shape", "dashed", "classes", "bases"),
    [([4], False, 7, 24), ([4, 4], False, 56, 276), ([3], True, 3, 12)],
)
def test_published_numbers_of_symmetry_classes(shape, dashed, classes, bases):
    class_sizes = symmetry_classes(list(bases_of_shape(shape, dashed)), dashed)
    assert (len(class_sizes), sum(class_sizes.values())) == (classes, bases)
