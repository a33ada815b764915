"""What the views share: the jobs, what the database holds, and the class being looked at."""

from dataclasses import dataclass, field
from pathlib import Path

from permdb.commands.classes import grouped
from permdb.commands.screens.sequences import kept_classes
from permdb.database import Database
from permdb.maths.expressions.comprehensions import ARRAY_NAMES, COMPREHENSION_HEADS
from permdb.maths.notation import CALL_NAMES
from permdb.session import DEFAULT_SIZE
from permdb.tui.jobs import Jobs
from permdb.tui.widgets.boxes import MAP_NAMES

WIDE = 110  # columns from which the roomier layout is used


@dataclass(frozen=True)
class Contents:
    """`classes` maps names to their definition and description."""

    bound: int = 0
    classes: dict[str, tuple[str, str]] = field(default_factory=dict)
    statistics: tuple[str, ...] = ()
    groups: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, database: Database) -> "Contents":
        classes = {name: (definition, text) for name, definition, text, _ in database.classes().rows()}
        kept = kept_classes(session := database.session())
        classes |= {text: (text, f"Kept to size {n}.") for text, n in kept.items() if text not in classes}
        return cls(database.bound, classes, tuple(database.stats()["name"]), grouped(session, kept))

    @property
    def top(self) -> int:
        """The size up to which questions go by default."""
        return self.bound or DEFAULT_SIZE


@dataclass
class SharedState:
    """`version` goes up whenever the file has changed, so that views know to ask again."""

    jobs: Jobs
    contents: Contents = field(default_factory=Contents)
    cls: str = "baxter"
    size: int = 5
    version: int = 0
    trouble: str = ""  # why the file cannot be read just now

    @property
    def path(self) -> Path:
        return self.jobs.path

    def fingerprint(self) -> tuple[object, ...]:
        """Changes when the file does, and takes no lock to read."""
        try:
            stats = [file.stat() for file in (self.path, Path(f"{self.path}.wal")) if file.exists()]
        except OSError:
            return ()
        return tuple((stat.st_ino, stat.st_mtime_ns, stat.st_size) for stat in stats)

    def names(self) -> list[str]:
        """What an expression can be completed with."""
        return [
            *self.contents.statistics,
            *self.contents.classes,
            *(f"{name}(" for name in (*CALL_NAMES, *COMPREHENSION_HEADS, "mesh", "poset")),
            *(f"{name}[" for name in ARRAY_NAMES),
            *MAP_NAMES,
        ]
