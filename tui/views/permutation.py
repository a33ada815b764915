"""Permutation: the panel of the classes view, with the screen to itself."""

from textual.app import ComposeResult
from textual.binding import Binding

from permdb.tui.views.base import View
from permdb.tui.widgets.permutation import PermutationPanel, permutation_keys


class PermutationView(View):
    main = "PermutationPanel"
    BINDINGS = [Binding("slash", "edit('perm')", "Type one"), *permutation_keys(show=True)]

    def compose(self) -> ComposeResult:
        yield self.problem()
        yield PermutationPanel(self.shared, roomy=True)

    def load(self) -> None:
        self.receive(self.box("perm").value or "416253")

    def receive(self, text: str) -> None:
        self.query_one(PermutationPanel).show(text)

    def action_permutation(self, what: str, amount: int) -> None:
        self.query_one(PermutationPanel).act(what, amount)
