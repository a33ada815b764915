"""Making one group of states from its parents, on all cores and within a cap on memory.

The children are divided by their hash into *partitions*, so that equal ones meet in the same hash table and
are merged there. Each thread fills buckets of its own, one for each partition, and empties them into the
tables under their locks. A table that has no room to grow is spilled to disk as a segment, and starts again.
Such a partition ends as several segments that may share keys, which are then merged in the same way.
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

TransitionInput = tuple[Transition, Segment]  # These are some parents, with the transition to apply to them.
_Chunk = tuple[Transition, Segment, int]  # The number is the chunk's first row in the segment.

_MIN_PARTITIONS = 16  # Work that is shared among threads, or merged again, has at least this many partitions.
_BUCKET_BYTES = 1 << 19  # A bucket has at most this size, besides its room for one more batch of children.
_CHUNK_ROWS = 16 * LANES  # A thread takes this many parents at a time.
_MIN_SHARED_MOVES = 200_000  # More pairs of a parent and a move than this are shared among threads.


def _allocate_aligned(words: int) -> Values:
    """Allocate words that start at a cache line, since wide words are quickest where they straddle none."""
    padded = np.empty(words + 8, np.uint64)
    skipped_words = -padded.ctypes.data % 64 // 8
    return padded[skipped_words : skipped_words + words]


class _PartitionTable:
    """The hash table in which the rows of one partition are merged. Any thread may add to it."""

    def __init__(self, layout: RowLayout, salt: np.uint64, store: SpillStore) -> None:
        self.layout, self.salt, self.store = layout, salt, store
        self.lock = threading.Lock()
        self.spilled: list[Segment] = []
        self.count = 0
        self.table = np.empty((0, layout.width), np.uint64)
        self.index = np.zeros(0, np.uint64)
        self._make_room()

    def _bytes_for(self, rows: int) -> int:
        """Return the size of a table of so many rows, with its index of two words for each."""
        return 8 * rows * (self.layout.width + 2)

    def _grow(self) -> bool:
        """Double the full table, and tell whether the memory for that could be had.

        The first table is allocated even beyond the cap, and a MemoryError for it is passed on.
        """
        is_first = self.count == 0
        capacity = max(LANES, min(2 * self.count, kernel.MAX_ROWS))
        if capacity <= self.count or not self.store.reserve(self._bytes_for(capacity), force=is_first):
            return False
        try:
            table, index = allocate_zeros(capacity, self.layout.width), allocate_zeros(2 * capacity)
        except MemoryError:
            self.store.release(self._bytes_for(capacity))
            if is_first:
                raise
            return False
        table[: self.count] = self.table
        kernel.rehash(self.index, index)
        self.table, self.index = table, index
        self.store.release(self._bytes_for(self.count))
        return True

    def _make_room(self) -> None:
        """Enlarge the full table, or else spill its rows and empty it."""
        if not self._grow():
            self.spilled.append(self.store.spill(Segment(self.table)))
            self.index[:] = 0
            self.count = 0

    def add(self, rows: Values) -> None:
        """Merge rows into the table, making room as needed."""
        done = 0
        with self.lock:
            while done < len(rows):
                done, self.count = kernel.insert(
                    self.table, self.index, self.count, rows, done, self.layout.key_words, self.salt
                )
                if done < len(rows):
                    self._make_room()

    def finish(self) -> list[Segment]:
        """Close the table and return its rows: one segment, or after a spill several that may share keys."""
        rows = self.table[: self.count]
        reserved_bytes = self._bytes_for(len(self.table))
        del self.table, self.index
        last = self.store.spill(Segment(rows)) if self.spilled else self.store.hold(rows)
        self.store.release(reserved_bytes)
        return [*self.spilled, last]


def expand_rows(
    transition: Transition, rows: Values, buckets: Values, fills: Values, bit_words: int, salt: np.uint64
) -> Iterator[None]:
    """Put the children of some rows in buckets, and yield whenever the caller must empty those to go on.

    `bit_words` is that of the children's layout. `buckets` and `fills` are as `kernel.expand` takes them.
    """
    planes = _allocate_aligned((bit_words + 1 + transition.parent_layout.bit_words) * LANES)
    tables = transition.move_starts, transition.move_programs, transition.deductions, transition.field_changes
    task_count = (len(rows) + LANES - 1) // LANES * transition.moves
    task = 0
    while True:
        task = kernel.expand(rows, task, planes, bit_words, *tables, salt, buckets, fills)
        if task >= task_count:
            return
        yield


@dataclass(frozen=True)
class LevelBuilder:
    """A maker of groups of states, with the store of memory, work meter and threads that it may use.

    `mapper` is like `map`, and runs on `threads` threads.
    """

    store: SpillStore
    meter: Meter
    mapper: Mapper = map
    threads: int = 1

    def gather(self, sources: Sequence[TransitionInput], layout: RowLayout, seed: int) -> list[Segment]:
        """Make the group of all the sources' children, as segments in which no key occurs twice."""
        return self._merge_partitions(self.partition(sources, layout, seed), layout, seed)

    def partition(
        self, sources: Sequence[TransitionInput], layout: RowLayout, seed: int, count: int | None = None
    ) -> list[list[Segment]]:
        """Make the children of the sources, and return the segments of each of `count` partitions.

        `layout` is the children's, and `seed` settles which partition a row falls in. Without a `count`, one
        is chosen to suit the work. Only a partition that was spilled has more than one segment.
        """
        moves = sum(transition.moves * len(segment) for transition, segment in sources)
        is_shared = moves > _MIN_SHARED_MOVES
        if not count:
            count = max(_MIN_PARTITIONS, 4 * self.threads) if is_shared else 1
        tables = [_PartitionTable(layout, np.uint64(seed), self.store) for _ in range(count)]
        chunks = [
            (transition, segment, start)
            for transition, segment in sources
            for start in range(0, len(segment), _CHUNK_ROWS)
        ]
        queue = iter(chunks)  # Unlike a generator, a list's iterator can be shared by threads.
        mapper = self.mapper if is_shared else map
        threads = range(self.threads if is_shared else 1)
        list(mapper(lambda thread: self._expand_chunks(queue, tables, thread), threads))
        return list(mapper(_PartitionTable.finish, tables))

    def _expand_chunks(self, chunks: Iterator[_Chunk], tables: list[_PartitionTable], thread: int) -> None:
        """Take chunks of parents while any remain, and add their children to the tables, on one thread."""
        layout, salt = tables[0].layout, tables[0].salt
        # The buckets of all threads together take about a twentieth of the memory at most.
        bucket_bytes = int(min(_BUCKET_BYTES, self.store.max_bytes / 20 / len(tables) / self.threads))
        capacity = LANES + bucket_bytes // (8 * layout.width)
        buckets = np.empty((len(tables), capacity, layout.width), np.uint64)
        fills = np.zeros(len(tables), np.int64)
        self.store.reserve(buckets.nbytes, force=True)
        for transition, segment, start in chunks:
            rows = segment.read(start, _CHUNK_ROWS)
            for _ in expand_rows(transition, rows, buckets, fills, layout.bit_words, salt):
                self._empty_buckets(buckets, fills, tables, thread)
            # Beyond its programs, a move costs about as much as 500 tokens for each word of the child's bits.
            gates_per_move = len(transition.deductions) + 500 * layout.bit_words
            gates_per_row = len(transition.move_programs) + transition.moves * gates_per_move
            self.meter(0, gates=len(rows) * gates_per_row)
        self._empty_buckets(buckets, fills, tables, thread)
        self.store.release(buckets.nbytes)

    def _empty_buckets(
        self, buckets: Values, fills: Values, tables: list[_PartitionTable], thread: int
    ) -> None:
        """Move the rows in one thread's buckets to their tables.

        So that threads seldom wait, each starts at another table, and takes those that are not locked first.
        """
        waiting = list(np.roll(np.flatnonzero(fills), thread * len(tables) // self.threads))
        while waiting:
            unlocked = (j for j in waiting if not tables[j].lock.locked())
            chosen = next(unlocked, waiting[0])
            waiting.remove(chosen)
            tables[chosen].add(buckets[chosen, : fills[chosen]])
        self.meter(self.store.used_bytes, children=int(fills.sum()) * (buckets.shape[2] + 4))
        fills[:] = 0

    def _merge_partitions(
        self, partitions: list[list[Segment]], layout: RowLayout, seed: int
    ) -> list[Segment]:
        """Merge the segments within each partition, and return all that result.

        `partitions` is emptied on the way, so that the files of each are deleted as soon as it is merged.
        """
        merged: list[Segment] = []
        while partitions:
            merged += self.merge_segments(partitions.pop(), layout, seed)
        return merged

    def merge_segments(self, segments: Sequence[Segment], layout: RowLayout, seed: int) -> list[Segment]:
        """Turn segments that may share keys into segments that do not, adding the weights of equal keys.

        The rows are partitioned again with another seed, as often as it takes for each partition to fit.
        """
        segments = [segment for segment in segments if len(segment)]
        if len(segments) < 2:
            return segments
        identity = Transition.identity(layout)
        new_seed = seed + (1 << 16)
        # This work depends on the memory and not on the question, so the meter is told only of the bytes.
        unmetered = replace(self, meter=lambda held, **done: self.meter(held))
        sources = [(identity, segment) for segment in segments]
        partitions = unmetered.partition(sources, layout, new_seed, _MIN_PARTITIONS)
        return self._merge_partitions(partitions, layout, new_seed)

    def save_segments(self, destinations: Sequence[tuple[Segment, Path]]) -> list[tuple[Segment, str]]:
        """Save each segment in its file. Return, for each, the segment to use from now on and its digest."""

        def save(destination: tuple[Segment, Path]) -> tuple[Segment, str]:
            segment, file = destination
            return segment, segment.save(file)

        return list(self.mapper(save, destinations))
