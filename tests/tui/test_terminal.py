"""The installed TUI in a real pseudo-terminal."""

import os
import select
import signal
import subprocess
import time

import pexpect
import pyte
import pytest
from conftest import SCRIPTS, posix_only

pytestmark = posix_only
XTERM = {"TERM": "xterm-256color"}


@pytest.mark.slow
def test_the_installed_command_in_a_terminal(tmp_path):
    screen = pyte.Screen(80, 24)
    stream = pyte.ByteStream(screen)
    child = pexpect.spawn(f"{SCRIPTS}/permdb", ["tui"], dimensions=(24, 80), env=os.environ | XTERM)

    def wait_for(text):
        deadline = time.monotonic() + 60
        while text not in "\n".join(screen.display):
            assert time.monotonic() < deadline, "\n".join(screen.display)
            if child.expect([pexpect.TIMEOUT, b".+"], timeout=0.2):
                stream.feed(child.before + child.after)

    wait_for("422, 2074, 10754")
    child.send("/Av(1324)\r")  # in one write, as over a slow link
    wait_for("23, 103, 513, 2762")
    child.send("/Id(q)\r3")
    wait_for("des, size 5")
    wait_for("class  Id(q)")
    child.send("4")
    wait_for("Fails at n = 4")
    child.send("q")
    child.expect(pexpect.EOF, timeout=30)
    child.close()
    assert child.exitstatus == 0
    assert (tmp_path / "perms.duckdb").exists()


@pytest.mark.parametrize("keys", [b"", b"7\x12"], ids=["idle", "drawing"])
def test_it_exits_when_its_terminal_goes_away(path, keys, monkeypatch):
    for name in ("COLUMNS", "LINES"):  # this terminal does not know its size either
        monkeypatch.delenv(name, raising=False)
    master, slave = os.openpty()  # This is not the TUI's controlling terminal, so no SIGHUP is sent.
    with subprocess.Popen(
        [f"{SCRIPTS}/permdb", "tui"], stdin=slave, stdout=slave, stderr=slave, env=os.environ | XTERM
    ) as process:
        try:
            os.close(slave)
            shown = b""
            while b"2074" not in shown:
                assert select.select([master], [], [], 60)[0], "nothing is drawn"
                shown += os.read(master, 1 << 16)
            os.write(master, keys)
            os.close(master)
            assert process.wait(20) in (128 + signal.SIGHUP, 1)
        finally:
            process.kill()


def test_it_says_why_it_cannot_draw(path):
    shown, code = pexpect.run(f"sh -c '{SCRIPTS}/permdb tui 2>log'", withexitstatus=True, timeout=20)
    assert (code, b"standard error, which is redirected" in shown) == (2, True)
