"""Putting names and values into SQL so that they stay names and values."""

from collections.abc import Iterable


def identifier(name: str) -> str:
    return '"' + name.replace('"', '""') + '"'


def literal(value: object) -> str:
    if value is None:
        return "NULL"
    if isinstance(value, bool | int):
        return str(value).lower()
    if isinstance(value, list):
        return f"[{', '.join(map(literal, value))}]"
    return "'" + str(value).replace("'", "''") + "'"


def format_sql_rows(values: Iterable[Iterable[object]]) -> str:
    """The rows of a VALUES clause."""
    return ",\n".join(f"({', '.join(map(literal, row))})" for row in values)
