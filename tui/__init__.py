"""The terminal UI. It shows what `permdb.commands` answers, and holds no mathematics or SQL of its own."""
