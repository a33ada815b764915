"""What the TUI shows of specifications, succession rules and Wilf surveys."""

from typing import NamedTuple

import polars as pl

from permdb.commands.kept_formulas import find_kept_theorem
from permdb.commands.prove import Theorem, prove
from permdb.commands.spec import find_rewriting_system, find_specification
from permdb.errors import (
    CancelledError,
    DisagreementError,
    NoProofError,
    PermdbError,
    TooLargeError,
    format_reasons,
)
from permdb.maths.expressions import nodes as x
from permdb.session import Session
from permdb.specifications.rules.rewriting import FoundSystem

_RULE_SECONDS = 3  # The Tree view looks for a rule unasked, so it soon gives up.
_GROUP_PROOF_SECONDS = 2  # The Wilf view gives the proof for the row under the cursor so long.


class Line(NamedTuple):
    """A line of text, which is dimmed if it is a `remark` on other lines."""

    text: str
    is_remark: bool = False


def describe_specification(cls: x.Class) -> list[Line]:
    """Find a specification as `spec` does, and return its lines, or else the reason that there is none."""
    try:
        proved = find_specification(cls)
    except NoProofError as error:
        return [Line(f"No specification: {format_reasons(error)}.")]
    lines = [Line(remark, is_remark=True) for remark in proved.format_remarks()]
    for name, rule, meaning in proved.make_rows().select("name", "rule", "meaning").rows():
        lines.append(Line(f"root: {rule}" if name == "root" else rule))
        if meaning:
            lines.append(Line(f"  {meaning}", is_remark=True))
    return lines


def find_tree_rule(cls: x.Class, insertion: str) -> FoundSystem | str:
    """Return the succession rule of a class under one insertion, or else a sentence on why there is none."""
    try:
        return find_rewriting_system(cls, (), insertion, _RULE_SECONDS)
    except (CancelledError, DisagreementError, TooLargeError):
        raise
    except NoProofError as error:
        return f"Not proved: {format_reasons(error)}."
    except PermdbError:  # A class with a condition has no rule that counts all its nodes.
        return "No succession rule labels just these nodes. Try t in the Classes view."


def _describe_function(theorem: Theorem) -> str:
    row = theorem.make_rows().filter(pl.col("kind").is_in(["rational", "algebraic"])).row(0, named=True)
    return f"Proved, from n = {theorem.first}: {row['solved'] or row['formula']}"


def describe_proved_function(session: Session, cls: x.Class) -> str:
    """State the kept or quickly proved generating function of a class, or say that there is none."""
    try:
        return _describe_function(find_kept_theorem(session, cls, ()) or prove(cls, (), _GROUP_PROOF_SECONDS))
    except (NoProofError, TooLargeError):
        return "No quick proof was found. Open the class and press g for a formula."
