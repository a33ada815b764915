"""Inference from counted data: conjectures, and for some classes proofs.

- `bisc` guesses the forbidden patterns of a set of permutations.
- `equidistribution` finds the statistics that have the same joint distribution on two classes.
- `guessing` (for a sequence) and `multivariate` (for a distribution) guess the formulas of `formulas`, with
  the linear algebra of `relations`. `formatting` writes formulas as text and as LaTeX.
- `rates` derives the exact growth rate from a formula, and `rate_estimates` estimates it without one.
- `proofs` proves rational generating functions. Nothing else in this package yields a theorem.
- `abandoning` and `forking` hold all this arithmetic to a deadline.
"""
