"""The command line: argument parsing and printing.

Commands import the rest of permdb only when they run, so that `--help` is quick.
"""

import atexit
import gc

import typer

from permdb.cli.streams import speak_utf8
from permdb.machine import address_space


def application() -> typer.Typer:
    from permdb.cli import ask, database, discover, keep  # noqa: F401  (they register their commands)
    from permdb.cli.app import app

    return app


def main() -> None:
    gc.set_threshold(500_000)  # more than start-up allocates, which leaves nothing to collect
    atexit.register(gc.freeze)  # nor is a last collection worth its fifth of a second
    address_space.economize()
    speak_utf8()
    application()(prog_name="permdb", windows_expand_args=False)  # ~, * and [5] are notation, not paths
