"""The standard streams, made the same on every system."""

import io
import sys


def speak_utf8() -> None:
    """Pipes and files are UTF-8 with \\n, whatever the code page. A terminal keeps its own encoding."""
    for stream in (sys.stdout, sys.stderr):
        if isinstance(stream, io.TextIOWrapper):
            if not stream.isatty():
                stream.reconfigure(encoding="utf-8", newline="\n")
            stream.reconfigure(errors="backslashreplace")
