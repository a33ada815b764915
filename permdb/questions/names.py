"""The names that users may give to columns and tables."""

import re

from permdb.engine.context import Context
from permdb.errors import PermdbError


def checked_name(context: Context, name: str) -> str:
    if not isinstance(name, str) or not re.fullmatch(r"[A-Za-z][A-Za-z0-9_]{0,59}", name):
        raise PermdbError(
            f"{name!r:.70} cannot be a name: use a letter followed by up to 59 letters, digits or underscores"
        )
    name = name.lower()
    query = "FROM duckdb_keywords() WHERE keyword_name = ? AND keyword_category <> 'unreserved'"
    if context.database.execute(query, [name]):
        raise PermdbError(f"{name!r} cannot be a name: it is an SQL keyword")
    if name.startswith("permdb_"):
        raise PermdbError(f"{name!r} cannot be a name: permdb_ marks permdb's own storage")
    return name
