"""Proving rational generating functions with finite automata, by the insertion encoding (slots).

A permutation is written from left to right. A *slot* is a maximal run of values that are still to come. A
*move* puts the next entry in a slot, and says whether a slot remains below it and above it. Each permutation
has exactly one sequence of moves. The *state* of a prefix holds all that matters for its *completions*, the
sequences of moves that finish a member of the class.

If following every move from every state leads to only finitely many states, the search *closes*. No bound on
the size was used, so the members of every size n are then exactly the paths of n moves through a finite
automaton. Counting paths is a finite system of linear equations, and its exact solution is a theorem.

- `finiteness` decides, for a classical basis, whether the search will close.
- `conditions` reduces statistics, and conditions on them, to finitely many cases.
- `finite_automaton` searches for the automaton, and `linear_systems` solves its equations.
- `proof` puts a class together from its summands, and `consequences` reads off terms, recurrence and growth.
- `certificates` writes a proof out, and `checker` verifies it without using any of the other modules.
"""
