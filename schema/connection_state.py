"""Finding the *state* of a connection: the temporary objects and settings that closing it would lose."""

from contextlib import suppress

import duckdb

from permdb.schema.connection import Connection

ConnectionState = frozenset[tuple[str, ...]]  # Each item is a kind and a name, such as ("table", "t").

_STATE_QUERY = """
    SELECT 'table', table_name FROM system.main.duckdb_tables() WHERE temporary
    UNION ALL SELECT 'view', view_name FROM system.main.duckdb_views() WHERE temporary AND NOT internal
    UNION ALL SELECT 'sequence', sequence_name FROM system.main.duckdb_sequences() WHERE temporary
    UNION ALL SELECT 'macro', function_name FROM system.main.duckdb_functions() WHERE database_name = 'temp'
    UNION ALL SELECT 'type', type_name FROM system.main.duckdb_types()
        WHERE database_name = 'temp' AND NOT internal AND NOT starts_with(type_name, '__pivot_enum')
    UNION ALL SELECT 'variable', concat(name, '=', value) FROM system.main.duckdb_variables()
    UNION ALL SELECT 'setting', concat(name, '=', value) FROM system.main.duckdb_settings()
    UNION ALL SELECT 'prepared', name FROM system.main.duckdb_prepared_statements()
    UNION ALL SELECT 'database', database_name FROM system.main.duckdb_databases()
    UNION ALL SELECT 'secret', name FROM system.main.duckdb_secrets() WHERE NOT persistent
    UNION ALL SELECT 'extension', extension_name FROM system.main.duckdb_extensions() WHERE loaded
"""
_TRANSACTION_ID_QUERY = "SELECT system.main.txid_current()"


def read_connection_state(connection: Connection) -> ConnectionState:
    """Return the connection's temporary objects, settings, attached databases and loaded extensions.

    The result is empty if DuckDB refuses to list them, as when access to files is switched off.
    """
    with suppress(duckdb.Error):
        return frozenset(connection.execute(_STATE_QUERY).fetchall())
    return frozenset()


def has_new_state(connection: Connection, before: ConnectionState) -> bool:
    """Tell whether the connection is in a transaction, or may hold something that is not in `before`."""
    try:
        first_id = connection.execute(_TRANSACTION_ID_QUERY).fetchall()
        second_id = connection.execute(_TRANSACTION_ID_QUERY).fetchall()
    except duckdb.Error:  # This happens in a transaction that has failed.
        return True
    if first_id == second_id:  # Outside a transaction, each statement gets a new id.
        return True
    state = read_connection_state(connection)
    return not state or not state <= before  # A state that cannot be read may hold anything.
