"""Text in and out: files of permutations, rows, frames and diagrams."""
