"""drop: removing an added column or a grown table."""

from permdb.engine.context import Context
from permdb.errors import PermdbError
from permdb.loaders.added import drop_column
from permdb.maths.classes import BUILT_IN_NAMES
from permdb.maths.notation.scanner import suggestion
from permdb.questions.add import TAKEN
from permdb.questions.grow import grown_tables
from permdb.questions.names import require_unused
from permdb.schema.quoting import identifier


def drop(context: Context, name: str) -> None:
    """Remove an added class or statistic, or a grown table."""
    store, name = context.database, str(name).lower()
    added, grown = context.added, grown_tables(context)
    if name in added:
        require_unused(context, name)
        drop_column(store, name)
    elif name in grown:
        with store.transaction():
            store.execute(f"DROP TABLE {identifier(name)}")
    elif name in (*TAKEN, *BUILT_IN_NAMES):
        raise PermdbError(f"{name} is built in and cannot be dropped")
    else:
        hint = suggestion(name, added + grown)
        raise PermdbError(f"no added class, added statistic or grown table is called {name!r:.70}{hint}")
