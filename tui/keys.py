"""Keys act in order, even when they arrive together.

Textual sends each key to whatever has the focus on arrival, although the key before may be about to move it.
"""

import asyncio
from contextlib import suppress

from textual import events
from textual.app import App
from textual.message_pump import MessagePump

_NOTE_AFTER_SECONDS = 2.0  # seconds; a widget that is being removed never answers


async def _drained(node: MessagePump) -> None:
    if node.call_later((done := asyncio.Event()).set):
        with suppress(TimeoutError):
            await asyncio.wait_for(done.wait(), _NOTE_AFTER_SECONDS)


class Turnstile:
    """Holds each key or paste back until the one before it has had its effect."""

    def __init__(self, app: App[None]) -> None:
        self.app, self.waiting = app, 0
        self._queue = asyncio.Queue[events.Event]()
        self._admitted: events.Event | None = None

    def holds(self, event: events.Event) -> bool:
        if not isinstance(event, events.Key | events.Paste) or event.is_forwarded or event is self._admitted:
            return False
        self.waiting += 1
        self._queue.put_nowait(event)
        return True

    async def _settle(self) -> None:
        """Follow the key up from the focus, and then whatever it posted, until the focus stays put."""
        before: object = None
        for _ in range(10):
            await _drained(self.app)
            if not self.app.screen_stack or (now := (self.app.screen, self.app.focused)) == before:
                return
            for node in (now[1] or now[0]).ancestors_with_self:
                await _drained(node)
            before = now

    async def run(self) -> None:
        while True:
            self._admitted = await self._queue.get()
            self.app.post_message(self._admitted)
            await self._settle()
            self.waiting -= 1
