"""Checks a certificate of `permdb prove` for a classical basis, in plain Python: `python checker.py FILE`.

A permutation is written from left to right. A prefix is a *line*, from the lowest value up: the position of
each entry, and None for each slot, a non-empty run of values still to come. The move [s, below, above] puts
the next entry in slot s, and leaves a slot below it and above it as told. Each permutation has one sequence
of moves.

The certificate claims that, after a symmetry of the basis, its automaton accepts exactly the moves of the
avoiders, and that numerator/denominator is their generating function, counting the empty permutation.
"""

import json
import sys
from collections.abc import Sequence
from functools import cache
from itertools import combinations, product
from typing import Any

Perm = tuple[int, ...]
Line = tuple[int | None, ...]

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


def require(claim: object, otherwise: str) -> None:
    if not claim:
        raise ValueError(otherwise)


@cache
def shape(entries: tuple[Any, ...]) -> Perm:
    return tuple(sorted(entries).index(entry) + 1 for entry in entries)


def turned(pattern: Perm, symmetry: str) -> Perm:
    """The last letter acts first: r reverses, c complements and i inverts."""
    for letter in reversed(symmetry):
        inverse = tuple(pattern.index(value) + 1 for value in sorted(pattern))
        pattern = {"r": pattern[::-1], "c": tuple(len(pattern) + 1 - v for v in pattern), "i": inverse}[
            letter
        ]
    return pattern


def moved(line: Line, slot: int, below: int, above: int) -> Line:
    at = [i for i, entry in enumerate(line) if entry is None][slot]
    return (*line[:at], *[None] * below, len(line) - line.count(None), *[None] * above, *line[at + 1 :])


@cache
def placed(pattern: Perm, under: tuple[int, ...], slots: int) -> frozenset[tuple[Perm, Perm]]:
    """The ways to put the rest of a pattern in slots, if its first letters have so many `under` them."""
    rest = pattern[len(under) :]
    fitting = (
        [
            s
            for s in range(slots)
            if all((s < u) == (letter < first) for first, u in zip(pattern, under, strict=False))
        ]
        for letter in rest
    )
    return frozenset(
        (way, shape(rest))
        for way in product(*fitting)
        if shape(tuple(zip(way, rest, strict=True))) == shape(rest)
    )


def future(line: Line, basis: Sequence[Perm]) -> tuple[int, frozenset[tuple[Perm, Perm]]] | None:
    """All that matters for a prefix's completions: its slots, and each rest of a pattern that it has begun.

    None if it contains a pattern.
    """
    heights = [line.index(position) for position in range(len(line) - line.count(None))]
    begun = {
        (pattern, tuple(line[:height].count(None) for height in chosen))
        for pattern in basis
        for size in range(1, len(pattern) + 1)
        for chosen in combinations(heights, size)
        if shape(chosen) == shape(pattern[:size])
    }
    rests = frozenset().union(*(placed(pattern, under, line.count(None)) for pattern, under in begun))
    return None if ((), ()) in rests else (line.count(None), rests)


def check_automaton(states: list[dict[str, Any]], basis: Sequence[Perm]) -> None:
    """Follow the automaton beside the real prefixes, until no pair of a state and a future is new."""
    completable: dict[object, bool] = {None: False}

    def has_completion(line: Line) -> bool:  # if it has any, deleting entries leaves one with an entry a slot
        if (key := future(line, basis)) not in completable:
            slots = range(line.count(None))
            completable[key] = not slots or any(has_completion(moved(line, s, 0, 0)) for s in slots)
        return completable[key]

    waiting: list[tuple[int, Line]] = [(0, (None,))]
    seen = set()
    for number, line in waiting:  # the list grows meanwhile, and the states bound the slots
        targets = {tuple(move): target for *move, target in states[number]["moves"]}
        every = list(product(range(line.count(None)), (0, 1), (0, 1)))
        require(
            len(targets) == len(states[number]["moves"]) and set(targets) <= set(every),
            f"state {number} has bad moves",
        )
        for move in every:
            child, where = moved(line, *move), f"the move {list(move)} of state {number}"
            if move not in targets:
                require(not has_completion(child), f"{where} is missing")
                continue
            key, target = future(child, basis), targets[move]
            require(key, f"{where} makes a pattern of the basis")
            require(target in ([None] if None not in child else range(len(states))), f"{where} leads nowhere")
            if target is not None and (target, key) not in seen:
                require(
                    states[target]["slots"] == child.count(None),
                    f"{where} leaves other slots than its target has",
                )
                seen.add((target, key))
                waiting.append((target, child))


