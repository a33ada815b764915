"""classes: the named classes."""

from collections.abc import Iterable

import polars as pl

from permdb.maths.expressions import nodes as x
from permdb.schema import catalogs
from permdb.session import Session

_GROUPS = ("Everything", "Yours", "Kept", "Sorted", "Families", "Classical patterns", "Dashed and barred")


def classes(session: Session) -> pl.DataFrame:
    return pl.DataFrame(
        catalogs.classes(session.added_columns), ["name", "definition", "description", "stored"], orient="row"
    )


def grouped(session: Session, kept: Iterable[str] = ()) -> dict[str, str]:
    """The group of each named or kept class, in the order of the groups."""

    def group(name: str, body: x.Expression) -> str:
        if name in session.added_names:
            return "Yours"
        if isinstance(body, x.SortedBy):
            return "Sorted"
        if not name.startswith("av_") or not isinstance(body, x.Avoid):
            return "Families"
        return "Classical patterns" if body.patterns[0].kind == "classical" else "Dashed and barred"

    found = (
        dict.fromkeys(kept, "Kept")
        | {"all": "Everything"}
        | {
            name: group(name, each.body)
            for name, each in session.names.items()
            if isinstance(each, x.NamedClass)
        }
    )
    return dict(sorted(found.items(), key=lambda item: _GROUPS.index(item[1])))
