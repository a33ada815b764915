"""Check a certificate of `permdb prove` for a classical basis, in plain Python: `python checker.py FILE`.

This file imports nothing of permdb, so that a fault in the search cannot also hide in the check.

A permutation is written from left to right. A prefix is held as a *line*, which lists from the lowest value
up the position of each entry, and None for each *slot*, a non-empty run of values still to come. The *move*
[s, below, above] puts the next entry in slot s, and leaves 0 or 1 slots below it and above it, as told. Each
permutation has exactly one sequence of moves. This is the insertion encoding.

The certificate makes two claims, and each is reduced to a finite check:

1. After a symmetry of the basis, its automaton accepts exactly the moves of the avoiders (`check_automaton`).
2. numerator/denominator is their generating function, counting the empty permutation (`check_function`).
"""

import json
import sys
from collections.abc import Sequence
from functools import cache
from itertools import product
from typing import Any

Perm = tuple[int, ...]
Line = tuple[int | None, ...]
State = dict[str, Any]
# An obstruction is the rest of a pattern that a prefix has begun: a slot for each missing letter, and the
# relative order of those letters. Later entries in those slots and in that order would complete the pattern.
Obstruction = tuple[tuple[int, ...], Perm]
Future = tuple[int, frozenset[Obstruction]]

# LAYOUT describes a well-formed certificate to `check_type`.
NUMBER, TARGET, TEXT = "a whole number", "a whole number or null", "text"
TYPES: dict[str, list[type]] = {NUMBER: [int], TARGET: [int, type(None)], TEXT: [str]}
MOVE = (NUMBER, NUMBER, NUMBER)
LAYOUT = {
    "basis": [[NUMBER]],
    "symmetry": TEXT,
    "numerator": [NUMBER],
    "denominator": [NUMBER],
    "states": [{"slots": NUMBER, "prefix": [MOVE], "moves": [(*MOVE, TARGET)]}],
}


def require(claim: object, message: str) -> None:
    """Raise ValueError with the message unless the claim is true."""
    if not claim:
        raise ValueError(message)


@cache
def standardize(entries: tuple[Any, ...]) -> Perm:
    """Return the permutation that has the same relative order as these distinct entries."""
    return tuple(sorted(entries).index(entry) + 1 for entry in entries)


def apply_symmetry(pattern: Perm, symmetry: str) -> Perm:
    """Apply a word in r (reverse), c (complement) and i (inverse) to a pattern, last letter first."""
    for letter in reversed(symmetry):
        if letter == "r":
            pattern = pattern[::-1]
        elif letter == "c":
            pattern = tuple(len(pattern) + 1 - value for value in pattern)
        else:
            pattern = tuple(pattern.index(value) + 1 for value in sorted(pattern))
    return pattern


def moved(line: Line, slot: int, below: int, above: int) -> Line:
    """Return the line after a move, which puts the next entry in a slot and may leave slots around it."""
    index = [i for i, entry in enumerate(line) if entry is None][slot]
    position = len(line) - line.count(None)
    return (*line[:index], *[None] * below, position, *[None] * above, *line[index + 1 :])


@cache
def find_obstructions(pattern: Perm, slots_below: tuple[int, ...], slot_count: int) -> frozenset[Obstruction]:
    """Return every way to put the rest of a pattern in slots, once its first letters have been matched.

    `slots_below` gives for each matched letter the number of slots below its entry. A missing letter needs a
    slot on the correct side of each of those entries, and a larger letter never goes in a lower slot.
    """
    matched = list(zip(pattern, slots_below, strict=False))
    rest = pattern[len(matched) :]

    def fits(letter: int, slot: int) -> bool:
        return all((slot < below) == (letter < matched_letter) for matched_letter, below in matched)

    choices = [[slot for slot in range(slot_count) if fits(letter, slot)] for letter in rest]
    return frozenset(
        (slots, standardize(rest))
        for slots in product(*choices)
        if standardize(tuple(zip(slots, rest, strict=True))) == standardize(rest)
    )


def find_beginnings(pattern: Perm, entries: Sequence[int]) -> list[tuple[int, ...]]:
    """Return the subsequences of the entries that have the order of the first letters of a pattern."""
    beginnings: list[tuple[int, ...]] = [()]
    for entry in entries:
        longer = [(*beginning, entry) for beginning in beginnings if len(beginning) < len(pattern)]
        beginnings += [found for found in longer if standardize(found) == standardize(pattern[: len(found)])]
    return beginnings[1:]


def find_future(line: Line, basis: Sequence[Perm]) -> Future | None:
    """Return a prefix's *future*, its number of slots and its obstructions; None if it contains a pattern.

    Any occurrence in a completed permutation either lies among the later entries or completes an obstruction.
    So prefixes with the same future have the same completions, and the same futures after each move.
    """
    slot_count = line.count(None)
    heights = [line.index(position) for position in range(len(line) - slot_count)]
    slots_below = {height: line[:height].count(None) for height in heights}
    beginnings = {
        (pattern, tuple(slots_below[height] for height in occurrence))
        for pattern in basis
        for occurrence in find_beginnings(pattern, heights)
    }
    obstructions = frozenset().union(
        *(find_obstructions(pattern, below, slot_count) for pattern, below in beginnings)
    )
    nothing_missing = ((), ())
    return None if nothing_missing in obstructions else (slot_count, obstructions)


def targets_by_move(state: State) -> dict[tuple[int, ...], int | None]:
    """Return the state that each move of a state leads to, or None where the move ends the permutation."""
    return {tuple(move): target for *move, target in state["moves"]}


