"""Φ, Ψ and Θ as maps.

They walk generating trees, which evaluate classes, so those are loaded on first use.
"""

from permdb.maths.blocks import Block
from permdb.maths.maps.registry import register_map


def _walk(name: str, p: Block, backwards: bool = False) -> Block:
    from permdb.maths.trees.bijections import BIJECTIONS

    (found,) = (each for each in BIJECTIONS if each.name == name)
    return found.backward(p) if backwards else found.forward(p)


@register_map(domain="Id(SS)", codomain="Id(SrS)", inverse=lambda p: _walk("phi", p, backwards=True))
def phi(p: Block) -> Block:
    """Φ: the k-th child of a node goes to the k-th child of its image, in the rightmost trees."""
    return _walk("phi", p)


@register_map(
    domain="Id(SiS)", codomain="Av(2-14-3, 2-41-3)", inverse=lambda p: _walk("psi", p, backwards=True)
)
def psi(p: Block) -> Block:
    """Ψ: the k-th child goes to the k-th child, from the smallest tree to the largest tree."""
    return _walk("psi", p)


@register_map(
    domain="Id(SiS)", codomain="Av(2-41-3, 3-14-2)", inverse=lambda p: _walk("theta", p, backwards=True)
)
def theta(p: Block) -> Block:
    """Θ: Ψ, then i∘r, then the Baxter permutation with the same twin trees."""
    return _walk("theta", p)
