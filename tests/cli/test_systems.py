"""What differs on Windows and macOS, by simulation."""

import errno
import io
import json
import os
import signal
import subprocess
import sys
import types

import duckdb
import pytest
import typer.core
from conftest import PERMDB

import permdb
from permdb.cli import main


def run(*arguments, stdin=b""):
    """A command whose pipes have a legacy code page, and in which `open` without an encoding fails."""
    legacy = {
        "PYTHONIOENCODING": "cp1252",
        "PYTHONWARNDEFAULTENCODING": "1",
        "PYTHONWARNINGS": "error::EncodingWarning",
    }
    return subprocess.run([*PERMDB, *arguments], input=stdin, capture_output=True, env=os.environ | legacy)


def test_pipes_are_utf8(path):
    assert "σ(i)" in json.loads(run("stats", "--format", "json").stdout.decode())[0]["definition"]
    assert "≤" in run("count", "baxter").stderr.decode()
    query = "select count(*) as n from operators where definition like '%∘%'"
    assert run("sql", "-", "-f", "csv", stdin=query.encode()).stdout == b"n\n8\n"


def test_sql_as_powershell_sends_it(path, cli):
    for encoding in ("utf-8-sig", "utf-16"):
        assert cli("sql", "-", "-f", "csv", stdin="select '∘' as x".encode(encoding)).out == "x\n∘\n"
    ran = cli("sql", "-", stdin="select 'é'".encode("cp1252"))
    assert (ran.code, ran.err) == (2, "error: the input is not UTF-8, at byte 9; save it as UTF-8\n")


def test_arguments_are_not_expanded(monkeypatch, capsys, tmp_path):
    (tmp_path / "35241").touch()
    monkeypatch.setattr(typer.core, "os", types.SimpleNamespace(**vars(os) | {"name": "nt"}))
    monkeypatch.setattr(os.path, "expanduser", lambda text: os.fspath(text).replace("~", f"{tmp_path}/"))
    monkeypatch.setattr(sys, "argv", ["permdb", "count", "~baxter", "-n", "4", "--oeis", "-o", "~/out.txt"])
    with pytest.raises(SystemExit) as stopped:
        main()
    assert stopped.value.code == 0, capsys.readouterr().err
    assert (tmp_path / "out.txt").read_text() == "0,0,0,2\n"


def test_the_shell_gets_whole_arguments(path, cli, monkeypatch, capfd):
    os.rename(path, "my perms.duckdb")
    monkeypatch.setattr("permdb.cli.database.sys", types.SimpleNamespace(**vars(sys) | {"platform": "win32"}))
    monkeypatch.setattr(os, "execv", None)
    monkeypatch.setattr(signal, "signal", lambda *_: None)
    assert (
        cli("shell", "--db", "my perms.duckdb", "-csv", "-c", 'select max(n) as "a b" from perms').code == 0
    )
    assert capfd.readouterr().out.splitlines() == ["a b", "7"]
    assert cli("shell", "--db", "my perms.duckdb", "-c", "nonsense").code == 1


def test_shards_on_another_drive(monkeypatch, cli):
    def across_drives(path, start):
        raise ValueError("path is on mount 'D:', start on mount 'C:'")

    with monkeypatch.context() as patched:
        patched.setattr(os.path, "relpath", across_drives)
        assert cli("build", 3, "--shards", "far", "--shard-from", 3).code == 0
        assert cli("add", "stat", "a", "des").code == cli("check").code == 0
    assert len([name for name in os.listdir("far") if name.endswith(".parquet")]) == 3


def test_a_lock_is_recognised_in_any_language(path, monkeypatch):
    refusals = [
        'IO Error: Cannot open file "C:\\perms.duckdb": Der Prozess kann nicht auf die Datei zugreifen.\n\n'
        "File is already open in \nC:\\Python\\python.exe (PID 9772)"
    ]
    connect = duckdb.connect

    def refuse(*arguments, read_only, **options):
        if not read_only and refusals:
            raise duckdb.IOException(refusals.pop())
        return connect(*arguments, read_only=read_only, **options)

    monkeypatch.setattr(duckdb, "connect", refuse)
    refusals *= 2
    text = refusals[0]
    permdb.connect(path, read_only=False).close()  # a passing reader is waited for
    refusals.append(text)
    monkeypatch.setattr("permdb.schema.connection._WRITER_LOCK_TIMEOUT_SECONDS", 0)
    with pytest.raises(permdb.LockedError, match=r"another process \(PID 9772\)"):
        permdb.connect(path, read_only=False)


def test_a_closed_pipe_is_quiet_by_its_windows_name(monkeypatch):
    from permdb.cli.output import OutputFlags

    class Closed(io.TextIOWrapper):
        def writelines(self, lines):
            raise OSError(errno.EINVAL, "Invalid argument")

    with Closed(open("pipe", "wb"), "utf-8") as pipe, monkeypatch.context() as patched:
        patched.setattr(sys, "stdout", pipe)
        OutputFlags().write_lines(["a"])
        pipe.write("more")
    assert os.path.getsize("pipe") == 0
