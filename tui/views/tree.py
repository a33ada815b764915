"""The Tree view."""

from __future__ import annotations

from functools import partial
from typing import TYPE_CHECKING

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, ScrollableContainer
from textual.widgets import Select, Static, Tree
from textual.widgets.tree import TreeNode

from permdb.commands.screens.nodes import Node, list_children
from permdb.commands.tree import choose_default_rule
from permdb.database import Database
from permdb.errors import NotClosedError
from permdb.formats.diagrams import format_active_sites
from permdb.maths.maps.sides import SIDES
from permdb.tui.state import SharedState
from permdb.tui.views.base import OpenView, View
from permdb.tui.widgets.boxes import InputBox, make_labelled_row, next_in_cycle
from permdb.tui.widgets.table import RowSource
from permdb.tui.widgets.text import ErrorText, ScrollingText

if TYPE_CHECKING:
    from permdb.specifications.rules.rewriting import FoundSystem

_CLOSURE_CHECK_SIZE = 6  # Up to this size, the view checks that the rule reaches every member of the class.
_INITIAL_DEPTH = 3  # The tree starts with the nodes up to this size in view.
_RULE_STYLE = "cyan"  # The succession rule and its labels are shown in this colour.
_RULES = ("auto", *SIDES)


class TreeView(View):
    """The view that shows the generating tree of a class, computing a node's children when it is expanded."""

    main_selector = "Tree"
    uses_shared_class = True
    BINDINGS = [
        Binding("slash", "edit('cls')", "Class"),
        Binding("r", "next_rule", "Rule"),
        Binding("right", "expand", "Open", priority=True, key_display="←/→"),
        Binding("left", "collapse", show=False, priority=True),
        Binding("w", "open_permutation(False)", "Show"),
        Binding("p", "open_permutation(True)", "Partner"),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self._shown_class = ""
        self._shown_rule = ""
        self._succession_rule: FoundSystem | None = None  # Once this is found, it labels the nodes.
        self._requested_parents: list[TreeNode[Node]] = []  # These are the keys of jobs that fetch children.

    def compose(self) -> ComposeResult:
        yield make_labelled_row(
            ("class", InputBox("cls", self.shared.cls, names=self.shared.names)),
            ("rule", Select([(rule, rule) for rule in _RULES], allow_blank=False, compact=True)),
        )
        yield ErrorText()
        yield ScrollingText("succession", max_lines=4)
        with Horizontal():
            yield Tree[Node]("", id="nodes")
            with ScrollableContainer(id="node"):
                yield Static(id="details", markup=False)

    @property
    def tree_widget(self) -> Tree[Node]:
        return self.query_one(Tree)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        """Tell whether an action is enabled. The arrow keys act on the tree only while it has the focus."""
        if action in ("expand", "collapse"):
            return self.tree_widget.has_focus
        return super().check_action(action, parameters)

    def on_select_changed(self) -> None:
        if self._shown_class:  # The menu also reports its initial value, before anything has been loaded.
            self.reload()

    def action_next_rule(self) -> None:
        menu = self.query_one(Select)
        menu.value = next_in_cycle(_RULES, str(menu.value))

    def load(self) -> None:
        """Clear the tree, settle on an insertion rule, and show the first levels for the chosen class."""
        cls = self.shared.cls
        chosen_rule = str(self.query_one(Select).value)
        while self._requested_parents:
            self.shared.jobs.discard(self._requested_parents.pop())
        self._shown_class, self._shown_rule = cls, ""
        tree = self.tree_widget
        tree.clear()
        tree.show_root = False
        tree.guide_depth = 3
        tree.border_title = ""
        self.get_label("details").update("")
        self._succession_rule = None
        self.shared.jobs.discard(self.get_label("succession"))
        self.get_label("succession").remove_class("waiting").update("")

        def resolve_rule(db: Database) -> tuple[str, str]:
            """Return the rule to use, and a warning if it does not reach every member."""
            rule = (
                choose_default_rule(db.session().parse_class(cls)) if chosen_rule == "auto" else chosen_rule
            )
            try:
                db.tree(cls, rule, _CLOSURE_CHECK_SIZE)
            except NotClosedError as error:
                return rule, f"{error}. Only the members that can be reached are shown."
            return rule, ""

        def show_root(result: tuple[str, str]) -> None:
            self._shown_rule, warning = result
            tree.border_title = f"{self._shown_rule} insertion"
            self.show_error(warning)
            self._load_children(tree.root)
            if not warning:
                self._find_succession_rule()

        self.start_job(tree, resolve_rule, show_root)

    def _find_succession_rule(self) -> None:
        """Start a job that looks for the rule of the shown tree, and then show it and its labels."""
        cls, insertion, label = self._shown_class, self._shown_rule, self.get_label("succession")

        def find(db: Database) -> FoundSystem | str:
            from permdb.commands.screens.proofs import find_tree_rule  # FLINT is slow to load.

            return find_tree_rule(db.session().parse_class(cls), insertion)

        def show(found: FoundSystem | str) -> None:
            if isinstance(found, str):
                label.update(Text(found, "dim"))
                return
            self._succession_rule = found
            label.update(Text.assemble(("proved  ", "dim"), (repr(found), _RULE_STYLE)))
            waiting = list(self.tree_widget.root.children)
            for tree_node in waiting:  # The list grows during the loop.
                waiting += tree_node.children
                if tree_node.data:
                    tree_node.set_label(self._format_node(tree_node.data))
            if (cursor := self.tree_widget.cursor_node) and cursor.data:
                self._show_details(cursor.data)

        label.update(Text("Looking for a succession rule…", "dim"))
        self.start_job(label, find, show)

    def _format_rule_label(self, node: Node) -> str:
        """Return the label that the succession rule gives a node, or the empty text if there is no rule."""
        return self._succession_rule.format_label(node.perm) if self._succession_rule else ""

    def _format_node(self, node: Node) -> Text:
        """Return a node's line in the tree. The rule's label follows the usual one if they differ."""
        line = Text.assemble((str(node.perm), "bold"), f"  {node.label}")
        if (by_rule := self._format_rule_label(node)) not in ("", node.label):
            line.append(f"  rule {by_rule}", _RULE_STYLE)
        if node.partner:
            line.append(f"  {node.via} {node.partner}", "italic")
        return line

    def _load_children(self, parent: TreeNode[Node]) -> None:
        """Start a job that computes and shows a node's children. The hidden root is the empty permutation."""
        cls, rule = self._shown_class, self._shown_rule
        perm = parent.data.perm if parent.data else ()
        self._requested_parents.append(parent)
        self.shared.jobs.start(
            parent,
            lambda db: list_children(db.session(), cls, rule, perm),
            partial(self._show_children, parent),
            self.handle_error,
        )

    def _show_children(self, parent: TreeNode[Node], nodes: list[Node]) -> None:
        """Put the nodes under their parent, and expand those of the first levels."""
        parent.remove_children()
        for node in nodes:
            child = parent.add(self._format_node(node), node, allow_expand=bool(node.sites))
            if len(node.perm) < _INITIAL_DEPTH:
                child.expand()
        if parent.is_root and nodes:
            self.tree_widget.cursor_line = 0
            self._show_details(nodes[0])

    def on_tree_node_expanded(self, event: Tree.NodeExpanded[Node]) -> None:
        if event.node.data and not event.node.children:
            self._load_children(event.node)

    def on_tree_node_highlighted(self, event: Tree.NodeHighlighted[Node]) -> None:
        if event.node.data:
            self._show_details(event.node.data)

    def _show_details(self, node: Node) -> None:
        """Show a node's label, its partner and a diagram of its active sites beside the tree."""
        lines = [
            f"node     {node.perm}",
            f"label    {node.label}",
            f"active   {' '.join(map(str, node.sites)) or 'none'}",
        ]
        if by_rule := self._format_rule_label(node):
            lines.append(f"by rule  {by_rule}")
        if node.partner:
            lines.append(f"partner  {node.partner} under {node.via}")
        diagram = format_active_sites(node.perm, self._shown_rule, node.sites)
        lines += ["", *diagram, "", "+ active site  × inactive"]
        self.get_label("details").update(Text("\n".join(lines), no_wrap=True))

    def action_expand(self) -> None:
        if node := self.tree_widget.cursor_node:
            node.expand()

    def action_collapse(self) -> None:
        """Collapse the node under the cursor, or move to its parent if it is already collapsed."""
        node = self.tree_widget.cursor_node
        if node and node.is_expanded:
            node.collapse()
        elif node:
            self.tree_widget.action_cursor_parent()

    def action_open_permutation(self, partner: bool) -> None:
        """Open the node under the cursor in the Permutation view, or its partner under Φ or Ψ."""
        cursor = self.tree_widget.cursor_node
        perm = None
        if cursor and cursor.data:
            perm = cursor.data.partner if partner else cursor.data.perm
        if perm:
            self.post_message(OpenView("permutation", str(perm)))
        else:
            self.notify("Partners exist in the trees of Id(SS), Id(SrS), Id(SiS) and Av(2-14-3, 2-41-3).")

    def get_export_source(self) -> RowSource | None:
        """Return the rows to export, which are the nodes of the tree up to the chosen size."""
        cls, rule, n = self._shown_class, self._shown_rule, self.shared.size
        return (lambda db: [db.tree(cls, rule, n)]) if rule else None
