"""The examples in the README and docs/ run, and print what the pages show.

Each page runs from top to bottom in a folder that starts with a size-8 database. A `console` block is
commands and their output, in which `...` stands for anything; a `pycon` block is a doctest; a `sql`
block must run.
"""

import doctest
import os
import re
import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from conftest import SCRIPTS
from typer.testing import CliRunner

import permdb
from permdb.cli import application

ROOT = Path(__file__).parent.parent
PAGES = [ROOT / "README.md", *sorted((ROOT / "docs").glob("*.md"))]
FLAGS = doctest.ELLIPSIS | doctest.NORMALIZE_WHITESPACE


@pytest.fixture(scope="module")
def eight(tmp_path_factory):
    path = tmp_path_factory.mktemp("docs") / "eight.duckdb"
    permdb.build(path, 8)
    return path


def run_command(command):
    """The exit code, and both streams as a terminal would show them."""
    words = shlex.split(command)
    if words[0] == "permdb" and not {"|", ">", "&&"} & set(words):
        done = CliRunner().invoke(application(), words[1:], catch_exceptions=False)
        return done.exit_code, done.output
    environment = os.environ | {"PATH": SCRIPTS + os.pathsep + os.environ["PATH"]}
    streams = {"stdin": subprocess.DEVNULL, "stdout": subprocess.PIPE, "stderr": subprocess.STDOUT}
    done = subprocess.run(command, shell=True, env=environment, text=True, **streams)
    return done.returncode, done.stdout


def run_console(text):
    for command, expected in re.findall(r"^\$ (.*)\n((?:(?!\$ ).*\n)*)", text, re.MULTILINE):
        code, shown = run_command(command)
        shown = re.sub(
            r"(?m)^(note: Compiling|counting to size).*\n", "", shown
        )  # these depend on the machine
        assert doctest.OutputChecker().check_output(expected, shown, FLAGS), f"$ {command}\n{shown}"
        assert code < 2 or expected.startswith("error:"), f"$ {command}\n{shown}"


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_examples(page, eight):
    shutil.copy(eight, "perms.duckdb")
    namespace = {}
    for kind, text in re.findall(r"^```(\w+)\n(.*?)^```$", page.read_text("utf-8"), re.MULTILINE | re.DOTALL):
        if kind == "console":
            with permdb.connect():  # each command joins it
                run_console(text)
        elif kind == "sql":
            assert not permdb.sql(text).is_empty(), text
        elif kind == "pycon":
            test = doctest.DocTestParser().get_doctest(text, namespace, page.name, str(page), 0)
            assert not doctest.DocTestRunner(optionflags=FLAGS).run(test, clear_globs=False).failed
            namespace = test.globs


@pytest.mark.parametrize("page", PAGES, ids=lambda page: page.name)
def test_links(page):
    for name, anchor in re.findall(r"\]\(([\w./-]+\.\w+)?(?:#([\w-]+))?\)", page.read_text("utf-8")):
        text = (page.parent / name if name else page).read_text("utf-8")
        headings = (re.sub(r"[^\w -]", "", line) for line in re.findall(r"(?m)^#+ (.*)", text))
        assert not anchor or anchor in {line.lower().replace(" ", "-") for line in headings}, (name, anchor)


@pytest.mark.parametrize(("command", "page"), [("stats", "statistics.md"), ("maps", "maps.md")])
def test_tables_are_the_registrys(cli, command, page):
    assert cli(command, "--format", "markdown").out in (ROOT / "docs" / page).read_text("utf-8")
