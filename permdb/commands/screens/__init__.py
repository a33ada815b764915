"""The data that the screens of the TUI show, where no command already gives it.

The TUI has no mathematics and no SQL of its own, so it asks these modules:

- `pages.py` for the members of a class, a page at a time;
- `sequences.py` for more terms of a counting sequence;
- `charts.py` for the numbers in the charts of distributions;
- `portraits.py` for the facts about one permutation, and `maps.py` for those about one map;
- `nodes.py` for the children of a node in a generating tree;
- `editor.py` for the examples, schema and keywords of the SQL editor.
"""
