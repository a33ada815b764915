"""Growth: reaching the members of a class through a tree, without going through all permutations.

`search_tree` says what such a tree is, and walks it. There are three kinds. `insertion_tree` adds one entry
at a time to a class that is closed under a deletion. `symmetric` adds one orbit at a time to the permutations
that a symmetry fixes: `orbit_shapes` lists the orbits, `orbit_sites` builds the circuit that says where one
may go, and `gates` and `kernel` run it. `pop_stack_preimages` undoes the passes of a pop-stack.

`tree_estimate` samples a tree to forecast its cost, and `plan` picks a tree and cuts it into tasks.
"""
