"""The errors that permdb raises on purpose. All derive from `PermdbError`."""

_EXCERPT_CHARACTERS = 35  # A NotationError shows this much of the text on each side of the fault.


class PermdbError(Exception):
    """The base class of permdb's errors, raised for bad input or for a request that cannot be carried out.

    It is raised itself where no subclass fits, as for options that do not go together. `str(error)` is a
    message that names the cause. It has no attributes of its own.
    """


class NotationError(PermdbError):
    """Raised when text in permdb's notation, such as a class or a statistic, cannot be read.

    The message gives the reason, and shows the text with a caret under the place.

    Attributes:
        reason: What is wrong, in words.
        text: The whole text that was being read.
        position: The index in `text`, from 0, at which the fault was found.
    """

    def __init__(self, reason: str, text: str, position: int) -> None:
        super().__init__(reason, text, position)
        self.reason, self.text, self.position = reason, text, position

    def __str__(self) -> str:
        start = max(0, self.position - _EXCERPT_CHARACTERS)
        stop = self.position + _EXCERPT_CHARACTERS
        before = ("…" if start else "") + self.text[start : self.position]
        after = self.text[self.position : stop] + ("…" if stop < len(self.text) else "")
        excerpt = "".join(character if character.isprintable() else " " for character in before + after)
        return f"{self.reason}\n  {excerpt}\n  {' ' * len(before)}^"


class DatabaseError(PermdbError):
    """Raised when a database or one of its shards is missing, damaged, not permdb's, or cannot be written.

    It is also raised for the use of a closed connection, and for a change through a read-only one. It has no
    attributes of its own.
    """


class LockedError(DatabaseError):
    """Raised when another process, or another connection in this one, holds the lock on a database.

    Readers can share a file, but a writer needs it to itself. The same call may succeed once the other side
    has closed the file. It has no attributes of its own.
    """


class DisagreementError(PermdbError):
    """Raised when two results that must be equal are not, so that at least one of them is wrong.

    Either a computed result differs from a kept one, or the generating function from a proof differs from
    the counts. It has no attributes of its own.
    """


class ClusterError(PermdbError):
    """Raised when work cannot be done on a Dask cluster.

    Dask may not be installed, or the scheduler may be unreachable. A worker may have another version of
    permdb, not see a shared folder, run out of memory, or fail in a task. It has no attributes of its own.
    """


class QueryError(PermdbError):
    """Raised when an SQL statement is refused, or fails while it runs.

    The message is usually DuckDB's. It has no attributes of its own.
    """


class TooLargeError(PermdbError):
    """Raised when a request passes a limit on size, time or memory, or is forecast to pass one.

    This includes a value of a statistic that does not fit in 64 bits. `force=True` lifts some limits, such
    as the hour that a count may take. It has no attributes of its own.
    """


class DiskError(PermdbError):
    """Raised when a count cannot write or read back its spilled states or its checkpoint, as on a full disk.

    A failure to write the database is a DatabaseError instead. It has no attributes of its own.
    """


class UnknownValuesError(PermdbError):
    """Raised when a question needs an added class or statistic at a size where it has no values.

    One that was added from a Python function, for example, is known only at the sizes that were stored then.
    It has no attributes of its own.
    """


class NotClosedError(PermdbError):
    """Raised when a class has no generating tree under a rule, because some member's parent is not a member.

    Attributes:
        cls: The class, as text.
        rule: The entry that is deleted to get a parent: "leftmost", "rightmost", "largest" or "smallest".
        orphan: The smallest member whose parent is not in the class, in one-line notation.
        parent: That parent, in one-line notation.
    """

    def __init__(self, cls: str, rule: str, orphan: str, parent: str) -> None:
        super().__init__(cls, rule, orphan, parent)
        self.cls, self.rule, self.orphan, self.parent = cls, rule, orphan, parent

    def __str__(self) -> str:
        return (
            f"{self.cls} is not closed under deleting the {self.rule} entry: "
            f"it holds {self.orphan} and not {self.parent}"
        )


class NoBasisError(PermdbError):
    """Raised when `basis` finds no description of a class by forbidden patterns.

    It is also raised when the patterns that were learned turn out to be wrong in the check that follows. It
    has no attributes of its own.
    """


class NoProofError(PermdbError):
    """Raised when `prove` finds no proof for a class, or `spec` no specification.

    The message says whether none exists, or the search only gave up. It has no attributes of its own.
    """


def format_reasons(error: NoProofError) -> str:
    """Return the message of an error with each reason on its own line. The searches join them by "; and"."""
    return str(error).replace("; and ", ";\n  ")


class CancelledError(PermdbError):
    """Raised in running work after its monitor has cancelled it, as the TUI does with an outdated question.

    Ctrl-C raises KeyboardInterrupt instead. It has no attributes of its own.
    """
