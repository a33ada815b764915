"""Classes: choose or type one, and page through its members."""

from dataclasses import replace

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import DataTable, OptionList, Static

from permdb.commands.screens.pages import Browse, every_page, is_long, page, random_page
from permdb.database import Database
from permdb.errors import PermdbError
from permdb.tui.dialogs import SaveDialog
from permdb.tui.state import WIDE, SharedState
from permdb.tui.views.base import SIZE_KEYS, Open, View
from permdb.tui.widgets.boxes import Box, fields
from permdb.tui.widgets.grid import Grid, Sheet
from permdb.tui.widgets.names import ClassList
from permdb.tui.widgets.permutation import PermutationPanel, permutation_keys
from permdb.tui.widgets.sequence import SequencePanel

PAGE_ROWS = 100
_LIST_WIDTH = {False: 23, True: 33}  # by whether the screen is wide


class ClassesView(View):
    main, follows_class = "#members", True
    BINDINGS = [
        Binding("slash", "edit('cls')", "Class"),
        *SIZE_KEYS,
        Binding("n", "page(1)", "Page", key_display="n/p"),
        Binding("p", "page(-1)", show=False),
        Binding("s", "sort", show=False),
        Binding("r", "reverse", show=False),
        Binding("f", "edit('where')", "Filter"),
        Binding("c", "edit('columns')", show=False),
        Binding("g", "guess", "Formula"),
        Binding("x", "draw", "Random"),
        Binding("a", "save", show=False),
        *permutation_keys(show=False),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self.browse, self.start, self.more = Browse(shared.cls, shared.size), 0, False
        self._drawn = False  # whether the rows are random members

    def compose(self) -> ComposeResult:
        names = self.shared.names
        yield fields(("class", Box("cls", self.shared.cls, "Av(2341, 3[5]241) & des = 2", names)))
        yield self.problem()
        with Horizontal():
            yield ClassList()
            with Vertical():
                yield Static(id="definition", markup=False)
                yield SequencePanel(self)
                columns = Box("columns", "des, maj, inv", "des, occ(2-31)", names)
                yield fields(("columns", columns), ("filter", Box("where", "", "such as des = 2", names)))
                with Horizontal():
                    yield Grid("members")
                    yield PermutationPanel(self.shared)

    def load(self) -> None:
        shared = self.shared
        self.on_resize()
        definition, description = shared.contents.classes.get(shared.cls, (shared.cls, ""))
        self.query_one("#definition", Static).update(Text.assemble((definition, "bold"), "  ", description))
        columns, where = (self.box(name).value.strip() for name in ("columns", "where"))
        sort = self.browse.sort if columns == self.browse.columns else ""
        self._turn(Browse(shared.cls, shared.size, columns, where, sort, self.browse.descending), 0)
        self.query_one(SequencePanel).load()

    def on_resize(self) -> None:
        width = _LIST_WIDTH[self.app.size.width >= WIDE]
        self.query_one(ClassList).show(self.shared.contents, self.shared.cls, width)

    def _turn(self, browse: Browse, start: int, at_random: bool = False) -> None:
        grid = self.grid("members")
        self.browse = browse
        self.query_one(SequencePanel).pause()

        def work(db: Database) -> tuple[Sheet, bool, bool]:
            session = db.session()
            if at_random or is_long(session, browse):
                return Sheet.of(random_page(session, browse)), False, True
            frame = page(session, browse, start, PAGE_ROWS + 1)
            return Sheet.of(frame.head(PAGE_ROWS)), frame.height > PAGE_ROWS, False

        def done(result: tuple[Sheet, bool, bool]) -> None:
            (sheet, self.more, self._drawn), self.start = result, start
            if self._drawn:
                grid.show(sheet, f"size {browse.size}, at random")
                grid.border_subtitle = "x draws again"
                return
            order = f", {browse.sort or 'word'} {'↓' if browse.descending else '↑'}"
            title = f"size {browse.size}{order if browse.sort or browse.descending else ''}"
            grid.show(sheet, title, lambda db: every_page(db.session(), browse))
            last = start + len(sheet.rows)
            grid.border_subtitle = (
                f"{start + 1:,}–{last:,}{', more' if self.more else f' of {last:,}'}"
                if last
                else "no members"
            )
            if not sheet.rows:
                self.query_one(PermutationPanel).show("")

        self.ask(grid, work, done)

    def action_draw(self) -> None:
        self._turn(self.browse, 0, at_random=True)

    def action_guess(self) -> None:
        self.query_one(SequencePanel).guess()

    def failed(self, error: PermdbError) -> None:
        super().failed(error)
        if self.grid("members").sheet is None:
            self.more = False
            self.query_one(PermutationPanel).show("")

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self.shared.cls = self.box("cls").value = str(event.option_id)
        self.reload()

    def on_option_list_option_selected(self) -> None:
        self.focus_main()

    def on_data_table_row_highlighted(self) -> None:
        if row := self.grid("members").current:
            self.query_one(PermutationPanel).show(str(row["word"]))

    def on_data_table_row_selected(self) -> None:
        if row := self.grid("members").current:
            self.post_message(Open("permutation", str(row["word"])))

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        sort = self._sort_keys()[event.column_index]
        self._turn(
            replace(
                self.browse, sort=sort, descending=sort == self.browse.sort and not self.browse.descending
            ),
            0,
        )

    def _sort_keys(self) -> list[str]:
        sheet = self.grid("members").sheet
        return ["" if name == "word" else name for name in (sheet.frame.columns if sheet else ["word"])]

    def action_sort(self) -> None:
        keys = self._sort_keys()
        at = keys.index(self.browse.sort) + 1 if self.browse.sort in keys else 0
        self._turn(replace(self.browse, sort=keys[at % len(keys)]), 0)

    def action_reverse(self) -> None:
        self._turn(replace(self.browse, descending=not self.browse.descending), 0)

    def action_page(self, change: int) -> None:
        if self._drawn:
            self._turn(self.browse, 0)
        elif self.more if change > 0 else self.start:
            self._turn(self.browse, self.start + change * PAGE_ROWS)

    def action_permutation(self, what: str, amount: int) -> None:
        self.query_one(PermutationPanel).act(what, amount)

    def action_save(self) -> None:
        def saved(name: str | None) -> None:
            if name:
                self.shared.cls, self.box("where").value = name, ""

        whole = f"({self.browse.cls}) & ({self.browse.where})" if self.browse.where else self.browse.cls
        self.app.push_screen(SaveDialog(self.shared, whole), saved)
