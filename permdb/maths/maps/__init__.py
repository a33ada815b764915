"""Maps from permutations to permutations.

Each is one function on blocks, whose docstring is its definition.
"""

from importlib import import_module

for _module in ("operators", "classical", "paper"):  # in the order in which `permdb maps` lists them
    import_module(f"{__name__}.{_module}")
