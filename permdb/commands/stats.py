"""stats: the named statistics."""

import polars as pl

from permdb.maths.statistics.notation_definitions import NOTATION_DEFINITIONS
from permdb.schema import catalogs
from permdb.session import Session


def statistics(session: Session) -> pl.DataFrame:
    spellings = {name: text for name, text in NOTATION_DEFINITIONS.items() if name not in session.added_names}
    spellings |= {
        each.column.name: each.definition for each in session.added_columns if each.source == "notation"
    }
    return pl.DataFrame(
        [(*row, spellings.get(str(row[0]))) for row in catalogs.statistics(session.added_columns)],
        ["name", "definition", "findstat", "stored", "notation"],
        orient="row",
    )
