"""What the views share: the job runner, what the database holds, and the chosen class and size."""

from dataclasses import dataclass, field
from pathlib import Path

from permdb.commands.classes import group_classes
from permdb.commands.screens.sequences import list_kept_classes
from permdb.database import Database
from permdb.maths.expressions.comprehensions import ARRAY_NAMES, COMPREHENSION_HEADS
from permdb.maths.notation import CALL_NAMES
from permdb.session import DEFAULT_SIZE
from permdb.tui.jobs import JobRunner
from permdb.tui.widgets.boxes import MAP_NAMES

WIDE_LAYOUT_COLUMNS = 110  # A terminal with at least this many columns gets the roomier layout.


@dataclass(frozen=True)
class Contents:
    """A summary of what a database holds: its largest stored size, and its classes and statistics.

    `classes` maps the name of a class to its definition and description, and `groups` maps it to the heading
    under which it is listed.
    """

    bound: int = 0
    classes: dict[str, tuple[str, str]] = field(default_factory=dict)
    statistics: tuple[str, ...] = ()
    groups: dict[str, str] = field(default_factory=dict)

    @classmethod
    def read(cls, database: Database) -> "Contents":
        """Read the summary of a database. A class that has kept results but no name is listed by its text."""
        classes = {name: (definition, text) for name, definition, text, _ in database.classes().rows()}
        session = database.session()
        kept = list_kept_classes(session)
        for text, n in kept.items():
            classes.setdefault(text, (text, f"Kept to size {n}."))
        return cls(database.bound, classes, tuple(database.stats()["name"]), group_classes(session, kept))

    @property
    def default_max_size(self) -> int:
        """The size up to which questions go by default."""
        return self.bound or DEFAULT_SIZE


@dataclass
class SharedState:
    """The state that all views have in common, including the class and size that the user has chosen."""

    jobs: JobRunner
    contents: Contents = field(default_factory=Contents)
    cls: str = "baxter"
    size: int = 5
    version: int = 0  # This goes up whenever `contents` is read, so that views know to reload.
    read_error: str = ""  # If the file cannot be read just now, this says why.

    @property
    def path(self) -> Path:
        return self.jobs.path

    def read_fingerprint(self) -> tuple[object, ...]:
        """Return a value that changes whenever the file or its write-ahead log does. This takes no lock."""
        try:
            stats = [file.stat() for file in (self.path, Path(f"{self.path}.wal")) if file.exists()]
        except OSError:
            return ()
        return tuple((stat.st_ino, stat.st_mtime_ns, stat.st_size) for stat in stats)

    def names(self) -> list[str]:
        """Return the names that tab completion offers in a class or a statistic."""
        return [
            *self.contents.statistics,
            *self.contents.classes,
            *(f"{name}(" for name in (*CALL_NAMES, *COMPREHENSION_HEADS, "mesh", "poset")),
            *(f"{name}[" for name in ARRAY_NAMES),
            *MAP_NAMES,
        ]
