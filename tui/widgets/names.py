"""The list of named classes."""

from itertools import groupby

from rich.text import Text
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from permdb.tui.state import Contents


class ClassList(OptionList):
    """In groups, each as mathematics with its column name beside it."""

    def __init__(self) -> None:
        super().__init__(id="names", markup=False)
        self._listed: object = None

    def show(self, contents: Contents, chosen: str, width: int) -> None:
        with self.prevent(OptionList.OptionHighlighted):
            if self._listed != (contents.classes, width):
                self._listed, options = (contents.classes, width), []
                for group, names in groupby(contents.groups, contents.groups.__getitem__):
                    options.append(Option(Text(group, "bold underline"), disabled=True))
                    options += (Option(self._line(n, contents.classes[n][0], width), n) for n in names)
                self.set_options(options)
            self.highlighted = self.get_option_index(chosen) if chosen in contents.classes else None

    @staticmethod
    def _line(name: str, definition: str, width: int) -> Text:
        """A definition that cannot be shown whole is left to the heading of the view."""
        if definition == name or len(definition) + len(name) >= width:
            return Text(name, no_wrap=True, overflow="ellipsis")
        return Text.assemble(definition.ljust(width - len(name)), (name, "dim"), no_wrap=True)
