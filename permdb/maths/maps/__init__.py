"""Maps from permutations to permutations."""
