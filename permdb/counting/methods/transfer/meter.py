"""How an algorithm says what it has done. It counts in its own units, and `engine/` puts prices on them."""

from typing import Protocol


class Meter(Protocol):
    def __call__(self, held: int, **done: int) -> None:
        """Told of the bytes in use or about to be, and of work just done. It raises to stop the algorithm."""
