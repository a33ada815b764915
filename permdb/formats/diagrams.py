"""Permutations as text diagrams."""

from collections.abc import Collection, Sequence

from permdb.maths.maps.traces import MachineSnapshot

_STACK_ROWS = 6


def format_diagram(perm: Sequence[int], marked: Collection[int] = (), cells: int = 40) -> list[str]:
    """The lines of the diagram, top first. Entries at the `marked` 1-based positions are drawn as ◆.

    A permutation with more than `cells` entries is scaled down, so a dot may stand for several.
    """
    side = min(len(perm), cells)
    grid = [["·"] * side for _ in range(side)]
    for position, value in sorted(enumerate(perm), key=lambda entry: entry[0] + 1 in marked):
        row, column = (value - 1) * side // len(perm), position * side // len(perm)
        grid[side - 1 - row][column] = "◆" if position + 1 in marked else "●"
    return [" ".join(row) for row in grid]


def _queue_picture(moment: MachineSnapshot, width: int) -> list[str]:
    def line(label: str, entries: Sequence[int]) -> str:
        text = f"{label:>6}  {' '.join(map(str, entries))}".rstrip()
        return text if len(text) <= width else f"{text[: width - 1]}…"

    return [line("input", moment.input), line("queue", moment.stack), line("output", moment.output)]


def format_machine(moment: MachineSnapshot, depth: int, width: int) -> list[str]:
    return _queue_picture(moment, width) if moment.is_queue else _stack_picture(moment, depth, width)


def _stack_picture(moment: MachineSnapshot, depth: int, width: int) -> list[str]:
    """The output on the left, the input on the right, and between them a stack with room for `depth`."""
    shown, digits = (
        max(1, min(depth, _STACK_ROWS)),
        len(str(max(moment.input + moment.stack + moment.output))),
    )
    side = (width - digits - 6) // 2
    output, waiting = (" ".join(map(str, part)) for part in (moment.output, moment.input))
    output = output if len(output) <= side else f"…{output[1 - side :]}"
    waiting = waiting if len(waiting) <= side else f"{waiting[: side - 1]}…"
    held = list(map(str, moment.stack))
    held = held if len(held) <= shown else ["⋮", *held[1 - shown :]]
    left = min(side, max(len("output"), len(" ".join(map(str, moment.input + moment.stack + moment.output)))))
    return [
        f"{output:>{left}} ←{'':{digits + 2}}← {waiting}".rstrip(),
        *(
            f"{'' if row else 'output':>{left}} │ {entry:>{digits}} │ {'' if row else 'input'}".rstrip()
            for row, entry in enumerate([""] * (shown - len(held)) + held[::-1])
        ),
        f"{'':>{left}} └{'─' * (digits + 2)}┘",
    ]


def format_active_sites(perm: Sequence[int], rule: str, active: Collection[int]) -> list[str]:
    """The diagram, with + at the active sites on the side where the rule inserts and × at the others."""
    marks = ["+" if site in active else "×" for site in range(1, len(perm) + 2)]
    rows = [f" {row} " for row in format_diagram(perm, cells=len(perm))]
    if rule in ("largest", "smallest"):
        return [" ".join(marks), *rows] if rule == "largest" else [*rows, " ".join(marks)]
    gap = " " * len(rows[0]) if rule == "rightmost" else ""
    lines = [
        line
        for mark, row in zip(marks, [*rows, ""], strict=True)
        for line in (gap + mark, f" {row}"[bool(gap) :])
    ]
    return lines[:-1]