def check_automaton(states: list[State], basis: Sequence[Perm]) -> None:
    """Require that the automaton accepts exactly the sequences of moves of the avoiders of the basis.

    The automaton is followed beside real prefixes. A move that it has must make no pattern, and one that it
    lacks must have no completion. Both depend only on the state and the prefix's future. The states bound
    the slots, so there are finitely many such pairs, and checking each pair once covers every size.
    """
    is_completable: dict[Future | None, bool] = {None: False}

    def has_completion(line: Line) -> bool:
        """Tell whether a prefix extends to an avoider. If so, it does with one entry in each slot."""
        future = find_future(line, basis)
        if future not in is_completable:
            slots = range(line.count(None))
            is_completable[future] = not slots or any(
                has_completion(moved(line, slot, 0, 0)) for slot in slots
            )
        return is_completable[future]

    waiting: list[tuple[int, Line]] = [(0, (None,))]
    visited = set()
    for number, line in waiting:  # The list grows during the loop.
        targets = targets_by_move(states[number])
        possible_moves = list(product(range(line.count(None)), (0, 1), (0, 1)))
        require(
            len(targets) == len(states[number]["moves"]) and set(targets) <= set(possible_moves),
            f"state {number} has a repeated or impossible move",
        )
        for move in possible_moves:
            child = moved(line, *move)
            where = f"the move {list(move)} of state {number}"
            if move not in targets:
                require(not has_completion(child), f"{where} is missing")
                continue
            future, target = find_future(child, basis), targets[move]
            require(future, f"{where} makes a pattern of the basis")
            valid_targets = range(len(states)) if None in child else [None]
            require(target in valid_targets, f"{where} has no valid target")
            if target is not None and (target, future) not in visited:
                require(
                    states[target]["slots"] == child.count(None),
                    f"{where} leaves a different number of slots than its target has",
                )
                visited.add((target, future))
                waiting.append((target, child))


def check_prefixes(states: list[State]) -> None:
    """Require that state 0 has one slot, that all targets exist, and that each state's prefix leads to it."""
    require(states[0]["slots"] == 1, "state 0 does not have one slot")
    for number, state in enumerate(states):
        require(
            all(target is None or 0 <= target < len(states) for *_, target in state["moves"]),
            f"a move of state {number} has no valid target",
        )
        current = 0
        for move in state["prefix"]:
            target = targets_by_move(states[current]).get(tuple(move))
            if target is None or not 0 <= target < len(states):
                raise ValueError(f"the prefix of state {number} leads to no state")
            current = target
        require(current == number, f"the prefix of state {number} leads to another state")


def check_function(states: list[State], numerator: list[int], denominator: list[int]) -> None:
    """Require that numerator/denominator is the generating function of the paths that the automaton accepts.

    By Cramer's rule that function is some P/Q, with degrees at most the number of states. So
    Q·numerator − P·denominator is a polynomial of known degree, and it vanishes if so many terms agree.
    """
    require(denominator and denominator[0], "the denominator must start with a number other than 0")
    counts = [1]  # These are the numbers of accepted paths by length, with 1 for the empty permutation.
    paths_to_state = {0: 1}
    for n in range(len(states) + max(len(numerator), len(denominator)) + 1):
        coefficient = sum(c * counts[n - j] for j, c in enumerate(denominator[: n + 1]))
        expected = numerator[n] if n < len(numerator) else 0
        require(coefficient == expected, f"the generating function is wrong at size {n}")
        longer_paths: dict[Any, int] = {}
        for number, path_count in paths_to_state.items():
            for *_, target in states[number]["moves"]:
                longer_paths[target] = longer_paths.get(target, 0) + path_count
        counts.append(longer_paths.pop(None, 0))
        paths_to_state = longer_paths


def check_type(value: Any, expected: Any, where: str) -> None:
    """Require that a JSON value has the expected layout. `where` is its path, for the message.

    In a layout, a dict stands for an object with these keys, [t] for a list of any number of t, and a tuple
    for a list with one entry of each type.
    """
    if isinstance(expected, dict):
        require(type(value) is dict, f"{where or 'it'} must be an object, not {json.dumps(value):.40}")
        for key, layout in expected.items():
            path = f"{where}.{key}" if where else key
            require(key in value, f"the key {path} is missing")
            check_type(value[key], layout, path)
    elif isinstance(expected, list | tuple):
        require(type(value) is list, f"{where} must be a list, not {json.dumps(value):.40}")
        layouts = expected * len(value) if isinstance(expected, list) else expected
        require(len(value) == len(layouts), f"{where} must have {len(layouts)} entries, not {len(value)}")
        for k, layout in enumerate(layouts):
            check_type(value[k], layout, f"{where}[{k}]")
    elif type(value) not in TYPES[expected]:
        raise ValueError(f"{where} must be {expected}, not {json.dumps(value):.40}")


def find_error(certificate: Any) -> str | None:
    """Return the reason why a certificate, as parsed from JSON, is not right; or None if it is right."""
    try:
        check_type(certificate, LAYOUT, "")
        symmetry, states = certificate["symmetry"], certificate["states"]
        require(set(symmetry) <= set("rci"), "symmetry must be a word in r, c and i")
        require(states, "states must not be empty")
        basis = [tuple(pattern) for pattern in certificate["basis"]]
        require(
            all(pattern and sorted(pattern) == list(range(1, len(pattern) + 1)) for pattern in basis),
            "a pattern of the basis is not a permutation",
        )
        check_automaton(states, [apply_symmetry(pattern, symmetry) for pattern in basis])
        check_prefixes(states)
        check_function(states, certificate["numerator"], certificate["denominator"])
    except ValueError as error:
        return str(error)
    return None


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8-sig") as file:
        sys.exit(find_error(json.load(file)))
