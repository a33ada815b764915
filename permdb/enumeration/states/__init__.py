"""Counting without listing: prefixes that have the same future are merged into one state.

`terms` describes a class by patterns, `threats` says what matters about a prefix, `graph` builds the states,
and `weights` counts the paths through them, by the statistics of `steps`.
"""
