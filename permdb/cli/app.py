"""The Typer application, the decorator that registers a command, and the exit codes that all share."""

import dataclasses
import functools
import inspect
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any, NoReturn

import typer
from typer.core import TyperGroup

import permdb
from permdb.cli.help_pages import PlainCommand, SectionedGroup, section_of_module
from permdb.errors import PermdbError

Command = Callable[..., bool | None]

DOES_NOT_HOLD, CANNOT_RUN, INTERRUPTED, TERMINATED = 1, 2, 130, 143  # These are the exit codes.

# The character \b keeps the paragraph after it from being rewrapped.
_MAIN_HELP = """Count, list and compare sets of permutations, and query them with SQL.

\b
Try:  permdb count 'Av(1324)' -n 11
      permdb dist 'Av(231)' inv -n 5 --polynomial
      permdb compare 'Av(1234)' 'Av(1342)'
      permdb formula 'Av(123, 132)'
      permdb tui

A class here is any set of permutations, closed under patterns or not. 'Av(123, 132)' is the class that
avoids both patterns, and -n 11 means sizes 1 to 11. `permdb classes`, `permdb stats` and `permdb maps`
define the names that you can use, and `permdb COMMAND --help` explains a command. Those under Ask and
Discover need no database; `permdb build` makes one.

The exit code is 0 for success, 1 if a statement is false or a search finds nothing, and 2 if the input is
bad or the command cannot run."""


def make_group(help_text: str, cls: type[TyperGroup] | None = None) -> typer.Typer:
    """Create a group of commands that prints its help as plain text, also when it is given no arguments."""
    return typer.Typer(
        cls=cls,
        help=help_text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


app = make_group(_MAIN_HELP, SectionedGroup)


def _print_version(is_requested: bool) -> None:
    if is_requested:
        print(f"permdb {permdb.__version__}")
        raise typer.Exit


@app.callback()
def _declare_main_options(
    version: Annotated[
        bool, typer.Option("--version", callback=_print_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def say(message: str) -> None:
    """Print a message for the user on standard error, since standard output is for data."""
    print(message, file=sys.stderr, flush=True)


def _exit(message: str, code: int) -> NoReturn:
    say(message)
    raise typer.Exit(code)


def _describe_lack_of_memory() -> str:
    from permdb.machine.resources import memory_limit

    return f"out of memory: this process may use {memory_limit() / 1e9:,.1f} GB; ask for smaller sizes"


def _run_command(function: Command, arguments: dict[str, Any]) -> None:
    """Call a command with its progress shown, and turn its outcome into a message and an exit code."""
    from permdb.cli.termination import Termination
    from permdb.monitor import attach_monitor
    from permdb.progress import Reporter

    termination, reporter = Termination(), Reporter()
    try:
        with termination.interrupting(), attach_monitor(reporter):
            holds = function(**arguments)
    except PermdbError as error:
        _exit(f"error: {error}", CANNOT_RUN)
    except KeyboardInterrupt:
        if termination.received:
            _exit("terminated", TERMINATED)
        _exit("interrupted", INTERRUPTED)
    except MemoryError:
        _exit(f"error: {_describe_lack_of_memory()}", CANNOT_RUN)
    except Exception as error:  # Python's own exit code, 1, would read as "it does not hold".
        if os.environ.get("PERMDB_DEBUG"):
            raise
        _exit(f"error: unexpected {error!r}; set PERMDB_DEBUG=1 for a traceback", CANNOT_RUN)
    if termination.received:  # The command caught the interrupt, and then returned.
        _exit("terminated", TERMINATED)
    if reporter.has_errors:
        raise typer.Exit(CANNOT_RUN)
    if holds is False:
        raise typer.Exit(DOES_NOT_HOLD)


def _flatten(parameter: inspect.Parameter) -> list[inspect.Parameter]:
    """Return a parameter for each field if the type is a dataclass, or else the parameter alone."""
    if not dataclasses.is_dataclass(parameter.annotation):
        return [parameter]
    fields = dataclasses.fields(parameter.annotation)
    return [
        parameter.replace(name=field.name, annotation=field.type, default=field.default) for field in fields
    ]


def command(
    name: str | None = None, parent: typer.Typer = app, **context_settings: Any
) -> Callable[[Command], Command]:
    """Return a decorator that registers a function as a command. If the function returns False, it exits 1.

    A parameter whose type is a dataclass, such as `RunFlags`, stands for one option for each field. The
    function receives their values as an instance of that class.
    """

    def register(function: Command) -> Command:
        parameters = inspect.signature(function).parameters.values()

        @functools.wraps(function, ("__name__", "__doc__"))
        def run(**arguments: Any) -> None:
            for parameter in parameters:
                flags_class = parameter.annotation
                if isinstance(flags_class, type) and dataclasses.is_dataclass(flags_class):
                    values = {field.name: arguments.pop(field.name) for field in _flatten(parameter)}
                    arguments[parameter.name] = flags_class(**values)
            _run_command(function, arguments)

        flattened = [field for parameter in parameters for field in _flatten(parameter)]
        run.__annotations__ = {parameter.name: parameter.annotation for parameter in flattened}
        vars(run)["__signature__"] = inspect.Signature(flattened)
        section = section_of_module(function.__module__)
        parent.command(name, cls=PlainCommand, context_settings=context_settings, rich_help_panel=section)(
            run
        )
        return run

    return register
