"""The pages that --help prints, and the sentences that sum up a result."""

import re
import shlex

import pytest
import typer

from permdb.cli import application
from permdb.commands.formula import _DEFAULT_SECONDS


def leaf_commands(group, words=()):
    for name, command in group.commands.items():
        if hasattr(command, "commands"):
            yield from leaf_commands(command, (*words, name))
        else:
            yield " ".join((*words, name)), command


MAIN = typer.main.get_command(application())
COMMANDS = dict(leaf_commands(MAIN))
EXAMPLES = [
    example
    for command in (MAIN, *COMMANDS.values())
    for example in re.findall(r"^(?:Example:|Try:| +) +permdb (.*)", command.help, re.MULTILINE)
    if example != "tui"
]


@pytest.mark.parametrize("name", COMMANDS)
def test_a_page_describes_every_parameter_in_plain_notation(name):
    command = COMMANDS[name]
    page = command.get_help(command.context_class(command, info_name=name))
    assert re.fullmatch(rf"Usage: {name} \[OPTIONS\]( ([A-Z]+|\[[A-Z]+\])(\.\.\.)?)*", page.splitlines()[0])
    assert not re.search(r"<[a-z]|\{|\[\[", page)
    for parameter in command.params:
        assert re.match(r"[A-Z].+\.", parameter.help), parameter.name
        assert re.sub(r"\s", "", parameter.help) in re.sub(r"\s", "", page)


def test_usage_lines_mark_what_is_optional_or_repeated(cli):
    for name, arguments in {"plot": "WHAT [STATS]", "map": "MAP PERM...", "verify": "[CLAIM]..."}.items():
        assert cli(name, "--help").out.splitlines()[0].endswith(f"{name} [OPTIONS] {arguments}")


def test_formula_states_how_long_it_counts():
    assert f"{_DEFAULT_SECONDS} seconds by default" in " ".join(COMMANDS["formula"].help.split())


@pytest.mark.slow
@pytest.mark.parametrize("example", EXAMPLES)
def test_the_examples_run(cli, path, example):
    ran = cli(*shlex.split(example))
    assert ran.code == (1 if example == "compare 'Av(1234)' 'Av(1342)'" else 0), ran.err


def test_wilf_puts_one_in_the_singular(cli):
    assert cli("wilf", 3, "-n", 4).err == "2 symmetry classes fall into 1 group for n ≤ 4.\n"
    assert cli("wilf", 2, "-n", 4, "--prove").err == (
        "1 symmetry class falls into 1 group for n ≤ 4.\n1 of the groups is proved to be a Wilf class.\n"
    )
