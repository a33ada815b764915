"""The SQL editor."""

import re

from textual.widgets import TextArea

from permdb.tui.widgets.boxes import TYPING_BINDINGS, NameSource, completion


class SqlEditor(TextArea):
    """A text area that highlights SQL and suggests names. Tab or → accepts the suggestion."""

    BINDINGS = [*TYPING_BINDINGS]

    def __init__(self, text: str, names: NameSource) -> None:
        self.names = names
        super().__init__(text, language="sql", show_line_numbers=True, id="editor")

    def on_mount(self) -> None:
        self.watch(self.app, "theme", self._follow_theme)

    def _follow_theme(self) -> None:
        self.theme = "css" if self.app.current_theme.dark else "github_light"

    def update_suggestion(self) -> None:
        self.call_later(self._suggest)  # By then the cursor has moved past the edit.

    def _suggest(self) -> None:
        """Suggest the rest of the name before the cursor, unless the cursor is inside a word."""
        row, column = self.cursor_location
        line = self.document.get_line(row)
        self.suggestion = "" if re.match(r"\w", line[column:]) else completion(line[:column], self.names())

    def on_text_area_selection_changed(self) -> None:
        self.suggestion = ""

    def action_complete(self) -> None:
        """Accept the suggestion, or move the focus on if there is none."""
        if self.suggestion:
            self.insert(self.suggestion)
        else:
            self.screen.focus_next()
