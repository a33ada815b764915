"""Ways to go through a class without going through all permutations."""
