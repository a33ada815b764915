"""What a connection holds that closing it would lose."""

from contextlib import suppress

import duckdb

from permdb.schema.connection import Connection

ConnectionState = frozenset[tuple[str, ...]]

_QUERY = """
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
_TRANSACTION = "SELECT system.main.txid_current()"


def read_connection_state(connection: Connection) -> ConnectionState:
    """Empty if DuckDB will not say, as when access to files is switched off."""
    with suppress(duckdb.Error):
        return frozenset(connection.execute(_QUERY).fetchall())
    return frozenset()


def has_new_state(connection: Connection, before: ConnectionState) -> bool:
    """Whether it is in a transaction, or may hold anything that it did not hold before."""
    try:
        first, second = (connection.execute(_TRANSACTION).fetchall() for _ in range(2))
    except duckdb.Error:  # as in a transaction that has failed
        return True
    return first == second or not (now := read_connection_state(connection)) or not now <= before
