"""A class's counting sequence, which grows while it is looked at, and its formula."""

from decimal import Decimal

import polars as pl
from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalGroup
from textual.widgets import Static

from permdb.commands.identify import name_of
from permdb.commands.screens.pages import stored_counts
from permdb.commands.screens.sequences import extend, with_kept
from permdb.database import Database
from permdb.maths.expressions import nodes as x
from permdb.tui.views.base import View
from permdb.tui.widgets.scrolling import ScrollingText

DWELL = 1.0  # seconds without a key, after which further terms are counted
_PREFETCHED_SIZE = 11  # up to here, counting all stored classes in one pass takes about a second
_DIGITS = 24  # a longer last term is rounded
_NAME = 80  # characters; a longer guess would crowd out the terms

Counted = tuple[x.Class, list[int], str]  # with the name of the sequence


def _counted(cls: x.Class, counts: list[int]) -> Counted:
    name = name_of(counts)
    return cls, counts, name if len(name) <= _NAME else "fits a long formula; press g"


def abridged(counts: list[int], room: int) -> str:
    """The first terms that fit in so many characters, and the last."""
    terms = list(map(str, counts))
    shown = next(k for k in range(len(terms), -1, -1) if k <= 1 or len(", ".join(terms[:k])) <= room)
    if shown == len(terms):
        return ", ".join(terms)
    last = f"= {terms[-1]}" if len(terms[-1]) <= _DIGITS else f"≈ {Decimal(terms[-1]):.4e}"
    return f"{', '.join(terms[:shown])}, … a({len(terms)}) {last}"


class SequencePanel(VerticalGroup):
    def __init__(self, view: View) -> None:
        super().__init__()
        self.view, self.shared = view, view.shared
        self._key: tuple[int, str] = (0, "")
        self._known: dict[tuple[int, str], Counted] = {}
        self._extended: set[tuple[int, str]] = set()
        self._prefetched = 0

    def on_mount(self) -> None:
        self._dwelling = self.set_interval(DWELL, self._extend)

    def compose(self) -> ComposeResult:
        yield ScrollingText("sequence", lines=3)
        yield ScrollingText("formula", lines=9)

    @property
    def _label(self) -> Static:
        return self.query_one("#sequence", Static)

    def load(self) -> None:
        jobs, key = self.shared.jobs, (self.shared.version, self.shared.cls)
        if key != self._key:
            self._key, formula = key, self.query_one("#formula", Static)
            jobs.forget(formula)
            formula.display = False

        def count(db: Database) -> Counted:
            cls = (session := db.session()).parse_class(key[1])
            return _counted(cls, with_kept(session, cls, db.count(cls)["count"].to_list()))

        def stored(db: Database) -> dict[tuple[int, str], Counted]:
            session = db.session()
            return {
                (key[0], name): _counted(cls, with_kept(session, cls, counts))
                for name, counts in stored_counts(session).items()
                for cls in [session.parse_class(name)]
            }

        def prefetched(found: dict[tuple[int, str], Counted]) -> None:
            self._known = found | self._known

        def done(found: Counted) -> None:
            self._show(found)
            self.pause()
            if self.shared.contents.bound <= _PREFETCHED_SIZE and self._prefetched != key[0]:
                self._prefetched = key[0]
                jobs.start("counts", stored, prefetched, lambda _: None)

        self.pause()
        if key in self._known:
            jobs.forget(self._label.remove_class("waiting"))
            self._show(self._known[key])
        else:
            self._label.update("counting…")
            self.view.ask(self._label, count, done)

    def _show(self, found: Counted) -> None:
        """The name says what all the terms match, shown or not."""
        self._known[self._key] = _, counts, name = found
        room = max(20, 2 * (self.size.width or 50) - len(name) - 30)
        self._label.update(Text.assemble(abridged(counts, room), "  ", (name, "italic")))

    def _arrived(self, rows: pl.DataFrame) -> None:
        known = self._known.get(self._key)
        if known and rows.height > len(known[1]):
            self._show(_counted(known[0], rows["count"].to_list()))

    def pause(self) -> None:
        """Leave the processor to other work, and carry on when nothing has been asked for a while."""
        self.shared.jobs.forget(self)
        self._dwelling.reset()

    def _extend(self) -> None:
        key, jobs = self._key, self.shared.jobs
        is_idle = self.view.display and not (jobs.running or jobs.is_running(self))

        def ended(_: object) -> None:
            self._extended.add(key)

        if is_idle and key not in self._extended and (known := self._known.get(key)):
            jobs.start(self, lambda _: extend(*known[:2]), ended, ended, "none", self._arrived, quiet=True)

    def guess(self) -> None:
        formula, cls = self.query_one("#formula", Static), self.shared.cls

        def work(db: Database) -> Text:
            from permdb.commands.formula import of_class  # FLINT is slow to load

            found = of_class(session := db.session(), session.parse_class(cls), None, None)
            lines = [Text.assemble((f"{kind}  ", "dim"), text) for kind, text in found.briefly()]
            return Text("\n").join(lines)

        self.pause()
        formula.update("looking for a formula…")
        formula.display = True
        self.view.ask(formula, work, formula.update, arrived=self._arrived)
