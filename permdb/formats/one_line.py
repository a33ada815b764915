"""Formatting all the permutations of a block at once in one-line notation."""

import numpy as np
import pyarrow as pa

from permdb.maths.blocks import Block
from permdb.maths.patterns.pattern import format_permutation


def format_block(p: Block) -> pa.Array:
    """Return an Arrow array with the text that `format_permutation` gives for each permutation of a block.

    All permutations of one size have equally long texts, so they are cut from one rectangle of bytes.
    """
    n, rows = p.shape
    separator = " " if n >= 10 else ""
    entry_texts = np.array([f"{value}{separator}" for value in range(n + 1)], "S")  # padded with zero bytes
    padded = entry_texts[np.ascontiguousarray(p.T)].view(np.uint8)
    length = len(format_permutation(range(1, n + 1)))
    text = padded[padded != 0].reshape(rows, length + len(separator))[:, :length]
    offsets = np.arange(rows + 1) * length
    return pa.LargeStringArray.from_buffers(rows, pa.py_buffer(offsets), pa.py_buffer(text.tobytes()))
