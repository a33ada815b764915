"""One permutation: its diagram, its passage through a stack or the queue, its images and its statistics."""

import time

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import VerticalGroup, VerticalScroll
from textual.content import Content
from textual.widgets import Input, Static

from permdb.commands.screens.portraits import Portrait, portrait
from permdb.database import Database
from permdb.errors import PermdbError
from permdb.formats.diagrams import format_diagram, format_machine
from permdb.maths.maps.operators import TWO_PASS_WORDS
from permdb.maths.maps.registry import format_word
from permdb.tui.state import WIDE, SharedState
from permdb.tui.widgets.boxes import MAP_NAMES, Box, fields

_SETTLING = 0.06  # seconds; lets the table be drawn first, and a moving cursor move on


def permutation_keys(show: bool) -> list[Binding]:
    """For the view around the panel, so that they work from its table too."""
    return [
        Binding("full_stop", "permutation('step', 1)", "Step", show=show),
        Binding("comma", "permutation('step', -1)", "Back", show=show),
        Binding("o", "permutation('operator', 1)", "Operator", show=show),
        Binding("m", "permutation('pattern', 1)", "Pattern", show=show),
    ]


def _flowing(items: list[str], width: int) -> Content:
    """Items in as many columns as fit."""
    each = max(map(len, items)) + 2
    step = max(1, (width + 2) // each)
    lines = (
        "".join(item.ljust(each) for item in items[k : k + step]).rstrip() for k in range(0, len(items), step)
    )
    return Content("\n".join(lines))


def _defined(found: Portrait, aligned: bool) -> Content:
    labels = [f"{name} = {'?' if value is None else value}" for name, value, _ in found.statistics]
    width = max(map(len, labels)) * aligned
    return Content("\n").join(
        Content.assemble((label.ljust(width), "bold"), "  ", definition)
        for label, (*_, definition) in zip(labels, found.statistics, strict=True)
    )


class PermutationPanel(VerticalScroll):
    COMPONENT_CLASSES = {"permutation--marked"}

    def __init__(self, shared: SharedState, roomy: bool = False) -> None:
        super().__init__(id="permutation-panel")
        self.roomy = roomy
        self.shared, self.moment = shared, 0
        self.portrait: Portrait | None = None

    def compose(self) -> ComposeResult:
        with VerticalGroup(id="picture"):
            yield fields(("σ", Box("perm", placeholder="type any permutation")))
            yield Static(id="mistake", classes="problem", markup=False)
            yield Static(id="diagram")
            yield fields(("pattern", Box("pattern", placeholder="m: next, or type one")))
            yield Static(id="occurrence", markup=False)
            yield fields(("sort by", Box("operator", "SS", names=lambda: MAP_NAMES)))
            yield Static(id="passage")
        with VerticalGroup(id="facts"):
            for name in ("images", "memberships", "statistics"):
                yield Static(id=name, classes="section")

    def on_mount(self) -> None:
        for name, title in (("images", "Images"), ("memberships", "Classes"), ("statistics", "Statistics")):
            self._part(name).border_title = title

    def _part(self, name: str) -> Static:
        return self.query_one(f"#{name}", Static)

    def _box(self, name: str) -> Box:
        return self.query_one(f"#{name}", Box)

    def show(self, perm: str) -> None:
        self._box("perm").value = perm
        self._box("perm").cursor_position = 0
        self.load(pause=_SETTLING)

    def load(self, pause: float = 0) -> None:
        perm, pattern, word = (self._box(name).value for name in ("perm", "pattern", "operator"))
        if not perm.strip():
            self.shared.jobs.forget(self)
            self._draw(None)
            return

        def work(db: Database) -> Portrait:
            time.sleep(pause)
            return portrait(db.session(), perm, pattern, word)

        self.shared.jobs.start(
            self,
            work,
            self._draw,
            self._failed,
            "none" if self.shared.trouble else "read",
        )

    def on_input_submitted(self, event: Input.Submitted) -> None:
        event.stop()
        self.focus()
        self.load()

    def _failed(self, error: PermdbError) -> None:
        self._draw(None)
        self._part("mistake").update(str(error))
        self._part("mistake").display = True

    def _draw(self, found: Portrait | None) -> None:
        same = found and self.portrait and found.moments == self.portrait.moments
        self.portrait, self.moment = found, self.moment if same else 0
        self._part("mistake").display = False
        self.query_one("#facts").display = found is not None
        self._draw_pictures()
        self.call_after_refresh(self._draw_pictures)  # the room for them may have changed
        if found:
            self._part("statistics").update(_defined(found, aligned=self.app.size.width >= WIDE))

    def on_resize(self) -> None:
        self._draw_pictures()

    def _draw_pictures(self) -> None:
        if not (found := self.portrait):
            for name in ("diagram", "occurrence", "passage"):
                self._part(name).update("")
            return
        room = self._part("images").size.width
        self._part("images").update(
            _flowing([f"{name} {image}" for name, image in found.images.items()], room)
        )
        self._part("memberships").update(_flowing(found.classes or ["none of the named ones"], room))
        width = max(20, self._part("diagram").size.width or self.size.width - 2)
        rows = format_diagram(found.perm, found.occurrence or (), width // 2)
        if self.roomy and 2 * len(rows) + 16 <= self.size.height and 4 * len(rows) <= width:
            rows = "\n\n".join(row.replace(" ", "   ") for row in rows).splitlines()
        drawn = Text("\n".join(rows))
        drawn.highlight_regex("·", "dim")
        drawn.highlight_words("◆", self.get_component_rich_style("permutation--marked", partial=True))
        self._part("diagram").update(drawn)
        entries = " ".join(str(found.perm[i - 1]) for i in found.occurrence or ())
        self._part("occurrence").update(
            f"◆ {entries} form {found.pattern}" if entries else f"avoids {found.pattern}"
        )
        moment, last = found.moments[self.moment], self.moment == len(found.moments) - 1
        word = Text("∘").join(
            Text(str(letter), "reverse" if k == moment.at else "") for k, letter in enumerate(found.word)
        )
        outcome = f": {'sorted' if found.sorted else 'not sorted'}" if last else "  . step  , back"
        depth = max(len(each.stack) for each in found.moments)
        picture = "\n".join(format_machine(moment, depth, width))
        self._part("passage").update(
            Text.assemble(word, f" {self.moment + 1}/{len(found.moments)}{outcome}\n{moment.move}\n{picture}")
        )

    def act(self, what: str, amount: int) -> None:
        if not self.portrait:
            return
        if what == "step":
            self.moment = max(0, min(len(self.portrait.moments) - 1, self.moment + amount))
            self._draw_pictures()
            self._part("passage").scroll_visible(animate=False)
            return
        choices, now = (
            ([*TWO_PASS_WORDS, "S.S[132]", "S.S[<321>]", "Q"], format_word(self.portrait.word))
            if what == "operator"
            else (self.portrait.contained, self.portrait.pattern)
        )
        if choices:
            self._box(what).value = choices[
                (choices.index(now) + amount) % len(choices) if now in choices else 0
            ]
            self.load()
