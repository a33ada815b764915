"""Checks that an expression which has just been read is of the type that its place in the text needs.

Each function takes the position `start` at which the expression began, and its error points there.
"""

import re

from permdb.maths.expressions import nodes as x
from permdb.maths.notation.scanner import Scanner

_EXAMPLE_VALUES = {"number": "2", "set": "{1,3}", "partition": "(3,2)"}


def require_stat(scanner: Scanner, expression: x.Expression, start: int) -> x.Stat:
    """Return the expression if it is a statistic of any kind, and otherwise raise a NotationError."""
    if not isinstance(expression, x.Stat):
        scanner.fail("expected a statistic, found a class", start)
    return expression


def require_number(scanner: Scanner, expression: x.Expression, start: int) -> x.Stat:
    """Return the expression if it is a statistic whose values are numbers, or raise a NotationError."""
    stat = require_stat(scanner, expression, start)
    if stat.kind != "number":
        scanner.fail(f"{stat} is a {stat.kind}, not a number", start)
    return stat


def require_class(scanner: Scanner, expression: x.Expression, start: int) -> x.Class:
    """Return the expression if it is a class, or raise a NotationError that shows how to make it one."""
    if not isinstance(expression, x.Class):
        stat = require_stat(scanner, expression, start)
        # The digits are taken from the text, so that 0231 keeps its 0.
        digits = re.search("[0-9]+", scanner.text[start:]) if isinstance(stat, x.Constant) else None
        example = f"Av({digits[0]})" if digits else f"{stat} = {_EXAMPLE_VALUES[stat.kind]}"
        scanner.fail(f"expected a class such as {example[:60]}, found a {stat.kind}", start)
    return expression
