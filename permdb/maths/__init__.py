"""The mathematical definitions: maps, statistics, patterns and classes, and the notation for them."""
