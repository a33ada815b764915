"""drop: removing an added column, a grown table, or kept results."""

from permdb.commands.add import TAKEN
from permdb.commands.grow import grown_tables
from permdb.commands.names import require_unused
from permdb.counting.cache import CacheKey
from permdb.errors import NotationError, PermdbError
from permdb.loaders.column_changes import drop_column
from permdb.maths.classes import BUILT_IN_NAMES
from permdb.maths.expressions.normal_form import find_opaque_node
from permdb.maths.notation.scanner import suggest_name
from permdb.monitor import note
from permdb.schema import kept
from permdb.schema.quoting import identifier
from permdb.session import Session


def _kept_classes(session: Session, text: str) -> list[str]:
    """The classes whose kept results answer for this one: itself, and those symmetric to it."""
    classes = kept.select_classes(session.require_store())
    if text in classes:  # as the views show it, whatever its words have come to mean
        family = classes[text][0]
    else:
        try:
            cls = session.parse_class(text)
        except NotationError:
            if "(" in text:
                raise
            return []
        family = "" if find_opaque_node([cls]) else CacheKey(cls).family
    return [name for name, (own, _) in classes.items() if own == family]


def drop(session: Session, given: str) -> None:
    """Remove an added class or statistic, a grown table, or kept results."""
    store, text = session.require_store(), str(given)
    name, added, grown = text.lower(), session.added_names, grown_tables(session)
    if name in added:
        require_unused(session, name)
        staying = _kept_classes(session, name)
        drop_column(store, name)
        if staying:
            note(f"The results kept under its definition stay; to remove them, drop {staying[0]}.")
    elif name in grown:
        with store.transaction():
            store.execute(f"DROP TABLE {identifier(name)}")
    elif name in kept.VIEWS and session.has_kept_results:
        kept.delete(store, kept.select_classes(store), counts=name == "kept_counts")
    elif classes := _kept_classes(session, text):
        kept.delete(store, classes)
        note(f"Removed the kept results of {' and '.join(classes)}.")
    elif name in (*TAKEN, *BUILT_IN_NAMES):
        raise PermdbError(f"{name} is built in and cannot be dropped")
    elif name in kept.VIEWS or "(" in text:
        raise PermdbError(f"nothing is kept for {text!r:.70}")
    else:
        hint = suggest_name(name, added + grown)
        raise PermdbError(f"no added class, added statistic or grown table is called {name!r:.70}{hint}")
