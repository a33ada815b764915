"""Checking the names that users give to columns and tables, and which columns depend on a name."""

import re

from permdb.errors import PermdbError
from permdb.maths.expressions import nodes as x
from permdb.session import Session


def parse_name(session: Session, name: str) -> str:
    """Return a name for a new column or table in lower case, or raise PermdbError if it cannot be one."""
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
        raise PermdbError(
            f"{name!r:.70} cannot be a name: use a letter followed by up to 59 letters, digits or underscores"
        )
    name = name.lower()
    query = "FROM duckdb_keywords() WHERE keyword_name = ? AND keyword_category <> 'unreserved'"
    if session.require_store().execute(query, [name]):
        raise PermdbError(f"{name!r} cannot be a name: it is an SQL keyword")
    if name.startswith("permdb_"):
        raise PermdbError(f"{name!r} cannot be a name: permdb_ marks permdb's own storage")
    return name


def depends_on_column(session: Session, expression: x.Expression, name: str) -> bool:
    """Tell whether an expression uses the added column of this name, rather than a built-in that it hides."""
    return any(node is session.names[name] for node in expression.walk())


def require_unused(session: Session, name: str) -> None:
    """Raise PermdbError if the definition of another added column uses the added column of this name."""
    others = (other for other in session.added_names if other != name)
    if dependents := [other for other in others if depends_on_column(session, session.names[other], name)]:
        raise PermdbError(f"{name} is used by {', '.join(dependents)}; drop that first")
