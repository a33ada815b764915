"""Rational generating functions as theorems: where the states by slots are finitely many, they are the proof.

`finiteness` decides that for a classical basis, `search` finds the automaton, `conditions` makes statistics
finite, `systems` solves its equations, and `proof` puts a class together from its terms. `certificates`
writes the result out, and `checker` verifies it without any of these.
"""
