"""Maps from permutations to permutations.

A map is a function from a block to a block, registered with `registry.register_map`. Its docstring is the
definition that users see, in `permdb maps` and in the manual.
"""

from importlib import import_module

# Importing a module registers its maps, so this is the order in which `permdb maps` lists them.
for _module in ("operators", "machines", "classical", "paper"):
    import_module(f"{__name__}.{_module}")
