"""The panel that shows one permutation, in the Classes and Permutation views."""

import time

from rich.text import Text
from textual.app import ComposeResult
from textual.containers import VerticalGroup, VerticalScroll
from textual.content import Content
from textual.widgets import Input, Static

from permdb.commands.screens.portraits import Portrait, make_portrait
from permdb.database import Database
from permdb.errors import PermdbError
from permdb.formats.diagrams import format_diagram, format_machine
from permdb.maths.maps.operators import TWO_PASS_WORDS
from permdb.maths.maps.registry import format_word
from permdb.tui.state import WIDE_LAYOUT_COLUMNS, SharedState
from permdb.tui.widgets.boxes import MAP_NAMES, InputBox, make_labelled_row, next_in_cycle
from permdb.tui.widgets.text import ErrorText

_DEBOUNCE_SECONDS = 0.06  # This delay lets the table be drawn first, and lets a moving cursor move on.
_OPERATOR_WORDS = [*TWO_PASS_WORDS, "S.S[132]", "S.S[<321>]", "Q"]  # The key o cycles through these.
_SECTION_TITLES = {"images": "Images", "memberships": "Classes", "statistics": "Statistics"}


def _format_in_columns(items: list[str], width: int) -> Content:
    """Lay the items out row by row, in as many columns as fit in the width."""
    column_width = max(map(len, items)) + 2
    per_line = max(1, (width + 2) // column_width)
    padded = [item.ljust(column_width) for item in items]
    lines = ("".join(padded[k : k + per_line]).rstrip() for k in range(0, len(items), per_line))
    return Content("\n".join(lines))


def _format_statistics(details: Portrait, aligned: bool) -> Content:
    """Return a line for each statistic, with its value and its definition. `aligned` lines the latter up."""
    labels = [f"{name} = {'?' if value is None else value}" for name, value, _ in details.statistics]
    width = max(map(len, labels)) if aligned else 0
    return Content("\n").join(
        Content.assemble((label.ljust(width), "bold"), "  ", definition)
        for label, (_, _, definition) in zip(labels, details.statistics, strict=True)
    )


def _format_step(details: Portrait, index: int, width: int) -> Text:
    """Draw the stack or queue at one step of sorting, below the operator word with its letter marked."""
    steps = details.snapshots
    step = steps[index]
    word = Text("∘").join(
        Text(str(letter), "reverse" if k == step.at else "") for k, letter in enumerate(details.word)
    )
    outcome = ": sorted" if details.is_sorted else ": not sorted"
    status = outcome if index == len(steps) - 1 else "  . step  , back"
    depth = max(len(other.stack) for other in steps)
    machine = "\n".join(format_machine(step, depth, width))
    return Text.assemble(word, f" {index + 1}/{len(steps)}{status}\n{step.move}\n{machine}")


class PermutationPanel(VerticalScroll):
    """A panel with a permutation's diagram, its sorting step by step, its images, classes and statistics.

    With `enlarge_diagram`, the diagram is drawn at twice the size where there is room.
    """

    COMPONENT_CLASSES = {"permutation--marked"}

    def __init__(self, shared: SharedState, enlarge_diagram: bool = False) -> None:
        super().__init__(id="permutation-panel")
        self.shared = shared
        self._enlarge_diagram = enlarge_diagram
        self._details: Portrait | None = None
        self._step_index = 0

    def compose(self) -> ComposeResult:
        with VerticalGroup(id="picture"):
            yield make_labelled_row(("σ", InputBox("perm", placeholder="type any permutation")))
            yield ErrorText("panel-error")
            yield Static(id="diagram")
            yield make_labelled_row(("pattern", InputBox("pattern", placeholder="m: next, or type one")))
            yield Static(id="occurrence", markup=False)
            yield make_labelled_row(("sort by", InputBox("operator", "SS", names=lambda: MAP_NAMES)))
            yield Static(id="machine")
        with VerticalGroup(id="facts"):
            for id, title in _SECTION_TITLES.items():
                section = Static(id=id, classes="section")
                section.border_title = title
                yield section

    def _get_label(self, id: str) -> Static:
        return self.query_one(f"#{id}", Static)

    def _get_box(self, id: str) -> InputBox:
        return self.query_one(f"#{id}", InputBox)

    def show(self, perm: str) -> None:
        """Show the permutation with this text, or empty the panel if the text is empty."""
        self._get_box("perm").value = perm
        self._get_box("perm").cursor_position = 0
        self._load(delay_seconds=_DEBOUNCE_SECONDS)

    def _load(self, delay_seconds: float = 0) -> None:
        """Start a job that computes what to show for the typed permutation, pattern and operator word."""
        perm, pattern, word = (self._get_box(id).value for id in ("perm", "pattern", "operator"))
        if not perm.strip():
            self.shared.jobs.discard(self)
            self._show_details(None)
            return

        def compute(db: Database) -> Portrait:
            time.sleep(delay_seconds)
            return make_portrait(db.session(), perm, pattern, word)

        self.shared.jobs.start(
            self, compute, self._show_details, self._show_error, "none" if self.shared.read_error else "read"
        )

    def on_input_submitted(self, event: Input.Submitted) -> None:
        """Leave the input box and reload the panel, without reloading the view around it."""
        event.stop()
        self.focus()
        self._load()

    def _show_error(self, error: PermdbError) -> None:
        self._show_details(None)
        self.query_one(ErrorText).show(str(error))

    def _show_details(self, details: Portrait | None) -> None:
        """Fill the panel, or empty it. The sorting returns to its first step if its steps have changed."""
        if not (details and self._details and details.snapshots == self._details.snapshots):
            self._step_index = 0
        self._details = details
        self.query_one(ErrorText).display = False
        self.query_one("#facts").display = details is not None
        self._redraw()
        self.call_after_refresh(self._redraw)  # The new content may have changed the room for it.
        if details:
            is_wide = self.app.size.width >= WIDE_LAYOUT_COLUMNS
            self._get_label("statistics").update(_format_statistics(details, aligned=is_wide))

    def on_resize(self) -> None:
        self._redraw()

    def _redraw(self) -> None:
        """Draw the parts of the panel that depend on its size or on the current step of the sorting."""
        details = self._details
        if not details:
            for id in ("diagram", "occurrence", "machine"):
                self._get_label(id).update("")
            return
        facts_width = self._get_label("images").size.width
        images = [f"{name} {image}" for name, image in details.images.items()]
        classes = details.classes or ["none of the named ones"]
        self._get_label("images").update(_format_in_columns(images, facts_width))
        self._get_label("memberships").update(_format_in_columns(classes, facts_width))
        width = max(20, self._get_label("diagram").size.width or self.size.width - 2)
        self._get_label("diagram").update(self._draw_diagram(details, width))
        entries = " ".join(str(details.perm[i - 1]) for i in details.occurrence or ())
        self._get_label("occurrence").update(
            f"◆ {entries} form {details.pattern}" if entries else f"avoids {details.pattern}"
        )
        self._get_label("machine").update(_format_step(details, self._step_index, width))

    def _draw_diagram(self, details: Portrait, width: int) -> Text:
        """Return the permutation's diagram for this width, with the occurrence of the pattern marked."""
        rows = format_diagram(details.perm, details.occurrence or (), width // 2)
        if self._enlarge_diagram and 2 * len(rows) + 16 <= self.size.height and 4 * len(rows) <= width:
            rows = "\n\n".join(row.replace(" ", "   ") for row in rows).splitlines()
        diagram = Text("\n".join(rows))
        diagram.highlight_regex("·", "dim")
        diagram.highlight_words("◆", self.get_component_rich_style("permutation--marked", partial=True))
        return diagram

    def step(self, change: int) -> None:
        """Move forward or back through the steps of the sorting, and scroll the machine into view."""
        if self._details:
            self._step_index = max(0, min(len(self._details.snapshots) - 1, self._step_index + change))
            self._redraw()
            self._get_label("machine").scroll_visible(animate=False)

    def show_next_operator(self) -> None:
        """Sort the permutation by the next of the suggested operator words."""
        if self._details:
            self._get_box("operator").value = next_in_cycle(_OPERATOR_WORDS, format_word(self._details.word))
            self._load()

    def show_next_pattern(self) -> None:
        """Mark an occurrence of the next stored pattern that the permutation contains."""
        if self._details and self._details.contained:
            self._get_box("pattern").value = next_in_cycle(self._details.contained, self._details.pattern)
            self._load()
