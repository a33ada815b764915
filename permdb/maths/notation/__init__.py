"""The one grammar for permutations, patterns, operator words, statistics and classes."""

from permdb.maths.notation.grammar import (
    CALL_NAMES,
    KEYWORDS,
    SYNONYMS,
    Namespace,
    parse_class,
    parse_stat,
    parse_stats,
)
from permdb.maths.notation.long_names import SAGE_AND_FINDSTAT_NAMES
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
