"""The list of named classes at the left of the Classes view."""

from itertools import groupby

from rich.text import Text
from textual.widgets import OptionList
from textual.widgets.option_list import Option

from permdb.tui.state import Contents


def _format_class(name: str, definition: str, width: int) -> Text:
    """Return a class's line in the list: its definition and name, or only the name if both do not fit."""
    if definition == name or len(definition) + len(name) >= width:
        return Text(name, no_wrap=True, overflow="ellipsis")
    return Text.assemble(definition.ljust(width - len(name)), (name, "dim"), no_wrap=True)


class ClassList(OptionList):
    """A list of the database's classes under the headings of their groups. An option's id is its name."""

    def __init__(self) -> None:
        super().__init__(id="names", markup=False)
        self._listed_state: object = None

    def show(self, contents: Contents, chosen: str, width: int) -> None:
        """List the classes in `width` columns, and highlight the chosen one without sending a message."""
        with self.prevent(OptionList.OptionHighlighted):
            if self._listed_state != (contents.classes, width):
                self._listed_state = (contents.classes, width)
                options = []
                for group, names in groupby(contents.groups, lambda name: contents.groups[name]):
                    options.append(Option(Text(group, "bold underline"), disabled=True))
                    for name in names:
                        definition, _ = contents.classes[name]
                        options.append(Option(_format_class(name, definition, width), name))
                self.set_options(options)
            self.highlighted = self.get_option_index(chosen) if chosen in contents.classes else None
