"""The `stats` command, which lists the named statistics."""

import polars as pl

from permdb.maths.statistics.notation_definitions import NOTATION_DEFINITIONS
from permdb.schema import catalogs
from permdb.session import Session


def list_statistics(session: Session) -> pl.DataFrame:
    """Return a row for each built-in or added statistic, with its definition in words and in the notation."""
    notations = {name: text for name, text in NOTATION_DEFINITIONS.items() if name not in session.added_names}
    for added in session.added_columns:
        if added.source == "notation":
            notations[added.column.name] = added.definition
    rows = [(*row, notations.get(str(row[0]))) for row in catalogs.statistics(session.added_columns)]
    return pl.DataFrame(rows, ["name", "definition", "findstat", "stored", "notation"], orient="row")
