"""A permutation's passage through an operator word, move by move."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass

from permdb.maths.maps.operators import OPERATORS
from permdb.maths.maps.registry import Word
from permdb.maths.patterns.pattern import classical_image


@dataclass(frozen=True)
class Moment:
    """The state after a move of the letter at `at` in the word. The stack is listed from the bottom."""

    at: int
    move: str
    input: tuple[int, ...]
    stack: tuple[int, ...] = ()
    output: tuple[int, ...] = ()


def passage(word: Word, perm: Sequence[int]) -> Iterator[Moment]:
    """S goes push by push and pop by pop; any other letter is one move."""
    current = tuple(perm)
    for at, letter in reversed(list(enumerate(word))):
        if letter != "S":
            image = classical_image([letter], current)
            yield Moment(
                at, OPERATORS[letter].title if isinstance(letter, str) else str(letter), current, (), image
            )
            current = image
            continue
        waiting, stack, output = list(current), list[int](), list[int]()
        yield Moment(at, "start of a pass", current)
        while waiting or stack:
            if waiting and (not stack or waiting[0] < stack[-1]):
                stack.append(waiting.pop(0))
                move = f"push {stack[-1]}"
            else:
                output.append(stack.pop())
                move = f"pop {output[-1]}"
            yield Moment(at, move, tuple(waiting), tuple(stack), tuple(output))
        current = tuple(output)
