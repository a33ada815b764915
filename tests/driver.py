"""Driving the TUI as a person would, and reading its screen. The benchmarks and the screenshot use this too."""

import asyncio
import functools
import time
from contextlib import asynccontextmanager
from pathlib import Path
from unittest import mock

from textual import events
from textual._compositor import Compositor
from textual.keys import _character_to_key, key_to_character

from permdb.tui.app import PermdbApp
from permdb.tui.widgets import sequence


class Driver:
    def __init__(self, pilot):
        self.pilot, self.app = pilot, pilot.app

    @property
    def screen(self):
        return "\n".join(strip.text.rstrip() for strip in self.app.screen._compositor.render_strips())

    async def until(self, condition, patience=60):
        """Wait for a text to be shown, or a function to be true."""
        deadline = time.monotonic() + patience
        while not (condition() if callable(condition) else condition in self.screen):
            assert time.monotonic() < deadline, f"waited in vain for {condition}\n{self.screen}"
            await asyncio.sleep(0.005)

    def is_busy(self):
        return self.app.shared.jobs.running or self.app.turnstile.waiting

    async def settle(self):
        quiet = 0
        while quiet < 2:  # one job's result may start another
            await self.pilot.pause(0.01)
            quiet = 0 if self.is_busy() else quiet + 1
            await self.until(lambda: not self.is_busy())

    async def press(self, *keys):
        for key in keys:
            self.send(key)
            await self.settle()

    def send(self, *keys):
        """All at once. The pilot would wait for the whole process to be idle after each."""
        for key in keys:
            name = key if len(key) > 1 or key.isalnum() else _character_to_key(key)
            self.app.post_message(events.Key(name, key_to_character(name)))

    async def send_only(self, *keys):
        """Wait for the keys to act, but not for the work that they start."""
        self.send(*keys)
        await self.pilot.pause(0)
        await self.until(lambda: not self.app.turnstile.waiting)

    async def fill(self, key, text, then="enter"):
        """Go to a box, replace its text, and press a key."""
        await self.press(*key.split())
        self.app.focused.value = text
        await self.press(then)

    async def sql(self, query, wait=True):
        await self.send_only("f7")
        self.app.view.editor.text = query
        await (self.press if wait else self.send_only)("ctrl+r")

    def shows(self, *texts):
        screen = " ".join(self.screen.split())
        for text in texts:
            assert " ".join(text.split()) in screen, f"{text!r} is not on the screen:\n{self.screen}"


@asynccontextmanager
async def tui(path, size=(140, 40), dwell=3600):
    """Frames are drawn only when the screen is read, which halves the time."""
    sequence.DWELL = dwell
    with mock.patch.object(Compositor, "render_update", lambda *_, **__: None):
        async with PermdbApp(Path(path)).run_test(size=size, notifications=True) as pilot:
            driver = Driver(pilot)
            await driver.settle()
            yield driver


def synchronous(test):
    @functools.wraps(test)
    def run(*args, **kwargs):
        asyncio.run(test(*args, **kwargs))

    return run
