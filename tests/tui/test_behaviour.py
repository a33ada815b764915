"""Cancelling, locks, awkward input and export in the TUI."""

import random
import shutil
import subprocess
import threading
from pathlib import Path

import polars as pl
import pytest
from conftest import PERMDB, held
from driver import synchronous, tui

ENDLESS = "select count(*) from range(1000000000000) where hash(range) = 7"


@pytest.mark.parametrize("kind", ["sql", "class"])
@synchronous
async def test_escape_really_cancels(path, kind):
    async with tui(path) as ui:
        if kind == "sql":
            await ui.sql(ENDLESS, wait=False)
        else:
            await ui.fill("slash", "simple & holeyness = 0 & head > 9")
            ui.app.shared.size = 11
            ui.app.view.reload()
        await ui.until("esc cancels")
        jobs = ui.app.shared.jobs.running
        await ui.press("escape")
        ui.shows("Cancelled.")
        assert all(job.finished.wait(30) for job in jobs)
        assert not [thread for thread in threading.enumerate() if thread.name.startswith("permdb")]


@synchronous
async def test_a_late_result_never_replaces_a_newer_one(path):
    async with tui(path) as ui:
        release, results, jobs = threading.Event(), [], ui.app.shared.jobs
        jobs.start("key", lambda db: release.wait() and "old", results.append, results.append)
        (old,) = jobs.running
        jobs.start("key", lambda db: "new", results.append, results.append)
        await ui.settle()
        release.set()
        await ui.until(old.finished.is_set)
        await ui.settle()
        assert results == ["new"]
        await ui.sql(ENDLESS, wait=False)
        await ui.sql("select 'newer'")
        ui.shows("1 row", "newer")


@synchronous
@pytest.mark.slow
async def test_an_idle_tui_holds_no_lock_and_picks_up_new_sizes(path):
    async with tui(path) as ui:
        await ui.sql("from perms")
        await ui.press("f1")
        subprocess.run([*PERMDB, "build", "8"], check=True, capture_output=True)
        await ui.until("2074, 10754")
        await ui.until("sizes 1 to 8")


@synchronous
async def test_jobs_share_the_open_file_but_not_what_sql_did_to_it(path, monkeypatch):
    monkeypatch.setattr("permdb.tui.idle_connection._IDLE_SECONDS", 60)
    shutil.copy(path, "other.duckdb")
    async with tui(path) as ui:
        assert ui.app.shared.jobs.idle_connection.is_open
        await ui.press("f7")
        for k in range(2):
            await ui.sql(f"attach 'other.duckdb' as mine; select 'attached {k}' as done")
            ui.shows("1 row", f"attached {k}")
        await ui.press("f1", "minus")
    assert not ui.app.shared.jobs.idle_connection.is_open


@synchronous
@pytest.mark.slow
async def test_while_another_process_writes(path):
    async with tui(path) as ui:
        await ui.until(lambda: not ui.app.shared.jobs.idle_connection.is_open)
        with held(path, read_only=False):
            await ui.press("plus")
            await ui.until("Another process holds the write lock")
            await ui.press("2")
            await ui.until("Φ 436152")
            await ui.press("1")
        await ui.until("1–100, more")
        await ui.until("sizes 1 to 7")


@synchronous
async def test_starting_while_locked(path):
    with held(path, read_only=False):
        started = tui(path)
        ui = await started.__aenter__()
        await ui.until("Another process holds the write lock")
        await ui.press(*"234567", "f1")
    await ui.until("1–92 of 92")
    await started.__aexit__(None, None, None)


@synchronous
@pytest.mark.slow
async def test_awkward_results(path):
    cases = {
        "select '3[5]241' as \"[/]\", '[bold]' b": "[/] b | 3[5]241 [bold]",
        "select null a, 'x\\xFF'::blob a, [1, null] c": "a a_1 c | NULL x\\xFF [1, NULL]",
        "select 170141183460469231731687303715884105727, 'infinity'::date": "170141183460469231731687303715884105727 infinity",
        "from perms where false": "0 rows",
        "select 1; select ';' as semi;": "1 row | │ semi | │ ;",
        "-- nothing": "0 rows",
        "select chr(27) || '[2J' as e, range(100000) r": "\\x1b[2J [0, 1, 2",
        "select error('[/red] oops')": "[/red] oops",
        "drop view perms": "read-only",
        "select 1 as a, interval 1 day, {'[b]': map {1: 2}}": "1 day {[b]: {1: 2}}",
    }
    async with tui(path) as ui:
        for query, shown in cases.items():
            await ui.sql(query)
            ui.shows(*shown.split(" | "))


@synchronous
@pytest.mark.slow
async def test_export(path):
    async with tui(path) as ui:
        await ui.sql("from perms")
        await ui.fill("escape e", "all.parquet")
        assert pl.read_parquet("all.parquet").height == 5913
        await ui.press("1", "plus")
        Path("mine.csv").write_text("mine")
        await ui.fill("e", "mine.csv")
        ui.shows("mine.csv exists")
        assert Path("mine.csv").read_text() == "mine"
        await ui.press("enter")
        assert pl.read_csv("mine.csv").shape == (422, 5)
        await ui.fill("e", "no/[such].tex")
        ui.shows("cannot write no/[such].tex: No such file")
        await ui.fill("", "rows.xls")
        ui.shows("must end in")
        await ui.press("escape")
        for view, name in zip("3456", ("a.json", "b.md", "c.tex", "d.csv"), strict=True):
            await ui.fill(f"{view} e", name)
            assert len(Path(name).read_text().splitlines()) > 5


@synchronous
@pytest.mark.slow
async def test_random_keys_never_crash_it(path):
    keys = [*"12345678npsrfcomvwdbx.,-+/[(&", *(f"f{k}" for k in range(1, 9))]
    keys += ["enter", "escape", "tab", "up", "down", "left", "right", "end", "ctrl+r", "backspace"] * 2
    rng = random.Random(0)
    async with tui(path, (80, 24)) as ui:
        for _ in range(25):
            await ui.send_only(*rng.choices(keys, k=3))
            assert ui.screen.strip()
        await ui.pilot.resize_terminal(20, 6)
        await ui.pilot.resize_terminal(80, 24)
        await ui.press("escape", "escape", "f6")
        ui.shows("knuth")
