"""Input that is not UTF-8, and the exit code of a TUI that fails."""

import os
import sys

import pexpect
import pyte
import pytest
from conftest import PERMDB, posix_only

from permdb.tui.decoding import TerminalDecoder


def x10(code, column, row):
    """Return the bytes of a mouse report in the X10 form."""
    return b"\x1b[M" + bytes([32 + code, 32 + column, 32 + row])


@pytest.mark.parametrize(
    ("sent", "text"),
    [
        (x10(0, 120, 5) + b"q", "\x1b[<0;120;5Mq"),
        (x10(2, 223, 1) + x10(3, 223, 1), "\x1b[<2;223;1M\x1b[<2;223;1m"),
        (x10(35, 120, 5) + x10(65, 96, 45), "\x1b[<35;120;5M\x1b[<65;96;45M"),
        (x10(0, 163, 137) + b"q", "\x1b[<0;163;137Mq"),  # these two bytes are also the UTF-8 for é
        ("σ∘π M [M \x1b[A\x1b[<0;120;5M".encode(), "σ∘π M [M \x1b[A\x1b[<0;120;5M"),
        ("café q".encode("latin-1"), "caf� q"),
        (b"\x1b", "\x1b"),
    ],
)
def test_input_is_decoded_wherever_it_is_cut(sent, text):
    for cut in range(len(sent) + 1):
        decoder = TerminalDecoder()
        assert decoder.decode(sent[:cut]) + decoder.decode(sent[cut:]) == text


class Terminal:
    """The TUI running in a pseudo-terminal, with an emulated screen."""

    def __init__(self, command):
        self.screen = pyte.Screen(160, 30)
        self.stream = pyte.ByteStream(self.screen)
        environment = os.environ | {"TERM": "xterm-256color", "COLUMNS": "160", "LINES": "30"}
        self.child = pexpect.spawn(command[0], [*command[1:], "tui"], dimensions=(30, 160), env=environment)

    def wait_for(self, text):
        while text not in "\n".join(self.screen.display):
            self.stream.feed(self.child.read_nonblocking(1 << 16, timeout=60))

    def exit_code(self):
        self.child.expect(pexpect.EOF, timeout=60)
        self.child.close()
        return self.child.exitstatus


@posix_only
def test_it_outlives_bytes_that_are_not_utf8_and_follows_old_mouse_reports(path):
    terminal = Terminal(PERMDB)
    terminal.wait_for("2074")
    terminal.child.send(x10(35, 120, 1) + x10(0, 120, 1) + x10(3, 120, 1) + b"\x1b[M \x00\x00" + b"\xe9\xff")
    terminal.wait_for("4 Compare")
    column = terminal.screen.display[0].index("Compare") + 1
    terminal.child.send(x10(0, column, 1) + x10(3, column, 1))
    terminal.wait_for("Id(SrS)")
    terminal.child.send(b"\x11")  # Ctrl-Q
    assert terminal.exit_code() == 0


@posix_only
@pytest.mark.slow
@pytest.mark.parametrize(
    "broken",
    ["permdb.tui.app.PermdbApp.action_help", "permdb.tui.decoding.TerminalDecoder._rewrite_report"],
    ids=["in a handler", "in the input thread"],
)
def test_a_failure_does_not_exit_0(path, broken):
    code = f"import permdb.cli, permdb.tui.app; {broken} = lambda *_: 1 / 0; permdb.cli.main()"
    terminal = Terminal([sys.executable, "-c", code])
    terminal.wait_for("2074")
    terminal.child.send(b"?" + x10(35, 1, 1))
    assert terminal.exit_code() == 2
    assert b"ZeroDivisionError" in terminal.child.before
    assert b"the TUI stopped" in terminal.child.before
