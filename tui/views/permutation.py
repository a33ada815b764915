"""The Permutation view, and the keys of the permutation panel, which the Classes view has too."""

from textual.app import ComposeResult
from textual.binding import Binding

from permdb.tui.views.base import View
from permdb.tui.widgets.permutation import PermutationPanel
from permdb.tui.widgets.text import ErrorText


def make_panel_bindings(show: bool) -> list[Binding]:
    """Return the key bindings of a PanelView. `show` says whether the footer lists them."""
    return [
        Binding("full_stop", "step(1)", "Step", show=show),
        Binding("comma", "step(-1)", "Back", show=show),
        Binding("o", "next_operator", "Operator", show=show),
        Binding("m", "next_pattern", "Pattern", show=show),
    ]


class PanelView(View):
    """A view with a PermutationPanel. It handles the panel's keys, so that they work from a table too."""

    @property
    def panel(self) -> PermutationPanel:
        return self.query_one(PermutationPanel)

    def action_step(self, change: int) -> None:
        self.panel.step(change)

    def action_next_operator(self) -> None:
        self.panel.show_next_operator()

    def action_next_pattern(self) -> None:
        self.panel.show_next_pattern()


class PermutationView(PanelView):
    """The view that gives the whole screen to one permutation."""

    main_selector = "PermutationPanel"
    BINDINGS = [Binding("slash", "edit('perm')", "Type one"), *make_panel_bindings(show=True)]

    def compose(self) -> ComposeResult:
        yield ErrorText()
        yield PermutationPanel(self.shared, enlarge_diagram=True)

    def load(self) -> None:
        self.open_text(self.get_box("perm").value or "416253")

    def open_text(self, text: str) -> None:
        self.panel.show(text)
