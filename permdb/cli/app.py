"""The Typer application, and the exit codes that all commands share."""

import functools
import os
import sys
from collections.abc import Callable
from typing import Annotated, Any, NoReturn, ParamSpec

import typer

import permdb
from permdb.errors import PermdbError

P = ParamSpec("P")

DOES_NOT_HOLD, CANNOT_RUN, INTERRUPTED = 1, 2, 130


def group(text: str) -> typer.Typer:
    return typer.Typer(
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
    "Exit 0: done, or it holds. 1: it does not hold. 2: bad input, or it cannot run."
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
    print(message, file=sys.stderr)


def _stop(message: str, code: int) -> NoReturn:
    say(message)
    raise typer.Exit(code)


def command(
    name: str | None = None, parent: typer.Typer = app, **settings: Any
) -> Callable[[Callable[P, bool | None]], Callable[P, None]]:
    """Register a command. It returns False for "it does not hold"."""

    def register(function: Callable[P, bool | None]) -> Callable[P, None]:
        @functools.wraps(function)
        def run(*args: P.args, **kwargs: P.kwargs) -> None:
            from permdb.monitor import watching
            from permdb.progress import Reporter

            try:
                with watching(Reporter()):
                    holds = function(*args, **kwargs)
            except PermdbError as error:
                _stop(f"error: {error}", CANNOT_RUN)
            except KeyboardInterrupt:
                _stop("interrupted", INTERRUPTED)
            except Exception as error:  # Python's own exit code, 1, would read as "it does not hold"
                if os.environ.get("PERMDB_DEBUG"):
                    raise
                _stop(f"error: unexpected {error!r}; set PERMDB_DEBUG=1 for a traceback", CANNOT_RUN)
            if holds is False:
                raise typer.Exit(DOES_NOT_HOLD)

        parent.command(name, context_settings=settings)(run)
        return run

    return register
