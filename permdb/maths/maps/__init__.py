"""Maps from permutations to permutations.

Each is one function on blocks, whose docstring is its definition.
"""

from importlib import import_module

# In the order in which `permdb maps` lists them.
for _module in ("operators", "machines", "classical", "paper"):
    import_module(f"{__name__}.{_module}")
