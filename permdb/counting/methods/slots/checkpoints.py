"""Saving the last finished level of a pass, so that a later process can carry on from it.

Each automaton has a folder of its own, named by a digest of its question and of the code. The folder holds
the segments of one level and a *manifest*, `level.json`, which lists them with their SHA-256 and starts with
its own. A new level is written beside the old one, and takes effect at the moment that the manifest is
replaced. Of a finished pass only the counts remain. Loading and saving delete the files of other levels, so
the folder must be claimed first.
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
from typing import NamedTuple

import numpy as np

from permdb.counting.methods.slots.automaton import SlotAutomaton
from permdb.counting.methods.slots.spill_folders import remove_stale_spills
from permdb.counting.methods.slots.storage import Segment, remove_quietly, translate_disk_errors
from permdb.files import sync_folder
from permdb.maths.blocks import Values
from permdb.monitor import note

SlotLevel = dict[int, list[Segment]]  # A level has the segments of each group, by its number of slots.

# This saves segments in files, and returns for each the segment to use from then on and its digest.
SegmentSaver = Callable[[Sequence[tuple[Segment, Path]]], list[tuple[Segment, str]]]

_MANIFEST = "level.json"
_DELETABLE_NAME = re.compile(r"[0-9a-f]{32}\.(rows|new)")  # Any other file is the user's, and is left alone.


class SizeCounts(NamedTuple):
    """The result for one size: totals of shape (rows, counters), and how many members have each such row."""

    totals: Values
    counts: Values


@dataclass
class SweepProgress:
    """How far a pass has come: the results of the sizes `counted` so far, and the level after the last one.

    `work` and `peak` are the work meter's units and its greatest number of bytes, up to that level.
    """

    level: SlotLevel
    counted: list[SizeCounts] = field(default_factory=list)
    work: Counter[str] = field(default_factory=Counter)
    peak: int = 0


def _digest(text: str) -> str:
    return hashlib.sha256(text.encode()).hexdigest()


class Checkpoint:
    """The saved progress of one automaton's pass, under one version of the code, in its own folder."""

    def __init__(self, parent_folder: Path, automaton: SlotAutomaton, code_version: str) -> None:
        self.automaton = automaton
        meshes = sorted(map(tuple, automaton.meshes))
        self.question = repr((meshes, automaton.tracker, automaton.top, code_version))
        self.folder = parent_folder / f"permdb-{_digest(self.question)[:24]}"

    def load(self) -> SweepProgress | None:
        """Return the saved progress. Return None if there is none or, with a note, if it is damaged."""
        if not (self.folder / _MANIFEST).exists():
            return None
        try:
            progress = self._read()
        except (OSError, ValueError) as error:
            note(f"The checkpoint {self.folder} is damaged, and is not used: {error}.")
            return None
        self._delete_unused_files(progress.level)
        return progress

    def _read(self) -> SweepProgress:
        """Read the manifest and verify every file that it lists. Raise ValueError or OSError on damage."""
        digest, _, text = (self.folder / _MANIFEST).read_text("ascii").partition("\n")
        if digest != _digest(text):
            raise ValueError(f"{_MANIFEST} has changed")
        manifest = json.loads(text)
        if manifest["question"] != self.question:
            raise ValueError("it is of another question or version")
        counters = len(self.automaton.tracker.names)
        counted = [
            SizeCounts(np.array(totals, np.int64).reshape(len(counts), counters), np.array(counts, object))
            for totals, counts in manifest["counted"]
        ]
        level = SlotLevel()
        for k, name, length, digest in manifest["parts"]:
            file = self.folder / name
            segment = Segment(None, (length, self.automaton.layout(len(counted), k).width), file)
            if file.stat().st_size != segment.nbytes or segment.digest() != digest:
                raise ValueError(f"{name} has changed")
            level.setdefault(k, []).append(segment)
        return SweepProgress(level, counted, Counter(manifest["work"]), manifest["peak"])

    def save(self, progress: SweepProgress, save_segments: SegmentSaver) -> None:
        """Save the progress in place of what was saved before, which stays whole if this fails.

        The segments of `progress.level` are replaced by those that `save_segments` returns.
        """
        slot_counts = [k for k, group in progress.level.items() for _ in group]
        segments = [segment for group in progress.level.values() for segment in group]
        files = [self.folder / f"{uuid.uuid4().hex}.rows" for _ in segments]
        draft = self.folder / f"{uuid.uuid4().hex}.new"
        saved_level = SlotLevel()
        try:
            with translate_disk_errors(self.folder):
                self.folder.mkdir(parents=True, exist_ok=True)
                saved = save_segments(list(zip(segments, files, strict=True)))
                listing = []
                for k, file, (segment, digest) in zip(slot_counts, files, saved, strict=True):
                    saved_level.setdefault(k, []).append(segment)
                    listing.append((k, file.name, len(segment), digest))
                self._write_manifest(draft, progress, listing)
        except BaseException:
            for file in (*files, draft):
                remove_quietly(file)
            raise
        with translate_disk_errors(self.folder):
            sync_folder(self.folder)
            draft.replace(self.folder / _MANIFEST)
            sync_folder(self.folder)
        progress.level = saved_level
        self._delete_unused_files(saved_level)

    def _write_manifest(
        self, file: Path, progress: SweepProgress, listing: list[tuple[int, str, int, str]]
    ) -> None:
        """Write a manifest to a new file. `listing` has each segment's k, file name, length and digest."""
        manifest = {
            "question": self.question,
            "counted": [(size.totals.tolist(), size.counts.tolist()) for size in progress.counted],
            "work": progress.work,
            "peak": progress.peak,
            "parts": listing,
        }
        text = json.dumps(manifest)
        with file.open("x", encoding="ascii", newline="\n") as stream:
            stream.write(f"{_digest(text)}\n{text}")
            stream.flush()
            os.fsync(stream.fileno())

    def discard(self) -> None:
        """Delete the saved progress, as far as that is possible."""
        with suppress(OSError):
            (self.folder / _MANIFEST).unlink(missing_ok=True)
            self._delete_unused_files({})

    def _delete_unused_files(self, level: SlotLevel) -> None:
        """Delete what earlier levels and killed processes have left in the folder, but not this level."""
        in_use = {segment.file for group in level.values() for segment in group}
        for file in self.folder.iterdir():
            if _DELETABLE_NAME.fullmatch(file.name) and file not in in_use:
                remove_quietly(file)
        remove_stale_spills(self.folder)
