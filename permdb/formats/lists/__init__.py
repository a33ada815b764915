"""Reading files of permutations, alone or each with a value.

`records` finds the rows of a text, with `brackets` for nested data; `layout` finds which cells of a row are
the permutation and its value; `reader` turns those into blocks, and `report` says what was read and skipped.
"""

from permdb.formats.lists.reader import read_members, read_values

__all__ = ["read_members", "read_values"]
