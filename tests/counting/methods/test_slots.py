"""The compiled kernel against the move in plain Python."""

import subprocess
import sys
from collections import Counter
from functools import cache
from itertools import product

import naive
import numpy as np
import pytest
import strategies
from hypothesis import given
from hypothesis import strategies as st

from permdb import Database, TooLargeError
from permdb.counting.methods.slots import kernel, level_builder, levels, obstructions, reference
from permdb.counting.methods.slots.automaton import SlotAutomaton, read_weights
from permdb.counting.methods.slots.circuits import slot_moves
from permdb.counting.methods.slots.storage import SpillStore
from permdb.counting.methods.transfer.steps import StatisticTracker
from permdb.counting.methods.transfer.work_meter import WorkMeter
from permdb.maths.expressions import nodes as x
from permdb.maths.notation import parse_class
from permdb.maths.patterns.mesh import mesh_of

bases = strategies.several(strategies.patterns(1, 5).filter(mesh_of), 1, 3)


def automaton_of(patterns, top):
    return SlotAutomaton(frozenset(map(mesh_of, patterns)), StatisticTracker(), top)


def all_moves(k):
    return [reference.Move(*move) for move in product(range(k), (0, 1), (0, 1))]


@cache
def completions(state, most):
    """Return the completions of a reference state with at most `most` entries, as sequences of moves."""
    if not state or not state.slots:
        return frozenset([()] if state else [])
    children = {move: reference.apply_move(state, move, most - 1) for move in all_moves(state.slots)}
    return frozenset(
        (move, *rest) for move, child in children.items() for rest in completions(child, most - 1)
    )


def compiled_move(automaton, t, k, row, move):
    """Return the row that the kernel makes of one row by one move, or None if it drops the child."""
    child_k = k + move.below + move.above - 1
    if child_k not in automaton.slot_counts(t + 1):
        return None
    one_move = automaton.transition(t, k, child_k).select_move(slot_moves(k, child_k - k).index(move))
    layout = automaton.layout(t + 1, child_k)
    buckets, fills = np.empty((1, kernel.LANES, layout.width), np.uint64), np.zeros(1, np.int64)
    list(level_builder.expand_rows(one_move, row, buckets, fills, layout.bit_words, np.uint64(0)))
    return buckets[0, :1].copy() if fills[0] else None


def test_the_example_at_the_head_of_the_reference():
    meshes = frozenset(map(mesh_of, parse_class("Av(132)", {}).patterns))
    state = reference.apply_move(reference.start_state(meshes), reference.Move(0, 1, 1), 10)
    assert state.slots == 2
    assert {(suffix.turns, heights) for suffix, heights in state.obstructions} == {
        ((1, 0), (3, 3)),
        *(((0, 2, 1), heights) for heights in [(1, 1, 1), (1, 1, 3), (1, 3, 3), (3, 3, 3)]),
    }


@given(bases)
def test_the_plain_move_counts_the_class(patterns):
    counts = Counter(map(len, completions(reference.start_state(frozenset(map(mesh_of, patterns))), 5)))
    assert [counts[n] for n in range(1, 6)] == [len(naive.members(x.Avoid(patterns), n)) for n in range(1, 6)]


@given(bases)
def test_the_kernel_allows_the_same_moves_and_merges_only_what_has_one_future(patterns):
    automaton, top = automaton_of(patterns, 6), 6
    level = {(1, automaton.first_row().tobytes()): {reference.start_state(automaton.meshes)}}
    for t in range(top):
        following = {}
        for (k, row), states in level.items():
            assert len({completions(state, top - t) for state in states}) == 1
            for move in all_moves(k):
                child = compiled_move(automaton, t, k, np.frombuffer(row, np.uint64)[None].copy(), move)
                for plain in (reference.apply_move(state, move, top - t - 1) for state in states):
                    if child is None:  # the kernel may see sooner that there is no future
                        assert not completions(plain, top - t - 1)
                    else:
                        following.setdefault((plain.slots, child.tobytes()), set()).add(plain)
        level = following


