"""What only the terminal UI asks: a page, a node or one permutation at a time."""
