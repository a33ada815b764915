"""Counting by slots: the insertion encoding of Albert, Linton and Ruškuc, with equivalent prefixes merged.

A permutation is written from left to right. Prefixes that can be completed in the same ways are merged into
one state, and only their number is stored. Read `reference.py` first: it is the definition, in plain Python.
The other files compute the same counts quickly. docs/engines.md has an example, and says why it is sound.

Terms:

- A *slot* is a maximal run of values that the prefix has not used. Its length is unknown, but not 0.
- A *move* writes the next entry in a slot, and says whether unused values remain below and above it there.
- An *obstruction* is the rest of a pattern, with each letter in one given slot, that a completion must avoid.
- A *state* is a number of slots and a set of obstructions. A move takes a *parent* state to a *child*.
- A *level* holds the states after t entries. Those of them that have k slots are a *group*.
- A *row* is a state as 64-bit words: a bit for each possible obstruction, the statistics so far, and the
  *weight*, which is the number of prefixes that lead to the state.
- A *segment* is an array of distinct rows of one group, in memory or in a file. A group is a list of them.
- A *program* is a list of rules that set a state's bits from other bits by OR and AND. Each move has one.
- A *pass* makes the levels one after the other, from the empty prefix to the largest size that is wanted.

Throughout, t is a number of entries written, and k a number of slots.

The mathematics:

- `reference.py` defines states and moves. Only the tests run it.
- `obstructions.py` lists the obstructions that a state with k slots can have, and gives each a bit.
- `programs.py` is the format of programs, with functions that write rules.
- `circuits.py` builds the programs: those of the moves, and the deductions that make more states equal.
- `budgets.py` adds the rules for patterns that may occur a few times, as in `occ(132) <= 2`.
- `automaton.py` adds statistics and weights: the layout of a row, and the tables from group to group.
- `unbounded.py` runs the programs in Python, with no bound on the size, for proofs of generating functions.

Counting:

- `plan.py` is the counting method: its plan, and its counter for one symmetry of a class.
- `passes.py` runs one pass under the run's options: a cap on memory, a checkpoint, a cluster.
- `levels.py` is the loop over the levels, and `witness.py` walks back through them to find one member.
- `level_builder.py` makes one group from its parents on all cores, and `distributed.py` on a Dask cluster.
- `kernel.py` has the compiled loops that run programs and merge rows. `simd.py` has its vector operations,
  and `self_check.py` the count that it must get right before it is used.
- `storage.py` holds segments, and spills them to the folders of `spill_folders.py` when memory is short.
- `checkpoints.py` saves a level, so that a pass can be resumed.
"""