def test_inference_merges_more_than_the_obstructions_alone():
    """The minimal automaton of 25314 at size 16 has 3,831 states in its widest level."""
    automaton = automaton_of(parse_class("Av(25314)", {}).patterns, 16)
    builder = level_builder.LevelBuilder(SpillStore(), WorkMeter())
    level, widths = levels.first_level(automaton), []
    for t in range(16):
        level = levels.next_level(automaton, t, level, builder)
        ended = level.pop(0)
        widths.append(sum(len(segment) for group in level.values() for segment in group))
    assert max(widths) == 3831
    assert read_weights(ended[0].read(), automaton.layout(16, 0)) == [1400942032152]


def merge_rows(rows, keys, salt=0):
    table, index = np.empty_like(rows), np.zeros(2 * len(rows), np.uint64)
    done, count = kernel.insert(table, index, 0, rows, 0, keys, np.uint64(salt))
    assert done == len(rows)
    return table[:count], index


def test_rows_with_the_same_hash_stay_apart():
    """Among 300,000 keys, about ten pairs share their 32-bit tag."""
    keys = np.random.default_rng(0).integers(1 << 63, size=(300_000, 2), dtype=np.uint64)
    rows = np.column_stack([keys, np.ones(len(keys), np.uint64)])
    table, index = merge_rows(np.vstack([rows, rows]), 2)
    assert len(np.unique(index[index != 0] >> np.uint64(32))) < len(keys)
    assert (table == rows * np.array([1, 1, 2], np.uint64)).all()


@given(
    st.lists(
        st.tuples(
            st.integers(1, 3),
            st.lists(st.sampled_from([0, 1, 1 << 63, (1 << 64) - 1]), min_size=3, max_size=3),
        ),
        min_size=1,
    )
)
def test_weights_carry(rows):
    def number(words):
        return sum(word << 64 * k for k, word in enumerate(words))

    expected = Counter()
    for key, words in rows:
        expected[key] += number(words)
    table, _ = merge_rows(np.array([[key, *words, 0] for key, words in rows], np.uint64), 1)
    assert {key: number(words) for key, *words in table.tolist()} == dict(expected)


def test_threads_and_full_buckets(monkeypatch):
    monkeypatch.setattr(level_builder, "_MIN_SHARED_MOVES", 50)
    monkeypatch.setattr(level_builder, "_BUCKET_BYTES", 100)
    assert Database().count("Av(1324)", size=20, method="slots").item(0, 1) == 198244731603623


def test_too_many_obstructions_are_refused(monkeypatch):
    monkeypatch.setattr(obstructions, "MAX_OBSTRUCTIONS", 50)
    with pytest.raises(TooLargeError, match="kinds of partial occurrence"):
        automaton_of(parse_class("Av(2641735)", {}).patterns, 20).transition(8, 8, 8)


def test_small_questions_do_not_load_the_kernel():
    code = "import permdb, sys; permdb.count('Av(1324)', 18); permdb.count('Av(231)', 100); print('numba' in sys.modules)"
    assert subprocess.check_output([sys.executable, "-c", code], text=True) == "False\n"


@pytest.mark.slow
def test_only_the_first_run_says_that_it_is_compiling(monkeypatch, tmp_path):
    monkeypatch.setenv("NUMBA_CACHE_DIR", str(tmp_path))
    command = [
        sys.executable,
        "-m",
        "permdb",
        "count",
        "Av(123)",
        "--size",
        "5",
        "--oeis",
        "--method",
        "slots",
    ]
    runs = [subprocess.run(command, capture_output=True, text=True) for _ in range(2)]
    assert [(run.stdout, run.stderr.count("Compiling")) for run in runs] == [("42\n", 1), ("42\n", 0)]
