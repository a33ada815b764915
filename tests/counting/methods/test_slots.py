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
    return product(range(k), (0, 1), (0, 1))


@cache
def completions(state, most):
    """Of each length up to `most`, as the sequences of their moves."""
    if not state or not state.slots:
        return frozenset([()] if state else [])
    after = {each: reference.move(state, *each, most - 1) for each in all_moves(state.slots)}
    return frozenset((each, *rest) for each, child in after.items() for rest in completions(child, most - 1))


def compiled_move(automaton, t, k, row, move):
    after = k + move[1] + move[2] - 1
    if after not in automaton.groups(t + 1):
        return None
    passage, layout, j = (
        automaton.transition(t, k, after),
        automaton.layout(t + 1, after),
        slot_moves(k, after - k).index(move),
    )
    buckets, fills = np.empty((1, kernel.LANES, layout.width), np.uint64), np.zeros(1, np.int64)
    one = passage._replace(starts=passage.starts[j : j + 2])
    list(level_builder.expand_rows(one, row, buckets, fills, layout.atoms, np.uint64(0)))
    return buckets[0, :1].copy() if fills[0] else None


@given(bases)
def test_the_plain_move_counts_the_class(patterns):
    found = Counter(map(len, completions(reference.start(frozenset(map(mesh_of, patterns))), 5)))
    assert [found[n] for n in range(1, 6)] == [len(naive.members(x.Avoid(patterns), n)) for n in range(1, 6)]


@given(bases)
def test_the_kernel_allows_the_same_moves_and_merges_only_what_has_one_future(patterns):
    automaton, top = automaton_of(patterns, 6), 6
    level = {(1, automaton.first_row().tobytes()): {reference.start(automaton.meshes)}}
    for t in range(top):
        following = {}
        for (k, row), states in level.items():
            assert len({completions(state, top - t) for state in states}) == 1
            for move in all_moves(k):
                child = compiled_move(automaton, t, k, np.frombuffer(row, np.uint64)[None].copy(), move)
                for plain in (reference.move(state, *move, top - t - 1) for state in states):
                    if child is None:  # the kernel may see sooner that there is no future
                        assert not completions(plain, top - t - 1)
                    else:
                        following.setdefault((plain.slots, child.tobytes()), set()).add(plain)
        level = following


def test_inference_merges_more_than_the_atoms_alone():
    """The minimal automaton of 25314 at size 16 has 3,831 states in its widest level."""
    automaton, gatherer = (
        automaton_of(parse_class("Av(25314)", {}).patterns, 16),
        level_builder.LevelBuilder(SpillStore(), WorkMeter()),
    )
    level, widths = levels.first_level(automaton), []
    for t in range(16):
        level = levels.next_level(automaton, t, level, gatherer)
        ended = level.pop(0)
        widths.append(sum(len(part) for parts in level.values() for part in parts))
    assert max(widths) == 3831
    assert read_weights(ended[0].read(), automaton.layout(16, 0)) == [1400942032152]


def merged(rows, keys, salt=0):
    table, index = np.empty_like(rows), np.zeros(2 * len(rows), np.uint64)
    done, count = kernel.insert(table, index, 0, rows, 0, keys, np.uint64(salt))
    assert done == len(rows)
    return table[:count], index


def test_rows_with_the_same_hash_stay_apart():
    """Among 300,000 keys, about ten pairs share their 32-bit tag."""
    keys = np.random.default_rng(0).integers(1 << 63, size=(300_000, 2), dtype=np.uint64)
    rows = np.column_stack([keys, np.ones(len(keys), np.uint64)])
    table, index = merged(np.vstack([rows, rows]), 2)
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
    table, _ = merged(np.array([[key, *words, 0] for key, words in rows], np.uint64), 1)
    assert {key: number(words) for key, *words in table.tolist()} == dict(expected)


def test_threads_and_full_buckets(monkeypatch):
    monkeypatch.setattr(level_builder, "_SHARED_EDGES", 50)
    monkeypatch.setattr(level_builder, "_BUCKET_BYTES", 100)
    assert Database().count("Av(1324)", size=20, method="slots").item(0, 1) == 198244731603623


def test_too_many_atoms_are_refused(monkeypatch):
    monkeypatch.setattr(obstructions, "MAX_ATOMS", 50)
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
