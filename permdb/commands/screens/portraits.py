"""The facts that the TUI shows about one permutation, which together are its *portrait*."""

from dataclasses import dataclass
from itertools import compress

from permdb.commands.show import compute_images, evaluate_on_perm, list_named_classes, list_named_statistics
from permdb.commands.stats import list_statistics
from permdb.errors import PermdbError
from permdb.maths.classes import STORED_PATTERNS
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import Word
from permdb.maths.maps.traces import MachineSnapshot, trace_word
from permdb.maths.notation import parse_pattern, parse_word
from permdb.maths.perm import Perm
from permdb.maths.statistics.sets import format_stat_value
from permdb.session import Session

_MAX_TRACED_LETTERS = 12  # The sorting steps are shown for operator words of up to this length.


@dataclass(frozen=True)
class Portrait:
    """A permutation's statistics, images, classes and patterns, and its steps through an operator word.

    Each of `statistics` is a name, a value as text or None, and a definition. `contained` names the stored
    patterns that occur, and `occurrence` holds the 1-based positions of one occurrence of `pattern`.
    `snapshots` are the steps of applying `word`, and `is_sorted` tells whether they end in the identity.
    """

    perm: Perm
    statistics: list[tuple[str, str | None, str]]
    images: dict[str, str]
    classes: list[str]
    contained: list[str]
    pattern: str
    occurrence: tuple[int, ...] | None
    word: Word
    snapshots: list[MachineSnapshot]
    is_sorted: bool


def make_portrait(session: Session, text: str, pattern: str, word: str) -> Portrait:
    """Gather the facts about the permutation in `text`, with a pattern to find and an operator word to trace.

    If `pattern` is blank, the first stored pattern that occurs is shown.
    """
    perm = Perm(text)
    letters = parse_word(word)
    if len(letters) > _MAX_TRACED_LETTERS:
        raise PermdbError(f"the steps are shown for operator words of up to {_MAX_TRACED_LETTERS} letters")
    matcher = perm.batch.matcher
    contained = [stored for stored in STORED_PATTERNS if matcher.contains(stored)[0]]
    shown_pattern = parse_pattern(pattern) if pattern.strip() else (contained or STORED_PATTERNS)[0]
    stats = list_named_statistics(session)
    texts = {
        str(stat): None if value is None else format_stat_value(stat.kind, value)
        for stat, value in zip(stats, evaluate_on_perm(perm, stats), strict=True)
    }
    classes = [cls for cls in list_named_classes(session) if not str(cls).startswith("av_")]
    return Portrait(
        perm=perm,
        statistics=[
            (name, texts[name], definition) for name, definition, *_ in list_statistics(session).rows()
        ],
        images=compute_images(perm),
        classes=list(map(str, compress(classes, evaluate_on_perm(perm, classes)))),
        contained=list(map(str, contained)),
        pattern=str(shown_pattern),
        occurrence=perm.occurrence(shown_pattern),
        word=letters,
        snapshots=list(trace_word(letters, perm)),
        is_sorted=bool(perm.batch.holds(x.SortedBy(letters))[0]),
    )
