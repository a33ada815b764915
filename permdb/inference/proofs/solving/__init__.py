"""Solving a system of equations for the minimal polynomial of its generating function, by elimination.

A *symbol* names a power series in x, whose coefficients are polynomials in the q's and in t = y - 1. A
*relation* is a polynomial in those variables and some symbols that is 0 at the symbols' series. The equations
of the system are relations, and there are just three ways to get another:

1. Any sum of multiples of relations is one. That covers resultants and remainders.
2. If a relation is a product, and the first terms show that some factors are not 0, the others are one.
3. The kernel method: if D·H = N for a series H, then N is a multiple of D, which `kernels.py` spells out.
   A relation that is not linear takes that form when it is differentiated by t.

So whatever is found is a theorem, and agreement of terms is never used as evidence. In the end one relation
has only the wanted function, and is irreducible. A system that defeats these steps is left unsolved.

- `polynomials` has the arithmetic, and `symbols` the series and step 2.
- `elimination` brings relations into triangular form, and `towers` keeps what is solved.
- `kernels` has step 3, and `systems` goes through a system part by part.
"""
