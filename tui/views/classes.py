"""Classes: choose or type one, and page through its members."""

from dataclasses import replace

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import DataTable, OptionList, Static
from textual.widgets.option_list import Option

from permdb.database import Database
from permdb.errors import PermdbError
from permdb.questions.tui.pages import Browse, every_page, page, stored_counts
from permdb.tui.dialogs import SaveDialog
from permdb.tui.session import Session
from permdb.tui.views.base import SIZE_KEYS, Open, View
from permdb.tui.widgets.boxes import Box, fields
from permdb.tui.widgets.grid import Grid, Sheet
from permdb.tui.widgets.permutation import PermutationPanel, permutation_keys

PAGE_ROWS = 100
_PREFETCHED_SIZE = 11  # up to here, counting all stored classes in one pass takes about a second


def _sequence(db: Database, counts: list[int]) -> Text:
    name = "".join(db.identify(counts)["description"][:1])
    return Text.assemble(", ".join(map(str, counts)), "  ", (name, "italic"))


class ClassesView(View):
    main, follows_class = "#members", True
    BINDINGS = [
        Binding("slash", "edit('cls')", "Class"),
        *SIZE_KEYS,
        Binding("n", "page(1)", "Page", key_display="n/p"),
        Binding("p", "page(-1)", show=False),
        Binding("s", "sort", "Sort"),
        Binding("r", "reverse", show=False),
        Binding("f", "edit('where')", "Filter"),
        Binding("c", "edit('columns')", show=False),
        Binding("a", "save", "Save as"),
        *permutation_keys(show=False),
    ]

    def __init__(self, session: Session, id: str) -> None:
        super().__init__(session, id)
        self.browse, self.start, self.more = Browse(session.cls, session.size), 0, False
        self._prefetched = 0
        self._listed: list[str] = []
        self._sequences: dict[tuple[int, str], Text] = {}

    def compose(self) -> ComposeResult:
        names = self.session.names
        yield fields(("class", Box("cls", self.session.cls, "Av(2341, 3[5]241) & des = 2", names)))
        yield self.problem()
        with Horizontal():
            yield OptionList(id="names", markup=False)
            with Vertical():
                yield Static(id="definition", markup=False)
                yield Static(id="sequence")
                columns = Box("columns", "des, maj, inv", "des, occ(2-31)", names)
                yield fields(("columns", columns), ("filter", Box("where", "", "such as des = 2", names)))
                with Horizontal():
                    yield Grid("members")
                    yield PermutationPanel(self.session)

    def load(self) -> None:
        session, names = self.session, self.query_one(OptionList)
        with names.prevent(OptionList.OptionHighlighted):
            if self._listed != list(session.contents.classes):
                self._listed = list(session.contents.classes)
                names.set_options(
                    Option(Text(name, no_wrap=True, overflow="ellipsis"), name) for name in self._listed
                )
            names.highlighted = self._listed.index(session.cls) if session.cls in self._listed else None
        definition, description = session.contents.classes.get(session.cls, (session.cls, ""))
        self.query_one("#definition", Static).update(Text.assemble((definition, "bold"), "  ", description))
        columns, where = (self.box(name).value.strip() for name in ("columns", "where"))
        sort = self.browse.sort if columns == self.browse.columns else ""
        self._turn(Browse(session.cls, session.size, columns, where, sort, self.browse.descending), 0)
        self._count()

    def _count(self) -> None:
        version, cls, label = self.session.version, self.session.cls, self.query_one("#sequence", Static)

        def counted(text: Text) -> None:
            self._sequences[version, cls] = text
            label.update(text)
            if self.session.contents.bound <= _PREFETCHED_SIZE and self._prefetched != version:
                self._prefetched = version
                self.session.jobs.start("counts", stored, self._sequences.update, lambda _: None)

        def stored(db: Database) -> dict[tuple[int, str], Text]:
            found = stored_counts(db.context())
            return {(version, name): _sequence(db, counts) for name, counts in found.items()}

        if (version, cls) in self._sequences:
            self.session.jobs.forget(label)
            label.remove_class("waiting").update(self._sequences[version, cls])
        else:
            label.update("counting…")
            self.ask(label, lambda db: _sequence(db, db.count(cls)["count"].to_list()), counted)

    def _turn(self, browse: Browse, start: int) -> None:
        grid = self.grid("members")
        self.browse = browse

        def work(db: Database) -> tuple[Sheet, bool]:
            frame = page(db.context(), browse, start, PAGE_ROWS + 1)
            return Sheet.of(frame.head(PAGE_ROWS)), frame.height > PAGE_ROWS

        def done(result: tuple[Sheet, bool]) -> None:
            (sheet, self.more), self.start = result, start
            order = f", {browse.sort or 'word'} {'↓' if browse.descending else '↑'}"
            title = f"size {browse.size}{order if browse.sort or browse.descending else ''}"
            grid.show(sheet, title, lambda db: every_page(db.context(), browse))
            last = start + len(sheet.rows)
            grid.border_subtitle = (
                f"{start + 1:,}–{last:,}{', more' if self.more else f' of {last:,}'}"
                if last
                else "no members"
            )
            if not sheet.rows:
                self.query_one(PermutationPanel).show("")

        self.ask(grid, work, done)

    def failed(self, error: PermdbError) -> None:
        super().failed(error)
        if self.grid("members").sheet is None:
            self.more = False
            self.query_one(PermutationPanel).show("")

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self.session.cls = self.box("cls").value = str(event.option_id)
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
        return ["", *(sheet.frame.columns[1:] if sheet else ())]

    def action_sort(self) -> None:
        keys = self._sort_keys()
        at = keys.index(self.browse.sort) + 1 if self.browse.sort in keys else 0
        self._turn(replace(self.browse, sort=keys[at % len(keys)]), 0)

    def action_reverse(self) -> None:
        self._turn(replace(self.browse, descending=not self.browse.descending), 0)

    def action_page(self, change: int) -> None:
        if self.more if change > 0 else self.start:
            self._turn(self.browse, self.start + change * PAGE_ROWS)

    def action_permutation(self, what: str, amount: int) -> None:
        self.query_one(PermutationPanel).act(what, amount)

    def action_save(self) -> None:
        def saved(name: str | None) -> None:
            if name:
                self.session.cls, self.box("where").value = name, ""

        whole = f"({self.browse.cls}) & ({self.browse.where})" if self.browse.where else self.browse.cls
        self.app.push_screen(SaveDialog(self.session, whole), saved)
