"""Decoding what the terminal sends, which is not always UTF-8.

A terminal may fall back to the X10 form of mouse reports, as after reattaching tmux. That form gives each
coordinate as one raw byte, which is not UTF-8 beyond column 95. Textual decodes its input strictly, and stops
at such a byte, or at a letter typed in another encoding.
"""

import codecs
import sys
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from _typeshed import ReadableBuffer

_CONTROL_SEQUENCE = b"\x1b["
_X10_OFFSET = 32  # An X10 report adds this to each of its three numbers: a code, the column and the row.
_BUTTON_BITS = 0b11  # These bits of the code say which button was pressed.
_RELEASED = 0b11  # The button bits have this value when a button was released.
_MOTION_OR_WHEEL_BITS = 0b110_0000


class TerminalDecoder(codecs.IncrementalDecoder):
    """A UTF-8 decoder that rewrites X10 mouse reports in the SGR form, which Textual reads.

    Other stray bytes become �. Both forms of report start with ESC [, so those bytes are passed on at once
    and the Escape key is not delayed.
    """

    def __init__(self) -> None:
        super().__init__("replace")
        self._utf8 = codecs.getincrementaldecoder("utf-8")("replace")
        self._previous = b""  # These are the last two bytes outside a report.
        self._report: list[int] | None = None  # Within a report, these are its numbers so far.
        self._pressed_button = 0

    def decode(self, input: "ReadableBuffer", final: bool = False) -> str:
        """Decode the next bytes from the terminal. A mouse report may be split between calls."""
        rewritten = bytearray()
        for byte in bytes(input):
            if self._report is not None:
                self._report.append(byte - _X10_OFFSET)
                if len(self._report) == 3:
                    rewritten += self._rewrite_report(*self._report)
                    self._report = None
            elif byte == ord("M") and self._previous == _CONTROL_SEQUENCE:
                self._previous, self._report = b"", []
            else:
                rewritten.append(byte)
                self._previous = self._previous[-1:] + bytes([byte])
        return self._utf8.decode(rewritten, final)

    def _rewrite_report(self, code: int, column: int, row: int) -> bytes:
        """Return an X10 mouse report in the SGR form, without the leading ESC [.

        X10 does not say which button was released, so it is taken to be the one last pressed.
        """
        if not code & _MOTION_OR_WHEEL_BITS:
            if code & _BUTTON_BITS == _RELEASED:
                return f"<{code & ~_BUTTON_BITS | self._pressed_button};{column};{row}m".encode()
            self._pressed_button = code & _BUTTON_BITS
        return f"<{code};{column};{row}M".encode()


def install_decoder() -> None:
    """Make Textual's driver use TerminalDecoder. It has no setting for this, so its lookup is replaced."""
    if sys.platform != "win32":  # The Windows console delivers text, not bytes.
        from textual.drivers import linux_driver

        vars(linux_driver)["getincrementaldecoder"] = lambda encoding: TerminalDecoder
