"""Succession rules, which describe the generating tree of a class by labels.

The tree has a node for each member, whose children come from appending one entry on the right. The other
three insertions are this one in a symmetric class.

Terms:

- A *site* is a gap between the values of a node. It is *open* if later entries may lie in it, and *active* if
  the very next entry may.
- An *obstruction* is the rest of a pattern, with each letter in a site, that later entries must not complete.
- A *run* is a stretch of open sites that the obstructions treat alike. It is *single*, which is exactly one
  site, or *variable*, which is any number of sites, none included.
- A *type* is a row of runs with its obstructions. They name runs and not sites, so one type describes nodes
  with any number of sites.
- A *label* is a type together with the length of each variable run. These lengths are its *parameters*.
- A *production* gives the child at a single run, or the children at all the sites of a variable run.

Finding a rule, in the order in which to read the files:

- `obstructions` writes an obstruction in terms of runs, and says what an entry does to it.
- `node_types` tells when runs can be joined, and when one type is a special case of another.
- `children` finds the children of a type, and `search` goes on until no new type appears.
- `rule` is the result as plain data. `simplifying` merges its types and parameters, by `label_maps`.

Using a rule:

- `certificates` writes out its proof, and `checker` verifies that without using any other module.
- `counting` counts by it, with the arrays of `label_tables`.
- `translation` turns it into a system of equations, if its labels have one parameter.
- `isomorphisms` matches it with another rule.
- `formatting` prints it, and `meanings` says what its labels count, from the permutations of `nodes`.
- `rewriting` offers it as a `RewritingSystem`.
"""
