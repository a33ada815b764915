"""Making keys act in order, even when they arrive together.

Textual sends each key to the widget that has the focus when it arrives, although the previous key may be
about to move the focus.
"""

import asyncio
from contextlib import suppress

from textual import events
from textual.app import App
from textual.message_pump import MessagePump

_DRAIN_TIMEOUT_SECONDS = 2.0  # Waiting for a widget needs a limit, since one being removed never answers.
_MAX_FOCUS_CHANGES = 10  # After this many changes of focus the next key is delivered anyway.


async def _drain_messages(node: MessagePump) -> None:
    """Wait until a widget or the app has handled the messages that are now in its queue."""
    drained = asyncio.Event()
    if node.call_later(drained.set):
        with suppress(TimeoutError):
            await asyncio.wait_for(drained.wait(), _DRAIN_TIMEOUT_SECONDS)


class InputQueue:
    """A queue that holds back each key or paste until the previous one has had its effect."""

    def __init__(self, app: App[None]) -> None:
        self.app = app
        self.pending_count = 0  # This counts the queued events and the one being delivered.
        self._queue = asyncio.Queue[events.Event]()
        self._released: events.Event | None = None

    def intercept(self, event: events.Event) -> bool:
        """Queue the event if it is a newly arrived key or paste, and tell whether it was queued."""
        if not isinstance(event, events.Key | events.Paste) or event.is_forwarded or event is self._released:
            return False
        self.pending_count += 1
        self._queue.put_nowait(event)
        return True

    async def _wait_until_handled(self) -> None:
        """Wait for the released event to bubble up from the focused widget, and for the focus to settle."""
        previous_focus: object = None
        for _ in range(_MAX_FOCUS_CHANGES):
            await _drain_messages(self.app)
            if not self.app.screen_stack:
                return
            screen, widget = self.app.screen, self.app.focused
            if (screen, widget) == previous_focus:
                return
            for node in (widget or screen).ancestors_with_self:
                await _drain_messages(node)
            previous_focus = (screen, widget)

    async def run(self) -> None:
        """Deliver the queued events to the app one at a time, until cancelled."""
        while True:
            self._released = await self._queue.get()
            self.app.post_message(self._released)
            await self._wait_until_handled()
            self.pending_count -= 1
