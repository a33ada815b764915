"""Reading the terms of a sequence, as they are pasted or saved.

`markup` removes what the OEIS, LaTeX and algebra systems put around the numbers, and `numbers` removes their
separators of thousands. The package `lists` cuts the rest into rows, in which `layout` finds the terms and
their n. `reader` runs these steps and checks the result.
"""

from permdb.formats.sequences.reader import MAX_DIGITS, MAX_TERMS, TERM_LIMITS_MESSAGE, read_terms

__all__ = ["MAX_DIGITS", "MAX_TERMS", "TERM_LIMITS_MESSAGE", "read_terms"]
