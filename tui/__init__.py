"""The terminal UI. It shows the answers of `permdb.commands`, and holds no mathematics or SQL of its own."""
