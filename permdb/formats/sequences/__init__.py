"""Reading the terms of a sequence, as they are pasted or saved.

`markup` takes off what the OEIS, LaTeX and algebra systems put around the numbers, and `numbers` joins their
thousands. The tokenizer of `lists` makes rows of the rest, in which `layout` finds the terms and their n.
"""

from permdb.formats.sequences.reader import MAX_DIGITS, MAX_TERMS, TERM_LIMITS_MESSAGE, read_terms

__all__ = ["MAX_DIGITS", "MAX_TERMS", "TERM_LIMITS_MESSAGE", "read_terms"]
