"""Counting without listing: prefixes that have the same future are merged into one state.

These states know every unused value. `threats` says what matters about a prefix, `graph` builds the states,
and `weights` counts the paths through them.
"""
