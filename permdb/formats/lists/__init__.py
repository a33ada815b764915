"""Reading files of permutations, alone or each with a value.

A file is first cut into rows of text cells: by `records`, which calls `brackets` for nested lists and `sizes`
for files with a line for each size. `layout` decides which cells of a row are the permutation and its value,
`cells` parses them, and `reader` collects the results in blocks. `report` says what was read and skipped.
"""

from permdb.formats.lists.reader import read_members, read_values

__all__ = ["read_members", "read_values"]
