"""Every error that permdb raises on purpose."""


class PermdbError(Exception):
    """Bad input, or something that cannot run. The message names the cause."""


class NotationError(PermdbError):
    """Text that the grammar does not accept. The message points at the place."""

    def __init__(self, reason: str, text: str, position: int) -> None:
        super().__init__(reason, text, position)
        self.reason, self.text, self.position = reason, text, position

    def __str__(self) -> str:
        start, stop = max(0, self.position - 35), self.position + 35
        before = ("…" if start else "") + self.text[start : self.position]
        after = self.text[self.position : stop] + ("…" if stop < len(self.text) else "")
        line = "".join(c if c.isprintable() else " " for c in before + after)
        return f"{self.reason}\n  {line}\n  {' ' * len(before)}^"


class DatabaseError(PermdbError):
    """A database that is missing, foreign, damaged or unwritable."""


class LockedError(DatabaseError):
    """Someone else holds the database's lock."""


class DisagreementError(PermdbError):
    """A computed result that differs from a kept one."""


class ClusterError(PermdbError):
    """A scheduler that cannot be reached, or a worker that cannot do the work."""


class QueryError(PermdbError):
    """SQL that DuckDB refused."""


class TooLargeError(PermdbError):
    """A request past a stated limit."""


class DiskError(PermdbError):
    """States that cannot be written or read back, as on a full disk."""


class UnknownValuesError(PermdbError):
    """A saved class or statistic has no values at a size that a question needs."""


class NotClosedError(PermdbError):
    """A class has no generating tree under a rule: `orphan` is the smallest member without a parent."""

    def __init__(self, cls: str, rule: str, orphan: str, parent: str) -> None:
        super().__init__(cls, rule, orphan, parent)
        self.cls, self.rule, self.orphan, self.parent = cls, rule, orphan, parent

    def __str__(self) -> str:
        return (
            f"{self.cls} is not closed under deleting the {self.rule} entry: "
            f"it holds {self.orphan} and not {self.parent}"
        )


class NoBasisError(PermdbError):
    """No description of a class by forbidden patterns was found."""


class NoProofError(PermdbError):
    """No finite automaton was found. The message says whether none exists."""


class CancelledError(PermdbError):
    """The work was cancelled through its monitor."""
