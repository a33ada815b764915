"""The "states" method, which counts permutations without listing them.

A permutation is written from left to right, and each entry is chosen among the values that are still unused.

- An *obstruction* is a partial occurrence of a forbidden pattern: the letters that are still to come, each
  with the interval of unused values that it may take. The rest of the permutation must not complete it.
- A *counter* is a running total, such as the number of descents, to which each new entry adds an amount.
  Statistics are computed from the totals of counters.
- A *mark* is a fact about the prefix that a counter needs, such as how many unused values lie below the last
  entry.
- A *state* is all that matters about a prefix: how many values are unused, its obstructions and its marks.
  Prefixes with the same state have the same completions, so they are merged and counted together.

`obstructions` works out what a new entry does to each obstruction. `graph` builds the states and the edges
between them, and `merging` finds the equal ones for it. `weights` counts the paths through the graph, which
are the permutations, and `unranking` turns numbers into paths for sampling. `plan` holds the counting
method's plan and its oriented counter. Counters and marks are shared with the slots method (the insertion
encoding), and are defined in `transfer/steps.py`.
"""
