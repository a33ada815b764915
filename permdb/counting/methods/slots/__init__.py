"""Counting by slots: states that know only the runs of unused values.

`definition` is the method in plain Python. `atoms` numbers what a state can forbid, `circuits` and
`occurrences` turn the moves into `rules` on those bits, and `automaton` adds statistics and weights. `kernel`
runs the circuits, `gathering` shares that out, `parts` keeps the rows, and `levels` makes the pass.
"""
