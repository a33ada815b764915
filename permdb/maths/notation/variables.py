"""Reading what a form ranges over: the `i < j:` of `count(i < j: ...)`."""

from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.comprehensions import (
    COMPREHENSION_HEADS,
    MAX_VARIABLES,
    Comprehension,
    normalize_variables,
)
from permdb.maths.maps.registry import format_word
from permdb.maths.notation.scanner import Scanner

_EXAMPLES = {"count": "count(i < j: p[i] > p[j])", "all": "all(i: p[i] != i)", "any": "any(i: p[i] = i)"}


def read_comprehension_head(scanner: Scanner) -> str | None:
    """Take `count(` or its like, if a form follows. With no colon, max, min and users' maps are no forms."""
    if not (found := scanner.peek(rf"({'|'.join(COMPREHENSION_HEADS)})\s*\((?=([^():\\]*:)?)")):
        return None
    head = found[1].lower()
    if not found[2]:
        if head in ("max", "min", *scanner.maps):
            return None
        example = _EXAMPLES.get(head, f"{head}(i: i if p[i] > p[i+1])")
        scanner.take(r"\w+\s*\(")
        scanner.fail(f"{head} needs its variables and a colon, as in {example}")
    scanner.take(r"\w+\s*\(")
    return head


def read_variables(scanner: Scanner) -> tuple[tuple[str, ...], tuple[str, ...]]:
    """The variables and the links between them, up to the colon."""
    variables, links = list[str](), list[str]()
    while True:
        start, name = scanner.position, scanner.expect(r"[^\W\d]\w*", "a variable, such as i")[0].lower()
        if len(name) > 1 or not name.isalpha() or name in "np":
            scanner.fail("a variable is one letter other than n and p", start)
        if name in variables:
            scanner.fail(f"{name} is already a variable of this form", start)
        if len(scanner.variables) + len(variables) == MAX_VARIABLES:
            scanner.fail(f"forms inside one another have at most {MAX_VARIABLES} variables in all", start)
        variables.append(name)
        if not (link := scanner.take("<=|[<≤,]")):
            scanner.expect(":", "':', or a further variable after ',', '<' or '<='")
            return tuple(variables), tuple(links)
        links.append(link[0].replace("≤", "<="))


def rename_if_shadowing(form: Comprehension) -> Comprehension:
    """With other letters if need be, so that it prints back: `des.inverse` is printed `des.i`."""
    words = (
        word
        for node in form.walk()
        for word in ([node.word] if isinstance(node, x.SymmetryImage) else node.words)
    )
    printed = {letter for word in words for letter in format_word(word).split(".")}
    return normalize_variables(form) if printed.intersection(form.variables) else form
