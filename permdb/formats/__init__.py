"""Input and output: reading permutations and sequences, and writing frames, tables and pictures."""
