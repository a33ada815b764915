"""Grammars, which describe a class with a classical basis by a system of equations.

Terms:

- A *strip* is a set of permutations whose values are cut into *rows*, none of them empty, and that avoid
  some *obstructions*: patterns in which each letter must lie in a given row.
- An *unknown* is the generating function of a strip. The variable x marks every entry, and the *catalytic*
  variable y marks the entries of some rows.
- A *placement* takes one extreme entry out of a strip, which leaves a grid of cells in two columns. If, for
  each choice of the empty cells, the others fall into independent strips, that gives a sum of products.
- A *fusion* applies to neighbouring rows that no obstruction tells apart. They are one row cut into pieces,
  which gives a divided difference in y.

Finding a grammar, in the order in which to read the files:

- `gridded` has the obstructions, and `strips` the unknowns.
- `equations` makes placements and fusions, with `factoring` to find the independent strips.
- `search` chooses an equation for each unknown, until no new unknown appears.

Using a grammar:

- `certificates` writes out its proof, and `checker` verifies that without using any other module.
- `translation` turns it into a system of equations, by which it is counted and solved.
- `formatting` prints it, and `pictures` draws its strips.
"""
