"""Keeping the last finished level of a pass, so that a later process can carry on from it.

Each automaton has its own folder, named by a digest of its question and of the code. That holds the parts of
one level and `level.json`, which lists them with their SHA-256 and starts with its own. A new level is
written beside the old, and counts from the moment that the list is replaced. A finished pass keeps only its
counts. Loading and saving delete the files of other levels, so the folder must be claimed first.
"""

import hashlib
import json
import os
import re
import uuid
from collections import Counter
from collections.abc import Callable, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np

from permdb.counting.methods.slots.automaton import SlotAutomaton
from permdb.counting.methods.slots.spill_folders import clear_scratch
from permdb.counting.methods.slots.storage import Segment, translate_disk_errors
from permdb.files import sync_folder
from permdb.maths.blocks import Values
from permdb.monitor import note

SlotLevel = dict[int, list[Segment]]
Saver = Callable[
    [Sequence[tuple[Segment, Path]]], list[tuple[Segment, str]]
]  # gives the parts on file, and digests

_LIST = "level.json"
_OWN = re.compile(r"[0-9a-f]{32}\.(rows|new)")


class SizeCounts(NamedTuple):
    """Rows of the counters' totals, and how many permutations of one size have each."""

    totals: Values
    counts: Values


@dataclass
class SweepProgress:
    """A pass after as many entries as it has `counted` sizes, with the work that this took."""

    level: SlotLevel
    counted: list[SizeCounts] = field(default_factory=list)
    work: Counter[str] = field(default_factory=Counter)
    peak: int = 0


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Checkpoint:
    def __init__(self, within: Path, automaton: SlotAutomaton, release: str) -> None:
        self.automaton = automaton
        self.question = repr(
            (sorted(map(tuple, automaton.meshes)), automaton.tracker, automaton.top, release)
        )
        self.folder = within / f"permdb-{_digest(self.question)[:24]}"

    def _read(self) -> SweepProgress:
        digest, _, text = (self.folder / _LIST).read_text("ascii").partition("\n")
        if digest != _digest(text):
            raise ValueError(f"{_LIST} has changed")
        if (kept := json.loads(text))["question"] != self.question:
            raise ValueError("it is of another question or version")
        counters = len(self.automaton.tracker.names)
        counted = [
            SizeCounts(np.array(totals, np.int64).reshape(len(counts), counters), np.array(counts, object))
            for totals, counts in kept["counted"]
        ]
        progress = SweepProgress({}, counted, Counter(kept["work"]), kept["peak"])
        for k, name, length, digest in kept["parts"]:
            part = Segment(None, (length, self.automaton.layout(len(counted), k).width), self.folder / name)
            if (self.folder / name).stat().st_size != part.nbytes or part.digest() != digest:
                raise ValueError(f"{name} has changed")
            progress.level.setdefault(k, []).append(part)
        return progress

    def load(self) -> SweepProgress | None:
        if not (self.folder / _LIST).exists():
            return None
        try:
            progress = self._read()
        except (OSError, ValueError) as error:
            note(f"The checkpoint {self.folder} is damaged, and is not used: {error}.")
            return None
        self._tidy(progress.level)
        return progress

    def _tidy(self, level: SlotLevel) -> None:
        """Delete what earlier levels and processes have left."""
        wanted = {part.file for parts in level.values() for part in parts}
        for file in self.folder.iterdir():
            if _OWN.fullmatch(file.name) and file not in wanted:
                with suppress(OSError):
                    file.unlink()
        clear_scratch(self.folder)

    def save(self, progress: SweepProgress, saver: Saver) -> None:
        """The level's parts are replaced by those on file."""
        groups = [k for k, parts in progress.level.items() for _ in parts]
        new, *files = (
            self.folder / f"{uuid.uuid4().hex}.{kind}" for kind in ["new", *["rows"] * len(groups)]
        )
        try:
            with translate_disk_errors(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
                parts = [part for each in progress.level.values() for part in each]
                saved = saver(list(zip(parts, files, strict=True)))
                kept: dict[str, Any] = {
                    "question": self.question,
                    "counted": [(each.totals.tolist(), each.counts.tolist()) for each in progress.counted],
                    "work": progress.work,
                    "peak": progress.peak,
                    "parts": [
                        (k, file.name, len(part), digest)
                        for k, file, (part, digest) in zip(groups, files, saved, strict=True)
                    ],
                }
                with new.open("x", encoding="ascii", newline="\n") as stream:
                    stream.write(f"{_digest(text := json.dumps(kept))}\n{text}")
                    stream.flush()
                    os.fsync(stream.fileno())
        except BaseException:
            for file in (*files, new):
                with suppress(OSError):
                    file.unlink()
            raise
        with translate_disk_errors(self.folder):
            sync_folder(self.folder)
            new.replace(self.folder / _LIST)
            sync_folder(self.folder)
        progress.level = {}
        for k, (part, _) in zip(groups, saved, strict=True):
            progress.level.setdefault(k, []).append(part)
        self._tidy(progress.level)

    def discard(self) -> None:
        with suppress(OSError):
            (self.folder / _LIST).unlink(missing_ok=True)
            self._tidy({})
