"""The `classes` command, which lists the named classes."""

from collections.abc import Iterable

import polars as pl

from permdb.maths.expressions import nodes as x
from permdb.schema import catalogs
from permdb.session import Session

# The TUI lists the classes under these headings, in this order.
_GROUPS = ("Everything", "Yours", "Kept", "Sorted", "Families", "Classical patterns", "Dashed and barred")


def list_classes(session: Session) -> pl.DataFrame:
    """Return a row for each built-in or added class, with its definition and whether it is stored."""
    return pl.DataFrame(
        catalogs.classes(session.added_columns), ["name", "definition", "description", "stored"], orient="row"
    )


def _choose_group(session: Session, name: str, body: x.Expression) -> str:
    """Return the heading under which to list the named class whose definition is `body`."""
    if name in session.added_names:
        return "Yours"
    if isinstance(body, x.SortedBy):
        return "Sorted"
    if not name.startswith("av_") or not isinstance(body, x.Avoid):
        return "Families"
    return "Classical patterns" if body.patterns[0].kind == "classical" else "Dashed and barred"


def group_classes(session: Session, kept: Iterable[str] = ()) -> dict[str, str]:
    """Map each named class and each of the `kept` classes to its heading, in the order of the headings."""
    groups = dict.fromkeys(kept, "Kept") | {"all": "Everything"}
    for name, expression in session.names.items():
        if isinstance(expression, x.NamedClass):
            groups[name] = _choose_group(session, name, expression.body)
    return dict(sorted(groups.items(), key=lambda item: _GROUPS.index(item[1])))
