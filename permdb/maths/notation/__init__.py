"""The parser for permutations, patterns, operator words, statistics and classes.

The `parse_*` functions take a whole text. Inside the package, a `read_*` function takes a `Scanner` and
consumes one thing at its cursor, and a `note_*` function tells the user how ambiguous text was read.
`grammar.py` puts classes and statistics together from the parts that the other modules read.
"""

from permdb.maths.notation.grammar import parse_class, parse_stat, parse_stats
from permdb.maths.notation.long_names import SAGE_AND_FINDSTAT_NAMES
from permdb.maths.notation.names import CALL_NAMES, KEYWORDS, SYNONYMS, Namespace
from permdb.maths.notation.patterns import parse_pattern
from permdb.maths.notation.perms import parse_perm
from permdb.maths.notation.words import parse_word

__all__ = [
    "CALL_NAMES",
    "KEYWORDS",
    "SAGE_AND_FINDSTAT_NAMES",
    "SYNONYMS",
    "Namespace",
    "parse_class",
    "parse_pattern",
    "parse_perm",
    "parse_stat",
    "parse_stats",
    "parse_word",
]
