"""The bijections Φ, Ψ and Θ of `permdb.maths.trees.bijections`, registered as maps."""

from permdb.maths.blocks import Block
from permdb.maths.maps.registry import register_map


def _apply_bijection(name: str, p: Block, *, backward: bool = False) -> Block:
    """Return the images of a block under the bijection "phi", "psi" or "theta", or under its inverse."""
    # Generating trees evaluate classes, which in turn need the maps, so they are loaded on first use.
    from permdb.maths.trees.bijections import BIJECTIONS

    bijection = next(bijection for bijection in BIJECTIONS if bijection.name == name)
    return bijection.backward(p) if backward else bijection.forward(p)


@register_map(
    domain="Id(SS)", codomain="Id(SrS)", inverse=lambda p: _apply_bijection("phi", p, backward=True)
)
def phi(p: Block) -> Block:
    """Φ, onto Id(SrS): send the k-th child of a node to the k-th child of its image, in the generating trees
    that insert a rightmost entry.
    """
    return _apply_bijection("phi", p)


@register_map(
    domain="Id(SiS)",
    codomain="Av(2-14-3, 2-41-3)",
    inverse=lambda p: _apply_bijection("psi", p, backward=True),
)
def psi(p: Block) -> Block:
    """Ψ, onto Av(2-14-3, 2-41-3): send the k-th child of a node to the k-th child of its image, from the
    generating tree that inserts a smallest entry to the one that inserts a largest.
    """
    return _apply_bijection("psi", p)


@register_map(
    domain="Id(SiS)",
    codomain="Av(2-41-3, 3-14-2)",
    inverse=lambda p: _apply_bijection("theta", p, backward=True),
)
def theta(p: Block) -> Block:
    """Θ, onto the Baxter permutations: apply Ψ, then i∘r, then take the Baxter permutation with the same twin
    trees.
    """
    return _apply_bijection("theta", p)
