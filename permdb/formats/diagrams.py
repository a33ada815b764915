"""Drawing permutations, sorting machines and active sites as lines of text."""

from collections.abc import Collection, Sequence

from permdb.maths.maps.traces import MachineSnapshot

_MAX_STACK_ROWS = 6  # a deeper stack is drawn with dots in place of its bottom


def format_diagram(perm: Sequence[int], marked: Collection[int] = (), cells: int = 40) -> list[str]:
    """Return the lines of a permutation's diagram, top first, with ◆ at the `marked` 1-based positions.

    A permutation with more than `cells` entries is scaled down, so a dot may stand for several.
    """
    side = min(len(perm), cells)
    grid = [["·"] * side for _ in range(side)]
    # Marked entries are drawn last, so that no other entry in the same cell hides them.
    for position, value in sorted(enumerate(perm), key=lambda entry: entry[0] + 1 in marked):
        row, column = (value - 1) * side // len(perm), position * side // len(perm)
        grid[side - 1 - row][column] = "◆" if position + 1 in marked else "●"
    return [" ".join(row) for row in grid]


def _join_entries(entries: Sequence[int]) -> str:
    return " ".join(map(str, entries))


def _clip_end(text: str, width: int) -> str:
    return text if len(text) <= width else f"{text[: width - 1]}…"


def format_machine(snapshot: MachineSnapshot, depth: int, width: int) -> list[str]:
    """Draw one state of a sorting machine in `width` columns. A stack has room for `depth` entries."""
    return _format_queue(snapshot, width) if snapshot.is_queue else _format_stack(snapshot, depth, width)


def _format_queue(snapshot: MachineSnapshot, width: int) -> list[str]:
    """Draw the input, the queue and the output of a machine on a line each."""
    parts = {"input": snapshot.input, "queue": snapshot.stack, "output": snapshot.output}
    lines = (f"{label:>6}  {_join_entries(entries)}".rstrip() for label, entries in parts.items())
    return [_clip_end(line, width) for line in lines]


def _format_stack(snapshot: MachineSnapshot, depth: int, width: int) -> list[str]:
    """Draw a stack with room for `depth` entries, with the output on its left and the input on its right."""
    entries = snapshot.input + snapshot.stack + snapshot.output
    digits = len(str(max(entries)))
    side_width = (width - digits - 6) // 2
    # The margin has room for the final output, so that the stack does not move from one state to the next.
    margin = min(side_width, max(len("output"), len(_join_entries(entries))))
    waiting = _clip_end(_join_entries(snapshot.input), side_width)
    output = _join_entries(snapshot.output)
    if len(output) > side_width:
        output = f"…{output[1 - side_width :]}"
    height = max(1, min(depth, _MAX_STACK_ROWS))
    stack = list(map(str, snapshot.stack))
    if len(stack) > height:
        stack = ["⋮", *stack[1 - height :]]
    top, *lower = [""] * (height - len(stack)) + stack[::-1]
    return [
        f"{output:>{margin}} ←{'':{digits + 2}}← {waiting}".rstrip(),
        f"{'output':>{margin}} │ {top:>{digits}} │ input",
        *(f"{'':>{margin}} │ {entry:>{digits}} │" for entry in lower),
        f"{'':>{margin}} └{'─' * (digits + 2)}┘",
    ]


def format_active_sites(perm: Sequence[int], rule: str, active: Collection[int]) -> list[str]:
    """Draw a permutation's diagram with + at its 1-based `active` sites and × at its other sites.

    The marks are on the side where the `rule` inserts: largest, smallest, rightmost or leftmost.
    """
    marks = ["+" if site in active else "×" for site in range(1, len(perm) + 2)]
    rows = [f" {row} " for row in format_diagram(perm, cells=len(perm))]
    if rule == "largest":
        return [" ".join(marks), *rows]
    if rule == "smallest":
        return [*rows, " ".join(marks)]
    if rule == "rightmost":
        marks = [" " * len(rows[0]) + mark for mark in marks]
    else:
        rows = [f" {row}" for row in rows]
    lines = [marks[0]]
    for row, mark in zip(rows, marks[1:], strict=True):
        lines += [row, mark]
    return lines
