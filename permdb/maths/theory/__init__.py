"""Theorems about classes: closure under deletion, monotonicity, and the patterns of sorted classes."""
