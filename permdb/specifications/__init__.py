"""Specifications: finite descriptions of a class that hold for every size.

`rules/` finds succession rules, and counts by them. docs/specifications.md has examples.
"""