def check_prefixes(states: list[dict[str, Any]]) -> None:
    require(states[0]["slots"] == 1, "state 0 does not have one slot")
    for number, state in enumerate(states):
        targets = [target for *_, target in state["moves"] if target is not None]
        require(
            all(0 <= target < len(states) for target in targets), f"a move of state {number} leads nowhere"
        )
        at = 0
        for move in state["prefix"]:
            at = {tuple(own): target for *own, target in states[at]["moves"]}.get(tuple(move), -1)
            require(at in range(len(states)), f"the prefix of state {number} leads nowhere")
        require(at == number, f"the prefix of state {number} leads elsewhere")


def check_function(states: list[dict[str, Any]], above: list[int], below: list[int]) -> None:
    """The automaton's function is P/Q, of degrees at most its number of states. So Q·above − P·below is a
    polynomial of known degree, and vanishes if so many terms agree."""
    require(below and below[0], "the denominator must start with a number other than 0")
    counts, paths = [1], {0: 1}
    for n in range(len(states) + max(len(above), len(below)) + 1):
        product_ = sum(c * counts[n - j] for j, c in enumerate(below[: n + 1]))
        require(
            product_ == (above[n] if n < len(above) else 0), f"the generating function is wrong at size {n}"
        )
        following: dict[Any, int] = {}
        for number, ways in paths.items():
            for *_, target in states[number]["moves"]:
                following[target] = following.get(target, 0) + ways
        counts.append(following.pop(None, 0))
        paths = following


def check_type(value: Any, expected: Any, where: str) -> None:
    """A dict stands for an object with these keys, [t] for a list of t, and a tuple for one entry of each."""
    if isinstance(expected, dict):
        require(type(value) is dict, f"{where or 'it'} must be an object, not {json.dumps(value):.40}")
        for key, inner in expected.items():
            place = f"{where}.{key}" if where else key
            require(key in value, f"the key {place} is missing")
            check_type(value[key], inner, place)
    elif isinstance(expected, list | tuple):
        require(type(value) is list, f"{where} must be a list, not {json.dumps(value):.40}")
        entries = expected * len(value) if isinstance(expected, list) else expected
        require(len(value) == len(entries), f"{where} must have {len(entries)} entries, not {len(value)}")
        for k, inner in enumerate(entries):
            check_type(value[k], inner, f"{where}[{k}]")
    elif type(value) not in TYPES[expected]:
        raise ValueError(f"{where} must be {expected}, not {json.dumps(value):.40}")


def find_error(certificate: Any) -> str | None:
    """Why a certificate is not right, or None if it is."""
    try:
        check_type(certificate, LAYOUT, "")
        require(set(certificate["symmetry"]) <= set("rci"), "symmetry must be a word in r, c and i")
        require(certificate["states"], "states must not be empty")
        basis, states = [tuple(pattern) for pattern in certificate["basis"]], certificate["states"]
        require(
            all(pattern and pattern == shape(pattern) == tuple(dict.fromkeys(pattern)) for pattern in basis),
            "a pattern of the basis is no permutation",
        )
        check_automaton(states, [turned(pattern, certificate["symmetry"]) for pattern in basis])
        check_prefixes(states)
        check_function(states, certificate["numerator"], certificate["denominator"])
    except ValueError as error:
        return str(error)
    return None


if __name__ == "__main__":
    with open(sys.argv[1], encoding="utf-8-sig") as file:
        sys.exit(find_error(json.load(file)))
