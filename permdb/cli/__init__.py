"""The command line: argument parsing and printing.

Commands import the rest of permdb only when they run, so that `--help` is quick. The docstring of a command
is its help, and the first sentence is its line in `permdb --help`.
"""

import atexit
import gc
import io
import sys

import typer

from permdb.machine import address_space


def application() -> typer.Typer:
    """Return the Typer application, with every command registered."""
    from permdb.cli import ask, database, discover, keep  # noqa: F401  (they register their commands)
    from permdb.cli.app import app

    return app


def _configure_streams() -> None:
    """Write UTF-8 and Unix line ends to pipes and files, whatever the system's code page.

    A terminal keeps its own encoding, and a character that it cannot show is written as an escape.
    """
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            if not stream.isatty():
                stream.reconfigure(encoding="utf-8", newline="\n")
            stream.reconfigure(errors="backslashreplace")


def main() -> None:
    """Run the `permdb` program on the arguments of this process."""
    gc.set_threshold(500_000)  # Start-up allocates fewer objects than this, so it is spared a collection.
    atexit.register(gc.freeze)  # This skips the collection at exit, which takes a fifth of a second.
    address_space.economize()
    _configure_streams()
    application()(prog_name="permdb", windows_expand_args=False)  # ~, * and [5] are notation, not paths.
