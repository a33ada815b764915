"""Reaching the members of a class that no deletion of a single entry keeps.

`search` says what a search is, and walks it. `symmetric` grows the permutations that a symmetry fixes, by
the `shapes` of their orbits; `threats` wires up where an orbit may not go, and `gates` runs the wires, on
wide blocks with `kernel`. `unpopping` undoes the passes of a pop-stack.
"""
