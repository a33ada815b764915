"""Generating trees, their rewriting systems, and the bijections that follow from them.

"The paper" is M. Bouvel and O. Guibert, "Enumeration of permutations sorted with two passes through a stack
and D8 symmetries" (arXiv 1210.5967). docs/paper.md states its rules.
"""
