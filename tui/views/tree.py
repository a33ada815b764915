"""Tree: a generating tree, opened node by node."""

from functools import partial

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, ScrollableContainer
from textual.widgets import Select, Static, Tree
from textual.widgets.tree import TreeNode

from permdb.commands.screens.nodes import Node, children
from permdb.commands.tree import default_rule
from permdb.database import Database
from permdb.errors import NotClosedError
from permdb.formats.diagrams import format_active_sites
from permdb.maths.maps.sides import SIDES
from permdb.tui.state import SharedState
from permdb.tui.views.base import Open, View
from permdb.tui.widgets.boxes import Box, fields
from permdb.tui.widgets.grid import Source

_CHECKED_SIZE = 6
_RULES = ("auto", *SIDES)


class TreeView(View):
    main, follows_class = "Tree", True
    BINDINGS = [
        Binding("slash", "edit('cls')", "Class"),
        Binding("r", "next_rule", "Rule"),
        Binding("right", "fold(True)", "Open", priority=True, key_display="←/→"),
        Binding("left", "fold(False)", show=False, priority=True),
        Binding("w", "open(False)", "Show"),
        Binding("p", "open(True)", "Partner"),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self.shown = ("", "")  # the class and the rule
        self._opening: list[TreeNode[Node]] = []

    def compose(self) -> ComposeResult:
        rules = Select([(rule, rule) for rule in _RULES], allow_blank=False, compact=True)
        yield fields(("class", Box("cls", self.shared.cls, names=self.shared.names)), ("rule", rules))
        yield self.problem()
        with Horizontal():
            yield Tree[Node]("", id="nodes")
            with ScrollableContainer(id="node"):
                yield Static(id="details", markup=False)

    @property
    def nodes(self) -> Tree[Node]:
        return self.query_one(Tree)

    def check_action(self, action: str, parameters: tuple[object, ...]) -> bool:
        return self.nodes.has_focus if action == "fold" else super().check_action(action, parameters)

    def on_select_changed(self) -> None:
        if self.shown[0]:
            self.reload()

    def action_next_rule(self) -> None:
        rules = self.query_one(Select)
        rules.value = _RULES[(_RULES.index(str(rules.value)) + 1) % len(_RULES)]

    def load(self) -> None:
        cls, chosen, nodes = self.shared.cls, str(self.query_one(Select).value), self.nodes
        while self._opening:
            self.shared.jobs.forget(self._opening.pop())
        nodes.clear()
        nodes.show_root, nodes.guide_depth, nodes.border_title, self.shown = False, 3, "", (cls, "")
        self.query_one("#details", Static).update("")

        def work(db: Database) -> tuple[str, str]:
            rule = default_rule(db.session().parse_class(cls)) if chosen == "auto" else chosen
            try:
                db.tree(cls, rule, _CHECKED_SIZE)
            except NotClosedError as error:
                return rule, f"{error}. Only the members that can be reached are shown."
            return rule, ""

        def done(result: tuple[str, str]) -> None:
            self.shown, nodes.border_title = (cls, result[0]), f"{result[0]} insertion"
            self.complain(result[1])
            self._open(nodes.root)

        self.ask(nodes, work, done)

    def _open(self, parent: TreeNode[Node]) -> None:
        (cls, rule), perm = self.shown, parent.data.perm if parent.data else ()
        self._opening.append(parent)
        self.shared.jobs.start(
            parent,
            lambda db: children(db.session(), cls, rule, perm),
            partial(self._fill, parent),
            self.failed,
        )

    def _fill(self, parent: TreeNode[Node], children: list[Node]) -> None:
        parent.remove_children()
        for child in children:
            partner = f"  {child.via} {child.partner}" if child.partner else ""
            label = Text.assemble((str(child.perm), "bold"), f"  {child.label}", (partner, "italic"))
            added = parent.add(label, child, allow_expand=bool(child.sites))
            if len(child.perm) < 3:
                added.expand()
        if parent.is_root and children:
            self.nodes.cursor_line = 0
            self._describe(children[0])

    def on_tree_node_expanded(self, event: Tree.NodeExpanded[Node]) -> None:
        if event.node.data and not event.node.children:
            self._open(event.node)

    def on_tree_node_highlighted(self, event: Tree.NodeHighlighted[Node]) -> None:
        if event.node.data:
            self._describe(event.node.data)

    def _describe(self, node: Node) -> None:
        lines = [
            f"node     {node.perm}",
            f"label    {node.label}",
            f"active   {' '.join(map(str, node.sites)) or 'none'}",
            *([f"partner  {node.partner} under {node.via}"] if node.partner else []),
            "",
            *format_active_sites(node.perm, self.shown[1], node.sites),
            "",
            "+ active site  × inactive",
        ]
        self.query_one("#details", Static).update(Text("\n".join(lines), no_wrap=True))

    def action_fold(self, expand: bool) -> None:
        if node := self.nodes.cursor_node:
            if expand:
                node.expand()
            elif node.is_expanded:
                node.collapse()
            else:
                self.nodes.action_cursor_parent()

    def action_open(self, partner: bool) -> None:
        node = self.nodes.cursor_node.data if self.nodes.cursor_node else None
        if perm := node and (node.partner if partner else node.perm):
            self.post_message(Open("permutation", str(perm)))
        else:
            self.notify("Partners exist in the trees of Id(SS), Id(SrS), Id(SiS) and Av(2-14-3, 2-41-3).")

    def exportable(self) -> Source | None:
        (cls, rule), n = self.shown, self.shared.size
        return (lambda db: [db.tree(cls, rule, n)]) if rule else None
