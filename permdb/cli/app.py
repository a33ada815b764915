"""The Typer application, and the exit codes that all commands share."""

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
from permdb.errors import PermdbError

Command = Callable[..., bool | None]

DOES_NOT_HOLD, CANNOT_RUN, INTERRUPTED, TERMINATED = 1, 2, 130, 143


GROUPS = ("Ask", "Discover", "Keep", "Database")


def heading(module: str) -> str:
    """The group of the commands that a module of this package defines."""
    return module.rpartition(".")[2].title()


class _Grouped(TyperGroup):
    def format_commands(self, ctx: Any, formatter: Any) -> None:
        for title in GROUPS:
            if found := {
                n: c for n, c in self.commands.items() if getattr(c, "rich_help_panel", "") == title
            }:
                with formatter.section(title):
                    formatter.write_dl(
                        [(f"{name:10}", c.get_short_help_str(80)) for name, c in found.items()]
                    )


def group(text: str, cls: type[TyperGroup] | None = None) -> typer.Typer:
    return typer.Typer(
        cls=cls,
        help=text,
        no_args_is_help=True,
        add_completion=False,
        rich_markup_mode=None,
        pretty_exceptions_enable=False,
        context_settings={"help_option_names": ["-h", "--help"], "max_content_width": 110},
    )


app = group(
    "A SQL-backed permutation database.\n\n"
    "\b\nTry:  permdb count 'Av(1324)' -n 11\n"
    "      permdb compare 'Id(SS)' 'Id(SrS)' --stats des,comp\n"
    "      permdb tui\n\n"
    "Exit 0: done, or it holds. 1: it does not hold. 2: bad input, or it cannot run.",
    _Grouped,
)


def _version(wanted: bool) -> None:
    if wanted:
        print(f"permdb {permdb.__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: Annotated[
        bool, typer.Option("--version", callback=_version, is_eager=True, help="Print the version.")
    ] = False,
) -> None:
    pass


def say(message: str) -> None:
    """A message for the person; standard output is for data."""
    print(message, file=sys.stderr, flush=True)


def _stop(message: str, code: int) -> NoReturn:
    say(message)
    raise typer.Exit(code)


def _describe_lack_of_memory() -> str:
    from permdb.machine.resources import memory_limit

    return f"out of memory: this process may use {memory_limit() / 1e9:,.1f} GB; ask for smaller sizes"


def _spread(parameter: inspect.Parameter) -> list[inspect.Parameter]:
    """The parameter as Typer is to see it: a dataclass becomes its fields."""
    if not dataclasses.is_dataclass(parameter.annotation):
        return [parameter]
    fields = dataclasses.fields(parameter.annotation)
    return [
        parameter.replace(name=field.name, annotation=field.type, default=field.default) for field in fields
    ]


def command(
    name: str | None = None, parent: typer.Typer = app, **settings: Any
) -> Callable[[Command], Command]:
    """Register a command. It returns False for "it does not hold"."""

    def register(function: Command) -> Command:
        parameters = inspect.signature(function).parameters.values()

        @functools.wraps(function, ("__name__", "__doc__"))
        def run(**given: Any) -> None:
            from permdb.cli.termination import Termination
            from permdb.monitor import attach_monitor
            from permdb.progress import Reporter

            for each in parameters:
                if isinstance(bundle := each.annotation, type) and dataclasses.is_dataclass(bundle):
                    given[each.name] = bundle(
                        **{field.name: given.pop(field.name) for field in _spread(each)}
                    )
            termination = Termination()
            try:
                with termination.interrupting(), attach_monitor(reporter := Reporter()):
                    holds = function(**given)
            except PermdbError as error:
                _stop(f"error: {error}", CANNOT_RUN)
            except KeyboardInterrupt:
                if termination.received:
                    _stop("terminated", TERMINATED)
                _stop("interrupted", INTERRUPTED)
            except MemoryError:
                _stop(f"error: {_describe_lack_of_memory()}", CANNOT_RUN)
            except Exception as error:  # Python's own exit code, 1, would read as "it does not hold"
                if os.environ.get("PERMDB_DEBUG"):
                    raise
                _stop(f"error: unexpected {error!r}; set PERMDB_DEBUG=1 for a traceback", CANNOT_RUN)
            if termination.received:  # the command took the interrupt, and ended in its own way
                _stop("terminated", TERMINATED)
            if reporter.has_errors:
                raise typer.Exit(CANNOT_RUN)
            if holds is False:
                raise typer.Exit(DOES_NOT_HOLD)

        spread = [field for each in parameters for field in _spread(each)]
        run.__annotations__ = {each.name: each.annotation for each in spread}
        vars(run)["__signature__"] = inspect.Signature(spread)
        parent.command(name, context_settings=settings, rich_help_panel=heading(function.__module__))(run)
        return run

    return register
