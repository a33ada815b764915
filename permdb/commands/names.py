"""The names that users may give to columns and tables."""

import re

from permdb.errors import PermdbError
from permdb.maths.expressions import nodes as x
from permdb.session import Session


def checked_name(session: Session, name: str) -> str:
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


def uses(session: Session, expression: x.Expression, name: str) -> bool:
    """Whether it depends on the user's column of this name, and not on a built-in that the column hides."""
    return any(node is session.names[name] for node in expression.walk())


def require_unused(session: Session, name: str) -> None:
    if users := [
        each for each in session.added_names if each != name and uses(session, session.names[each], name)
    ]:
        raise PermdbError(f"{name} is used by {', '.join(users)}; drop that first")
