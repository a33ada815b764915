"""The interface through which an algorithm reports its work, in units that `work_meter.py` puts prices on."""

from typing import Protocol


class Meter(Protocol):
    """A callback that is told of an algorithm's work and memory, and may stop the algorithm."""

    def __call__(self, held: int, **done: int) -> None:
        """Record that `held` bytes are in use or about to be, and that some units of work were just done.

        Each keyword names a unit of work. The meter stops the algorithm by raising an exception.
        """
