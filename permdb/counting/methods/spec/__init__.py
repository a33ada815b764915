"""The method spec, which counts by a specification that `permdb.specifications` finds.

`translation` writes a class and its statistics as the patterns that a search takes. `plan` searches and
has the result verified, and `counts` counts by it.
"""
