"""The layout of the pages that `--help` prints.

A command or option names its section of the page in `rich_help_panel`. Typer heeds that only when it prints
with Rich, which is slow to import, so the classes here write the sections as plain text.
"""

from typing import Any

from typer.core import TyperCommand, TyperGroup

_COMMAND_SECTIONS = ("Ask", "Discover", "Keep", "Database")


def section_of_module(module: str) -> str:
    """Return the heading under which the main help lists a module's commands: "Ask" for `permdb.cli.ask`."""
    return module.rpartition(".")[2].title()


def _write_sections(formatter: Any, sections: dict[str, list[tuple[str, str]]]) -> None:
    """Write each section that has rows, as a heading over two columns: names and their descriptions."""
    for heading, rows in sections.items():
        if rows:
            with formatter.section(heading):
                formatter.write_dl(rows)


def _format_argument(argument: Any) -> str:
    """Return an argument as a usage line shows it: CLASS, [CLASS] if optional, or PERM... if repeated."""
    name: str = argument.metavar if argument.required else f"[{argument.metavar}]"
    return name if argument.nargs == 1 else f"{name}..."


class SectionedGroup(TyperGroup):
    """A group of commands whose help lists them under headings."""

    def format_commands(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {heading: [] for heading in _COMMAND_SECTIONS}
        for name, command in self.commands.items():
            sections[vars(command)["rich_help_panel"]].append((f"{name:10}", command.get_short_help_str(80)))
        _write_sections(formatter, sections)


class PlainCommand(TyperCommand):
    """A command whose help shows arguments by their `metavar` alone, without Typer's braces and types."""

    def collect_usage_pieces(self, ctx: Any) -> list[str]:
        arguments = (parameter for parameter in self.params if parameter.param_type_name == "argument")
        return ["[OPTIONS]", *map(_format_argument, arguments)]

    def format_options(self, ctx: Any, formatter: Any) -> None:
        sections: dict[str, list[tuple[str, str]]] = {"Arguments": [], "Options": []}
        parameters: list[Any] = self.get_params(ctx)
        for parameter in parameters:
            if parameter.param_type_name == "argument":
                sections["Arguments"].append((_format_argument(parameter), parameter.help))
            else:
                heading = getattr(parameter, "rich_help_panel", None) or "Options"
                sections.setdefault(heading, []).append(parameter.get_help_record(ctx))
        _write_sections(formatter, sections)
