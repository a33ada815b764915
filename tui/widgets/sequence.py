"""The panel of the Classes view that shows a class's counting sequence, formulas and specification."""

from collections.abc import Callable
from decimal import Decimal
from typing import NamedTuple

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalGroup
from textual.widgets import Static

from permdb.commands.identify import name_sequence
from permdb.commands.screens.pages import read_stored_counts
from permdb.commands.screens.sequences import append_kept_counts, extend_counts
from permdb.database import Database
from permdb.maths.expressions import nodes as x
from permdb.tui.views.base import View
from permdb.tui.widgets.text import ScrollingText

EXTEND_AFTER_SECONDS = 1.0  # Further terms are counted once the user has asked for nothing for this long.
_MAX_PREFETCH_SIZE = 11  # Up to this bound, counting all stored classes in one pass takes about a second.
_MAX_EXACT_DIGITS = 24  # A longer last term is rounded.
_MAX_NAME_LENGTH = 80  # A longer name for the sequence would crowd out its terms.

_CacheKey = tuple[int, str]  # This is the version of the file's contents, and the text of a class.


class _CountingSequence(NamedTuple):
    """A class, its counts from size 1 on, and the name or formula of a sequence that all the counts match."""

    cls: x.Class
    counts: list[int]
    name: str


def _identify_sequence(cls: x.Class, counts: list[int]) -> _CountingSequence:
    name = name_sequence(counts)
    if len(name) > _MAX_NAME_LENGTH:
        name = "fits a long formula; press g"
    return _CountingSequence(cls, counts, name)


def format_terms(counts: list[int], width: int) -> str:
    """Join as many first terms as fit in `width` characters, but at least one, and then add the last term."""
    terms = list(map(str, counts))
    shown = len(terms)
    while shown > 1 and len(", ".join(terms[:shown])) > width:
        shown -= 1
    if shown == len(terms):
        return ", ".join(terms)
    last = f"= {terms[-1]}" if len(terms[-1]) <= _MAX_EXACT_DIGITS else f"≈ {Decimal(terms[-1]):.4e}"
    return f"{', '.join(terms[:shown])}, … a({len(terms)}) {last}"


class SequencePanel(VerticalGroup):
    """A panel with the chosen class's counting sequence, which gains terms while the user is idle."""

    def __init__(self, view: View) -> None:
        super().__init__()
        self.view = view
        self.shared = view.shared
        self._shown_key: _CacheKey = (0, "")
        self._sequences: dict[_CacheKey, _CountingSequence] = {}
        self._extended_keys: set[_CacheKey] = set()
        self._prefetched_version = 0

    def on_mount(self) -> None:
        self._idle_timer = self.set_interval(EXTEND_AFTER_SECONDS, self._extend_if_idle)

    def compose(self) -> ComposeResult:
        yield ScrollingText("sequence", max_lines=3)
        yield ScrollingText("formula", max_lines=9)

    def load(self) -> None:
        """Show the sequence of the chosen class, and count it first unless it is cached."""
        key = version, text = self.shared.version, self.shared.cls
        if key != self._shown_key:
            self._shown_key = key
            formula = self.query_one("#formula", Static)
            self.shared.jobs.discard(formula)
            formula.display = False

        def count(db: Database) -> _CountingSequence:
            session = db.session()
            cls = session.parse_class(text)
            return _identify_sequence(cls, append_kept_counts(session, cls, db.count(cls)["count"].to_list()))

        def on_result(sequence: _CountingSequence) -> None:
            self._show_sequence(sequence)
            self.postpone_extension()
            if self.shared.contents.bound <= _MAX_PREFETCH_SIZE and self._prefetched_version != version:
                self._prefetch_stored_classes(version)

        self.postpone_extension()
        label = self.query_one("#sequence", Static)
        if key in self._sequences:
            self.shared.jobs.discard(label)
            label.remove_class("waiting")
            self._show_sequence(self._sequences[key])
        else:
            label.update("counting…")
            self.view.start_job(label, count, on_result)

    def _prefetch_stored_classes(self, version: int) -> None:
        """Start a job that caches the sequences of all stored classes, so that browsing them is quick."""

        def count_all(db: Database) -> dict[_CacheKey, _CountingSequence]:
            session = db.session()
            sequences = {}
            for name, counts in read_stored_counts(session).items():
                cls = session.parse_class(name)
                sequences[version, name] = _identify_sequence(cls, append_kept_counts(session, cls, counts))
            return sequences

        def add_to_cache(sequences: dict[_CacheKey, _CountingSequence]) -> None:
            self._sequences = sequences | self._sequences  # A sequence that is cached may be longer already.

        self._prefetched_version = version
        self.shared.jobs.start("counts", count_all, add_to_cache, on_error=lambda _: None)

    def _show_sequence(self, sequence: _CountingSequence) -> None:
        """Cache the chosen class's sequence, and show its name and the terms that fit in about two lines."""
        self._sequences[self._shown_key] = sequence
        width = max(20, 2 * (self.size.width or 50) - len(sequence.name) - 30)
        text = Text.assemble(format_terms(sequence.counts, width), "  ", (sequence.name, "italic"))
        self.query_one("#sequence", Static).update(text)

    def _show_more_terms(self, rows: pl.DataFrame) -> None:
        """Show the counts that a running job has reported, if they go further than those shown."""
        sequence = self._sequences.get(self._shown_key)
        if sequence and rows.height > len(sequence.counts):
            self._show_sequence(_identify_sequence(sequence.cls, rows["count"].to_list()))

    def postpone_extension(self) -> None:
        """Stop counting further terms until the user is idle again, to leave the processor to other work."""
        self.shared.jobs.discard(self)
        self._idle_timer.reset()

    def _extend_if_idle(self) -> None:
        """Start to count further terms if no job is running. Each sequence is extended to the end once."""
        key, jobs = self._shown_key, self.shared.jobs
        sequence = self._sequences.get(key)
        is_idle = self.view.display and not (jobs.running or jobs.is_running(self))
        if is_idle and sequence and key not in self._extended_keys:
            jobs.start(
                self,
                lambda _: extend_counts(sequence.cls, sequence.counts),
                on_result=lambda _: self._extended_keys.add(key),
                on_error=lambda _: self._extended_keys.add(key),
                access="none",
                on_partial=self._show_more_terms,
                speculative=True,
            )

    def guess_formula(self) -> None:
        """Start a job that proves or guesses the class's formulas, and show them below its sequence."""
        cls = self.shared.cls

        def guess(db: Database) -> Text:
            # This is imported late because it loads FLINT, which is slow.
            from permdb.commands.formula import find_class_formula

            session = db.session()
            formulas = find_class_formula(session, session.parse_class(cls), None, None)
            lines = [Text.assemble((f"{kind}  ", "dim"), text) for kind, text in formulas.summarise()]
            return Text("\n").join(lines)

        self._fill_formula_label("looking for a formula…", guess)

    def show_specification(self) -> None:
        """Start a job that finds a succession rule or a grammar for the class, and show it likewise."""
        cls = self.shared.cls

        def specify(db: Database) -> Text:
            from permdb.commands.screens.proofs import describe_specification

            lines = describe_specification(db.session().parse_class(cls))
            return Text("\n").join(Text(text, "dim" if is_remark else "") for text, is_remark in lines)

        self._fill_formula_label("looking for a specification…", specify)

    def _fill_formula_label(self, placeholder: str, work: Callable[[Database], Text]) -> None:
        self.postpone_extension()
        label = self.query_one("#formula", Static)
        label.update(placeholder)
        label.display = True
        self.view.start_job(label, work, label.update, on_partial=self._show_more_terms)
