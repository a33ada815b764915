"""Proving generating functions: rational ones by finite automata, and algebraic ones by specifications.

`proof` puts a class together from its summands, and `consequences` reads off terms, recurrence and growth.
`certificates` and `write_up` write a proof out, and `function_json` writes its function for the database.

The automata are those of the insertion encoding (slots). A permutation is written from left to right. A
*slot* is a maximal run of values that are still to come. A *move* puts the next entry in a slot, and says
whether a slot remains below it and above it. Each permutation has exactly one sequence of moves. The *state*
of a prefix holds all that matters for its *completions*, the sequences of moves that finish a member.

If following every move from every state leads to only finitely many states, the search *closes*. No bound on
the size was used, so the members of every size n are then exactly the paths of n moves through a finite
automaton. Counting paths is a finite system of linear equations, and its exact solution is a theorem.

- `finiteness` decides, for a classical basis, whether the search will close.
- `conditions` reduces statistics, and conditions on them, to finitely many cases.
- `inversion_counters` follows conditions on inversions, and `forced_patterns` finds dead prefixes.
- `finite_automaton` and `automaton_proofs` search for the automaton, and `linear_systems` solves it.
- `checker` verifies its certificate without using any of the other modules.

The specifications come from `permdb.specifications`.

- `specification_proofs` searches for one, and `solving/` finds the minimal polynomial of its system.
- `algebraic_functions` holds the result. `derivatives` proves its recurrence, and `singularities` its growth.
- `isomorphic_trees` proves classes equinumerous without a generating function.
"""
