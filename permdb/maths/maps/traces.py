"""A permutation's passage through an operator word, move by move."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from permdb.maths.maps.machines import MachineStep, queue_steps, stack_steps
from permdb.maths.maps.operators import OPERATORS, apply_to_perm
from permdb.maths.maps.registry import Letter, Word
from permdb.maths.patterns.pattern import Pattern


@dataclass(frozen=True)
class MachineSnapshot:
    """The state after a move of the letter at `at` in the word.

    A stack is listed from the bottom, a queue from the front.
    """

    at: int
    move: str
    input: tuple[int, ...]
    stack: tuple[int, ...] = ()
    output: tuple[int, ...] = ()
    is_queue: bool = False


def _moves(letter: str | Letter, perm: Sequence[int]) -> Iterator[MachineStep] | None:
    if isinstance(letter, Letter):
        return (
            stack_steps(perm, letter.argument)
            if letter.name == "restricted_stack" and not letter.function
            else None
        )
    return (
        stack_steps(perm, [Pattern((2, 1))])
        if letter == "S"
        else queue_steps(perm)
        if letter == "Q"
        else None
    )


def trace_word(word: Word, perm: Sequence[int]) -> Iterator[MachineSnapshot]:
    """A stack or the queue goes entry by entry; any other map is one move."""
    current = tuple(perm)
    for at, letter in reversed(list(enumerate(word))):
        image = apply_to_perm([letter], current)
        if (moves := _moves(letter, current)) is None:
            yield MachineSnapshot(
                at, OPERATORS[letter].title if isinstance(letter, str) else str(letter), current, (), image
            )
        else:
            yield MachineSnapshot(at, "start of a pass", current, is_queue=letter == "Q")
            yield from (
                MachineSnapshot(at, move, current[read:], held, out, letter == "Q")
                for move, read, held, out in moves
            )
        current = image
