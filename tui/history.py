"""The history of SQL queries, saved between runs. A file that cannot be read or written is ignored."""

import json
from contextlib import suppress
from pathlib import Path

from platformdirs import user_state_path

_MAX_LOADED_QUERIES = 200


def _locate_history() -> Path:
    return user_state_path("permdb") / "history.jsonl"


def load_history() -> list[str]:
    """Return the latest distinct queries, newest first. Damaged lines are skipped."""
    queries = []
    with suppress(OSError):
        for line in reversed(_locate_history().read_bytes().splitlines()):
            with suppress(ValueError):
                queries.append(json.loads(line))
    return list(dict.fromkeys(query for query in queries if isinstance(query, str)))[:_MAX_LOADED_QUERIES]


def append_to_history(query: str) -> None:
    """Add a query to the end of the history file. Appending lets several TUIs share the file."""
    with suppress(OSError):
        path = _locate_history()
        path.parent.mkdir(parents=True, exist_ok=True)
        with path.open("a", encoding="utf-8") as file:
            file.write(f"\n{json.dumps(query)}")
