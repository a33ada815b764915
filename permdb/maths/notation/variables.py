"""Reading the head and the variables of a comprehension: the `count(i < j:` of `count(i < j: ...)`."""

from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import (
    COMPREHENSION_HEADS,
    MAX_VARIABLES,
    Comprehension,
    normalize_variables,
)
from permdb.maths.maps.registry import format_word
from permdb.maths.notation.scanner import NAME_REGEX, Scanner

_EXAMPLES = {"count": "count(i < j: p[i] > p[j])", "all": "all(i: p[i] != i)", "any": "any(i: p[i] = i)"}


def read_comprehension_head(scanner: Scanner) -> str | None:
    """Consume the start of a comprehension, such as `count(`, and return its name; None if none follows.

    Without a colon after it, max, min or the name of a user's map starts a call, and any other is an error.
    """
    match = scanner.peek(rf"({'|'.join(COMPREHENSION_HEADS)})\s*\((?=(?P<variables>[^():\\]*:)?)")
    if not match:
        return None
    head = match[1].lower()
    if not match["variables"] and head in ("max", "min", *scanner.maps):
        return None
    scanner.take(r"\w+\s*\(")
    if not match["variables"]:
        example = _EXAMPLES.get(head, f"{head}(i: i if p[i] > p[i+1])")
        scanner.fail(f"{head} needs its variables and a colon, as in {example}")
    return head


def read_variables(scanner: Scanner) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """Read a comprehension's variables and its colon; return them and the links ("<", "<=", ",") between."""
    variables: list[str] = []
    links: list[str] = []
    while True:
        start = scanner.position
        name = scanner.expect(NAME_REGEX, "a variable, such as i")[0].lower()
        if len(name) > 1 or not name.isalpha() or name in "np":
            scanner.fail("a variable is one letter other than n and p", start)
        if name in variables:
            scanner.fail(f"{name} is already a variable of this form", start)
        if len(scanner.variables) + len(variables) == MAX_VARIABLES:
            scanner.fail(f"forms inside one another have at most {MAX_VARIABLES} variables in all", start)
        variables.append(name)
        link = scanner.take("<=|[<≤,]")
        if not link:
            scanner.expect(":", "':', or a further variable after ',', '<' or '<='")
            return tuple(variables), tuple(links)
        links.append(link[0].replace("≤", "<="))


def rename_if_shadowing(comprehension: Comprehension) -> Comprehension:
    """Rename a comprehension's variables if one of them would hide a map in its printed form.

    For example `des.inverse` is printed as `des.i`, which could not be read back where i is a variable.
    """
    printed_maps: set[str] = set()
    for node in comprehension.walk():
        words = (node.word,) if isinstance(node, x.SymmetryImage) else node.words
        for word in words:
            printed_maps.update(format_word(word).split("."))
    if printed_maps.intersection(comprehension.variables):
        return normalize_variables(comprehension)
    return comprehension
