"""The passage of one permutation through an operator word, move by move, for pictures and animations."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from permdb.maths.maps.machines import MachineStep, queue_steps, stack_steps
from permdb.maths.maps.operators import OPERATORS, apply_to_perm
from permdb.maths.maps.registry import Letter, Word
from permdb.maths.patterns.pattern import Pattern


@dataclass(frozen=True)
class MachineSnapshot:
    """The input, contents and output of a sorting machine after one move.

    `at` is the index, in the operator word, of the letter that made the move. `stack` lists a stack from the
    bottom or, if `is_queue` is set, a queue from the front.
    """

    at: int
    move: str
    input: tuple[int, ...]
    stack: tuple[int, ...] = ()
    output: tuple[int, ...] = ()
    is_queue: bool = False


def _machine_steps(letter: str | Letter, perm: Sequence[int]) -> Iterator[MachineStep] | None:
    """Return the moves that a letter makes on a permutation, or None if it is neither a stack nor a queue."""
    if letter == "S":
        return stack_steps(perm, [Pattern((2, 1))])
    if letter == "Q":
        return queue_steps(perm)
    if isinstance(letter, Letter) and letter.name == "restricted_stack" and not letter.function:
        return stack_steps(perm, letter.argument)
    return None


def trace_word(word: Word, perm: Sequence[int]) -> Iterator[MachineSnapshot]:
    """Yield a snapshot for each move that an operator word makes on a permutation.

    A stack or the queue moves one entry at a time; any other map is a single move.
    """
    current = tuple(perm)
    for index, letter in reversed(list(enumerate(word))):
        image = apply_to_perm([letter], current)
        steps = _machine_steps(letter, current)
        if steps is None:
            title = OPERATORS[letter].title if isinstance(letter, str) else str(letter)
            yield MachineSnapshot(index, title, current, output=image)
        else:
            is_queue = letter == "Q"
            yield MachineSnapshot(index, "start of a pass", current, is_queue=is_queue)
            for step in steps:
                unread = current[step.entries_read :]
                yield MachineSnapshot(index, step.move, unread, step.contents, step.output, is_queue)
        current = image
