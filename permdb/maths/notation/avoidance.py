"""Reading the classes and statistics that are given by patterns: Av(...), Co(...), occ(...) and their like.

A partially ordered pattern stands for many classical ones. An expression that holds one is given its short
text as a name, so that it is printed as it was written.
"""

import re

from permdb.maths.expressions import nodes as x
from permdb.maths.notation.pattern_lists import ListItem, flatten_items, read_pattern_list, read_patterns
from permdb.maths.notation.patterns import read_pattern
from permdb.maths.notation.scanner import SPACE_REGEX, Scanner

_FONT = r"\\(?:operatorname|math(?:rm|sf|cal|frak|bf|it)|text(?:rm|sf|it|sc)?)\s*"
_SIZE_SUBSCRIPT = r"_\s*(?:(?P<size>n|[0-9]{1,3})|\{\s*(?P<braced_size>n|[0-9]{1,3})\s*\})"
# Av(, Av_n(, Av_5( and S_n(, in any LaTeX font.
AV_HEAD_REGEX = (
    rf"(?:{_FONT}\{{\s*av\s*\}}|\\?av)(?:{_SIZE_SUBSCRIPT})?\s*(?:\\left\s*)?\("
    rf"|(?:{_FONT}(?:\{{\s*s\s*\}}|s)|s|𝔖)_\s*(?:n|\{{\s*n\s*\}})\s*(?:\\left\s*)?\("
)
# Co( in any LaTeX font, but not the start of co(r)(all), which is the image of `all` under c∘r.
CO_HEAD_REGEX = rf"(?:{_FONT}\{{\s*co\s*\}}|\\?co){SPACE_REGEX}\((?![^()]*\)\s*\()"


def _make_avoiders(items: list[ListItem]) -> x.Class:
    """Make the class that avoids all the listed patterns."""
    avoiders = x.Avoid(tuple(flatten_items(items)))
    text = f"Av({', '.join(item.text for item in items)})"
    return x.NamedClass(text, avoiders) if "poset" in text else avoiders


def read_avoiders(scanner: Scanner, head: re.Match[str]) -> x.Class:
    """Read the patterns after `Av(`, and return the class that avoids them.

    `head` is the match of AV_HEAD_REGEX. If it names a size, as Av_5( does, the class has that size only.
    """
    avoiders = _make_avoiders(read_pattern_list(scanner, ")"))
    size = head["size"] or head["braced_size"] or "n"
    if size.isdigit():
        return x.And((avoiders, x.Condition(x.Size(), "=", x.Constant(int(size)))))
    return avoiders


def read_containers(scanner: Scanner) -> x.Class:
    """Read the pattern after `Co(`, and return the class of the permutations that contain it."""
    start = scanner.position
    items = read_pattern_list(scanner, ")", allow_tuples=False)
    if len(items) > 1:
        scanner.fail("Co takes one pattern; write Co(p) & Co(q) for both, or ~Av(p, q) for either", start)
    return x.Not(_make_avoiders(items))


def read_occurrences(scanner: Scanner) -> x.Stat:
    """Read the pattern after `occ(`, and return the statistic that counts its occurrences."""
    item, *further_items = read_pattern_list(scanner, ")", allow_tuples=False)
    if further_items:
        scanner.fail("occ counts one pattern; add several with +")
    first, *others = map(x.Occurrences, item.patterns)
    if "poset" in item.text:
        return x.NamedStat(f"occ({item.text})", x.Sum(first, tuple(("+", other) for other in others)))
    return first


def read_underscored_basis(scanner: Scanner) -> x.Class:
    """Read a class that is named by its basis, as 0231_02143 is in PermPAL and on Permuta's command line."""
    basis = [read_pattern(scanner)]
    while scanner.take("_"):
        basis.append(read_pattern(scanner))
    return x.Avoid(tuple(basis))


def read_sage_class(scanner: Scanner) -> x.Class:
    """Read what follows Sage's `Permutations(`: a size, which is ignored, and any patterns to avoid."""
    size = scanner.take(r"(?:n\s*=\s*)?([0-9]{1,9})|n\b")
    cls: x.Class = x.Everything()
    if not scanner.take(r"\)"):
        scanner.expect(r",\s*avoiding\s*=" if size else r"avoiding\s*=", "avoiding=[...] or ')'")
        cls = x.Avoid(tuple(read_patterns(scanner, ")")))
    if size and size[1]:
        scanner.note(
            f"The size {size[1]} in Permutations(...) is not used, since a class has all sizes; "
            f"for that size alone, give --size {size[1]} (size={size[1]} in Python)."
        )
    return cls
