"""One-line notation for whole blocks."""

import numpy as np
import pyarrow as pa

from permdb.maths.blocks import Block
from permdb.maths.patterns.pattern import format_permutation


def format_block(p: Block) -> pa.Array:
    """`spell` for each permutation. All words of one size are equally long."""
    n, rows = p.shape
    spelled = np.array([f"{v}{' ' * (n >= 10)}" for v in range(n + 1)], "S")  # padded with zero bytes
    letters = spelled[np.ascontiguousarray(p.T)].view(np.uint8)
    length = len(format_permutation(range(1, n + 1)))
    text = letters[letters != 0].reshape(rows, length + (n >= 10))[:, :length]
    offsets = np.arange(rows + 1) * length
    return pa.LargeStringArray.from_buffers(rows, pa.py_buffer(offsets), pa.py_buffer(text.tobytes()))
