"""Everything that the TUI shows about one permutation."""

from dataclasses import dataclass

from permdb.commands import show
from permdb.commands.show import known_classes, known_statistics
from permdb.commands.stats import statistics
from permdb.errors import PermdbError
from permdb.maths.classes import STORED_PATTERNS
from permdb.maths.expressions import nodes as x
from permdb.maths.maps.registry import Word
from permdb.maths.maps.traces import MachineSnapshot, trace_word
from permdb.maths.notation import parse_pattern, parse_word
from permdb.maths.perm import Perm
from permdb.maths.statistics.sets import format_stat_value
from permdb.session import Session

MAX_STEPPED_LETTERS = 12


@dataclass(frozen=True)
class Portrait:
    """`occurrence` holds 1-based positions of `pattern`, and `contained` the stored patterns that occur."""

    perm: Perm
    statistics: list[tuple[str, str | None, str]]
    images: dict[str, str]
    classes: list[str]
    contained: list[str]
    pattern: str
    occurrence: tuple[int, ...] | None
    word: Word
    moments: list[MachineSnapshot]
    sorted: bool


def portrait(session: Session, text: str, pattern: str, word: str) -> Portrait:
    """With no `pattern`, the first stored one that occurs is shown."""
    perm, letters = Perm(text), parse_word(word)
    if len(letters) > MAX_STEPPED_LETTERS:
        raise PermdbError(f"the passage is shown for words of up to {MAX_STEPPED_LETTERS} letters")
    typed = [parse_pattern(pattern)] if pattern.strip() else []
    matcher = perm.batch.matcher
    contained = [each for each in STORED_PATTERNS if matcher.contains(each)[0]]
    shown = [*typed, *contained, STORED_PATTERNS[0]][0]
    stats, classes = (
        known_statistics(session),
        [c for c in known_classes(session) if not str(c).startswith("av_")],
    )
    values, inside = (
        dict(zip(map(str, each), show.values(perm, each), strict=True)) for each in (stats, classes)
    )
    spelled = {str(s): None if (v := values[str(s)]) is None else format_stat_value(s.kind, v) for s in stats}
    return Portrait(
        perm,
        [(name, spelled[name], definition) for name, definition, *_ in statistics(session).rows()],
        show.images(perm),
        [name for name, holds in inside.items() if holds],
        list(map(str, contained)),
        str(shown),
        perm.occurrence(shown),
        letters,
        list(trace_word(letters, perm)),
        bool(perm.batch.holds(x.SortedBy(letters))[0]),
    )
