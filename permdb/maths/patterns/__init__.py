"""Patterns of every kind, and finding them in permutations."""
