"""Making one group: its parents' children are dealt by hash to shards, in which equal ones are merged.

Each thread fills its own buckets, one for each shard, and empties them under the shards' locks. A shard that
has no room to grow is written to disk as a *run*, and starts again; in the end its runs are gathered in the
same way.
"""

import threading
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from pathlib import Path

import numpy as np

from permdb.counting.methods.slots import kernel
from permdb.counting.methods.slots.automaton import RowLayout, Transition
from permdb.counting.methods.slots.kernel import LANES
from permdb.counting.methods.slots.storage import Segment, SpillStore, allocate_zeros
from permdb.counting.methods.transfer.meter import Meter
from permdb.maths.blocks import Values
from permdb.monitor import Mapper

TransitionInput = tuple[Transition, Segment]

_SHARDS = 16
_BUCKET_BYTES = 1 << 19
_CHUNK_ROWS = 16 * LANES
_SHARED_EDGES = 200_000  # from so many moves on, the work is worth sharing out


def _aligned(words: int) -> Values:
    """Wide words are quickest where they do not straddle cache lines."""
    spare = np.empty(words + 8, np.uint64)
    return spare[-spare.ctypes.data % 64 // 8 :][:words]


class _Shard:
    """A table and its index."""

    def __init__(self, layout: RowLayout, salt: np.uint64, room: SpillStore) -> None:
        self.layout, self.salt, self.room = layout, salt, room
        self.lock, self.runs, self.count = threading.Lock(), list[Segment](), 0
        self.table, self.index = np.empty((0, layout.width), np.uint64), np.zeros(0, np.uint64)
        self._make_room()

    def _bytes(self, rows: int) -> int:
        return 8 * rows * (self.layout.width + 2)

    def _grow(self) -> bool:
        """Double the table, if there is room and the system gives it. The first table must be had."""
        size = max(LANES, min(2 * self.count, kernel.MAX_ROWS))
        if size <= self.count or not self.room.take(self._bytes(size), surely=not self.count):
            return False
        try:
            table, index = allocate_zeros(size, self.layout.width), allocate_zeros(2 * size)
        except MemoryError:
            self.room.give(self._bytes(size))
            if not self.count:
                raise
            return False
        table[: self.count] = self.table
        kernel.rehash(self.index, index)
        self.table, self.index = table, index
        self.room.give(self._bytes(self.count))
        return True

    def _make_room(self) -> None:
        if not self._grow():
            self.runs.append(self.room.spill(Segment(self.table)))
            self.index[:], self.count = 0, 0

    def add(self, rows: Values) -> None:
        done = 0
        with self.lock:
            while done < len(rows):
                done, self.count = kernel.insert(
                    self.table, self.index, self.count, rows, done, self.layout.keys, self.salt
                )
                if done < len(rows):
                    self._make_room()

    def finish(self) -> list[Segment]:
        """Its rows: in one part if they are all different, and else in runs."""
        rows, size = self.table[: self.count], self._bytes(len(self.table))
        del self.table, self.index
        last = self.room.spill(Segment(rows)) if self.runs else self.room.keep(rows)
        self.room.give(size)
        return [*self.runs, last]


def expand_rows(
    passage: Transition, rows: Values, buckets: Values, fills: Values, atoms: int, salt: np.uint64
) -> Iterator[None]:
    """Put the rows' children in the buckets. Pauses whenever those may have to be emptied."""
    planes = _aligned((atoms + 1 + passage.source.atoms) * LANES)
    task, tasks = 0, -(-len(rows) // LANES) * passage.moves
    while (task := kernel.expand(rows, task, planes, atoms, *passage[1:], salt, buckets, fills)) < tasks:
        yield


@dataclass(frozen=True)
class LevelBuilder:
    room: SpillStore
    meter: Meter
    mapper: Mapper = map
    threads: int = 1

    def partition(
        self, sources: Sequence[TransitionInput], layout: RowLayout, seed: int, count: int | None = None
    ) -> list[list[Segment]]:
        """The parts of each of `count` shards. The seed settles which shard a row falls in."""
        shared = sum(passage.moves * len(part) for passage, part in sources) > _SHARED_EDGES
        salt, count = np.uint64(seed), count or (max(_SHARDS, 4 * self.threads) if shared else 1)
        shards = [_Shard(layout, salt, self.room) for _ in range(count)]
        chunks = iter([(*source, at) for source in sources for at in range(0, len(source[1]), _CHUNK_ROWS)])
        depth = LANES + int(min(_BUCKET_BYTES, self.room.most / 20 / count / self.threads)) // (
            8 * layout.width
        )

        def work(thread: int) -> None:
            buckets, fills = np.empty((count, depth, layout.width), np.uint64), np.zeros(count, np.int64)

            def empty() -> None:
                waiting = list(np.roll(np.flatnonzero(fills), thread * count // self.threads))
                while waiting:
                    waiting.remove(k := next((k for k in waiting if not shards[k].lock.locked()), waiting[0]))
                    shards[k].add(buckets[k, : fills[k]])
                self.meter(self.room.held, children=int(fills.sum()) * (layout.width + 4))
                fills[:] = 0

            self.room.take(buckets.nbytes, surely=True)
            for passage, part, at in chunks:
                rows = part.read(at, _CHUNK_ROWS)
                for _ in expand_rows(passage, rows, buckets, fills, layout.atoms, salt):
                    empty()
                gates = len(passage.wiring) + passage.moves * (len(passage.rules) + 500 * layout.atoms)
                self.meter(0, gates=len(rows) * gates)
            empty()
            self.room.give(buckets.nbytes)

        mapper = self.mapper if shared else map
        list(mapper(work, range(self.threads if shared else 1)))
        return list(mapper(_Shard.finish, shards))

    def _distinct(self, shards: list[list[Segment]], layout: RowLayout, seed: int) -> list[Segment]:
        found = list[Segment]()
        while shards:  # so that each shard's runs are deleted once they are merged
            found += self.merge_segments(shards.pop(), layout, seed)
        return found

    def merge_segments(self, parts: Sequence[Segment], layout: RowLayout, seed: int) -> list[Segment]:
        """Parts that may share rows, as parts that do not. They are dealt anew, until the shards fit."""
        parts = [part for part in parts if len(part)]
        if len(parts) < 2:
            return parts
        passage, seed = Transition.unchanged(layout), seed + (1 << 16)
        unpriced = replace(self, meter=lambda held, **done: self.meter(held))  # it depends on the room
        return self._distinct(
            unpriced.partition([(passage, part) for part in parts], layout, seed, _SHARDS), layout, seed
        )

    def gather(self, sources: Sequence[TransitionInput], layout: RowLayout, seed: int) -> list[Segment]:
        return self._distinct(self.partition(sources, layout, seed), layout, seed)

    def save_segments(self, parts: Sequence[tuple[Segment, Path]]) -> list[tuple[Segment, str]]:
        """Put parts in these files. Gives the parts to go on with, and their digests."""
        return list(self.mapper(lambda pair: (pair[0], pair[0].save(pair[1])), parts))
