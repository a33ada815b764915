"""The Classes view."""

from dataclasses import replace

from rich.text import Text
from textual.app import ComposeResult
from textual.binding import Binding
from textual.containers import Horizontal, Vertical
from textual.widgets import DataTable, OptionList, Static

from permdb.commands.screens.pages import (
    BrowseRequest,
    draw_random_page,
    export_pages,
    fetch_page,
    is_slow_to_browse,
)
from permdb.database import Database
from permdb.errors import PermdbError
from permdb.tui.dialogs import SaveDialog
from permdb.tui.state import WIDE_LAYOUT_COLUMNS, SharedState
from permdb.tui.views.base import SIZE_BINDINGS, OpenView
from permdb.tui.views.permutation import PanelView, make_panel_bindings
from permdb.tui.widgets.boxes import InputBox, make_labelled_row, next_in_cycle
from permdb.tui.widgets.class_list import ClassList
from permdb.tui.widgets.permutation import PermutationPanel
from permdb.tui.widgets.sequence import SequencePanel
from permdb.tui.widgets.table import FormattedFrame, ResultTable
from permdb.tui.widgets.text import ErrorText

_PAGE_ROWS = 100


class ClassesView(PanelView):
    """The view in which the user chooses or types a class, sees its counts, and pages through its members."""

    main_selector = "#members"
    uses_shared_class = True
    BINDINGS = [
        Binding("slash", "edit('cls')", "Class"),
        *SIZE_BINDINGS,
        Binding("n", "turn_page(1)", "Page", key_display="n/p"),
        Binding("p", "turn_page(-1)", show=False),
        Binding("s", "sort", show=False),
        Binding("r", "reverse", show=False),
        Binding("f", "edit('where')", "Filter"),
        Binding("c", "edit('columns')", show=False),
        Binding("g", "guess_formula", "Formula"),
        Binding("t", "show_specification", "Spec"),
        Binding("x", "sample", show=False),
        Binding("a", "save", show=False),
        *make_panel_bindings(show=False),
    ]

    def __init__(self, shared: SharedState, id: str) -> None:
        super().__init__(shared, id)
        self._listing = BrowseRequest(shared.cls, shared.size)
        self._page_start = 0
        self._has_next_page = False
        self._shows_sample = False

    def compose(self) -> ComposeResult:
        names = self.shared.names
        class_box = InputBox("cls", self.shared.cls, "Av(2341, 3[5]241) & des = 2", names)
        yield make_labelled_row(("class", class_box))
        yield ErrorText()
        with Horizontal():
            yield ClassList()
            with Vertical():
                yield Static(id="definition", markup=False)
                yield SequencePanel(self)
                yield make_labelled_row(
                    ("columns", InputBox("columns", "des, maj, inv", "des, occ(2-31)", names)),
                    ("filter", InputBox("where", "", "such as des = 2", names)),
                )
                with Horizontal():
                    yield ResultTable("members")
                    yield PermutationPanel(self.shared)

    @property
    def members(self) -> ResultTable:
        return self.get_table("members")

    def load(self) -> None:
        """Show the chosen class's definition, its first page of members and its counting sequence."""
        shared = self.shared
        self._show_class_list()
        definition, description = shared.contents.classes.get(shared.cls, (shared.cls, ""))
        self.get_label("definition").update(Text.assemble((definition, "bold"), "  ", description))
        columns, where = self.read_boxes("columns", "where")
        sort = self._listing.sort if columns == self._listing.columns else ""
        self._load_page(
            BrowseRequest(shared.cls, shared.size, columns, where, sort, self._listing.descending)
        )
        self.query_one(SequencePanel).load()

    def _show_class_list(self) -> None:
        width = 33 if self.app.size.width >= WIDE_LAYOUT_COLUMNS else 23  # These fit #names in app.tcss.
        self.query_one(ClassList).show(self.shared.contents, self.shared.cls, width)

    def on_resize(self) -> None:
        self._show_class_list()

    def _load_page(self, listing: BrowseRequest, start: int = 0, at_random: bool = False) -> None:
        """Fetch and show the members from row `start` on, or random ones if listing would be too slow."""
        self._listing = listing
        self.query_one(SequencePanel).postpone_extension()

        def fetch(db: Database) -> tuple[FormattedFrame, bool, bool]:
            """Return the rows, whether another page follows, and whether the rows are a random sample."""
            session = db.session()
            if at_random or is_slow_to_browse(session, listing):
                return FormattedFrame(draw_random_page(session, listing)), False, True
            frame = fetch_page(session, listing, start, _PAGE_ROWS + 1)
            return FormattedFrame(frame.head(_PAGE_ROWS)), frame.height > _PAGE_ROWS, False

        def show(result: tuple[FormattedFrame, bool, bool]) -> None:
            rows, self._has_next_page, self._shows_sample = result
            self._page_start = start
            if self._shows_sample:
                self.members.show(rows, f"size {listing.size}, at random")
                self.members.border_subtitle = "x draws again"
            else:
                self._show_page(listing, rows)

        self.start_job(self.members, fetch, show)

    def _show_page(self, listing: BrowseRequest, rows: FormattedFrame) -> None:
        """Show a page of members, with its order in the title and its range of rows in the subtitle."""
        title = f"size {listing.size}"
        if listing.sort or listing.descending:
            title += f", {listing.sort or 'word'} {'↓' if listing.descending else '↑'}"
        self.members.show(rows, title, lambda db: export_pages(db.session(), listing))
        end = self._page_start + rows.frame.height
        total = ", more" if self._has_next_page else f" of {end:,}"
        self.members.border_subtitle = f"{self._page_start + 1:,}–{end:,}{total}" if end else "no members"
        if rows.frame.is_empty():
            self.panel.show("")

    def action_sample(self) -> None:
        self._load_page(self._listing, at_random=True)

    def action_guess_formula(self) -> None:
        self.query_one(SequencePanel).guess_formula()

    def action_show_specification(self) -> None:
        self.query_one(SequencePanel).show_specification()

    def handle_error(self, error: PermdbError) -> None:
        """Show a job's error, and empty the permutation panel if the table of members is now empty."""
        super().handle_error(error)
        if self.members.formatted is None:
            self._has_next_page = False
            self.panel.show("")

    def on_option_list_option_highlighted(self, event: OptionList.OptionHighlighted) -> None:
        self.shared.cls = self.get_box("cls").value = str(event.option_id)
        self.reload()

    def on_option_list_option_selected(self) -> None:
        self.focus_main()

    def on_data_table_row_highlighted(self) -> None:
        if row := self.members.current_row:
            self.panel.show(str(row["word"]))

    def on_data_table_row_selected(self) -> None:
        if row := self.members.current_row:
            self.post_message(OpenView("permutation", str(row["word"])))

    def on_data_table_header_selected(self, event: DataTable.HeaderSelected) -> None:
        """Sort by the clicked column, or reverse the order if the table is already sorted by it."""
        sort = self._list_sort_keys()[event.column_index]
        descending = sort == self._listing.sort and not self._listing.descending
        self._load_page(replace(self._listing, sort=sort, descending=descending))

    def _list_sort_keys(self) -> list[str]:
        """Return the sort key of each column: its statistic, or "" for the lexicographic order of `word`."""
        columns = self.members.formatted.frame.columns if self.members.formatted else ["word"]
        return ["" if name == "word" else name for name in columns]

    def action_sort(self) -> None:
        """Sort by the next column."""
        sort = next_in_cycle(self._list_sort_keys(), self._listing.sort)
        self._load_page(replace(self._listing, sort=sort))

    def action_reverse(self) -> None:
        self._load_page(replace(self._listing, descending=not self._listing.descending))

    def action_turn_page(self, change: int) -> None:
        """Go to the next or previous page if there is one. From a random sample, go to the first page."""
        page_exists = self._has_next_page if change > 0 else self._page_start > 0
        if self._shows_sample:
            self._load_page(self._listing)
        elif page_exists:
            self._load_page(self._listing, self._page_start + change * _PAGE_ROWS)

    def action_save(self) -> None:
        """Ask for a name, and save the class together with its filter as a column of the database."""

        def choose_saved_class(name: str | None) -> None:
            if name:
                self.shared.cls = name
                self.get_box("where").value = ""

        cls, where = self._listing.cls, self._listing.where
        filtered_class = f"({cls}) & ({where})" if where else cls
        self.app.push_screen(SaveDialog(self.shared, filtered_class), choose_saved_class)
