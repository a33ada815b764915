"""Putting names and values into SQL so that they stay names and values."""

from collections.abc import Iterable


def identifier(name: str) -> str:
    """Quote a name for use as an SQL identifier."""
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> str:
    """Format None, a boolean, an integer or a list as an SQL literal, and anything else as quoted text."""
    if value is None:
        return "NULL"
    if isinstance(value, bool | int):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return "'" + str(value).replace("'", "''") + "'"


def format_sql_rows(rows: Iterable[Iterable[object]]) -> str:
    """Format rows of values as the body of a VALUES clause."""
    return ",\n".join(f"({', '.join(map(literal, row))})" for row in rows)
