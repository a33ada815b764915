"""The bijections Φ, Ψ and Θ, which come from pairs of generating trees of the same shape."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass

import numpy as np

from permdb.maths.blocks import Block, block_of, to_tuples
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch
from permdb.maths.maps.domains import require_members
from permdb.maths.maps.operators import apply_word
from permdb.maths.maps.registry import RegisteredMap
from permdb.maths.notation import parse_class
from permdb.maths.patterns.pattern import Pattern
from permdb.maths.perm import Perm
from permdb.maths.trees.paper import AVOIDERS_TREE, SIS_TREE, SRS_TREE, SS_TREE, PaperTree
from permdb.maths.trees.twins import baxter_twin, twisted_twin

_BAXTER = "Av(2-41-3, 3-14-2)"
# Baxter twins are computed for this many permutations at a time, to keep the working arrays small.
_TWIN_CHUNK_PERMS = 1 << 16


def _parse_basis(text: str) -> tuple[Pattern, ...]:
    """Return the patterns of a class that is written as Av(...)."""
    cls = parse_class(text, {})
    assert isinstance(cls, x.Avoid)
    return cls.patterns


def _map_between_trees(p: Block, source: PaperTree, target: PaperTree) -> Block:
    """Return the nodes of `target` that lie where the permutations lie in `source`.

    Raise a PermdbError if a permutation is not in the class of `source`.
    """
    is_member = Batch(p).holds(source.tree.cls)
    require_members(p, is_member, source.class_texts[0], _parse_basis(source.class_texts[-1]))
    return source.tree.map_nodes(p, target.tree)


def _avoiders_to_baxter(p: Block) -> Block:
    """Send members of Av(2-14-3, 2-41-3) to Baxter permutations: apply i∘r, and take the Baxter twin."""
    chunks = (p[:, start : start + _TWIN_CHUNK_PERMS] for start in range(0, p.shape[1], _TWIN_CHUNK_PERMS))
    return np.concatenate([baxter_twin(apply_word("ir", chunk)) for chunk in chunks], axis=1)


def _baxter_to_avoiders(p: Block) -> Block:
    """Send Baxter permutations to Av(2-14-3, 2-41-3): take the twisted Baxter twin, and apply r∘i.

    Raise a PermdbError if a permutation is not Baxter.
    """
    require_members(p, Batch(p).holds(parse_class(_BAXTER, {})), "baxter", _parse_basis(_BAXTER))
    return apply_word("ri", block_of(map(twisted_twin, to_tuples(p)), len(p)))


@dataclass(frozen=True)
class Bijection(RegisteredMap):
    """A size-preserving bijection between two classes whose generating trees have the same shape.

    It sends the k-th child of a node to the k-th child of the node's image, and then applies `finish`. Call
    it on a permutation of size up to 255, or give it to a method of `Database` that takes a map. There are
    three:

    - `permdb.PHI` (Φ) maps Id(SS) onto Id(SrS), and preserves the fifteen statistics that refine
      `permdb.R_PHI`.
    - `permdb.PSI` (Ψ) maps Id(SiS) onto Av(2-14-3, 2-41-3), and sends lmax to lmin.
    - `permdb.THETA` (Θ) maps Id(SiS) onto the Baxter permutations. It applies Ψ, then i∘r, and then takes the
      Baxter permutation with the same twin trees. `permdb verify theta` checks that it preserves des, lmax
      and comp.

    Parameters
    ----------
    name : str
        The name of the map in the notation, such as "phi".
    symbol : str
        Its Greek letter.
    source, target : PaperTree
        The generating tree of the domain, and the tree that its nodes are sent to.
    finish : callable, optional
        A bijection on blocks that is applied to the nodes of `target`. The default changes nothing.
    start : callable, optional
        The inverse of `finish`, with which the inverse bijection begins.

    Examples
    --------
    >>> from permdb import PHI, PSI, THETA
    >>> PHI("1342"), PSI("2314"), THETA.inverse(THETA("2413"))
    (Perm('2341'), Perm('3241'), Perm('2413'))
    >>> THETA("2413").is_in("baxter")
    True
    """

    name: str
    symbol: str
    source: PaperTree
    target: PaperTree
    finish: Callable[[Block], Block] = np.asarray
    start: Callable[[Block], Block] = np.asarray

    def __repr__(self) -> str:
        return f"<bijection {self.name}>"

    def __call__(self, perm: Perm | str) -> Perm:
        """Return the image of one permutation.

        Parameters
        ----------
        perm : Perm or str
            A member of the domain, as anything that `Perm` accepts.

        Returns
        -------
        Perm
            Its image, which has the same size.

        Raises
        ------
        PermdbError
            If `perm` is not a permutation, or not in the domain. In the second case the message shows an
            occurrence of a forbidden pattern.

        Examples
        --------
        >>> from permdb import PHI
        >>> PHI("12453")
        Perm('23451')
        >>> PHI("2341")  # doctest: +ELLIPSIS
        Traceback (most recent call last):
        permdb.errors.PermdbError: 2341 is not in Id(SS): the entries 2 3 4 1 ... form 2341
        """
        return Perm.unchecked(to_tuples(self.forward(Perm(perm).batch.p))[0])

    def inverse(self, perm: Perm | str) -> Perm:
        """Return the preimage of one permutation.

        Parameters
        ----------
        perm : Perm or str
            A member of the class that the bijection maps onto, as anything that `Perm` accepts.

        Returns
        -------
        Perm
            The member of the domain whose image is `perm`.

        Raises
        ------
        PermdbError
            If `perm` is not a permutation, or not in the class that the bijection maps onto.

        Examples
        --------
        >>> from permdb import PSI
        >>> PSI.inverse("3241")
        Perm('2314')
        """
        return Perm.unchecked(to_tuples(self.backward(Perm(perm).batch.p))[0])

    def forward(self, p: Block) -> Block:
        """Return the images of many permutations of one size.

        Parameters
        ----------
        p : numpy.ndarray
            A block of members of the domain: an array of uint8 with one permutation of 1..n in each column.

        Returns
        -------
        numpy.ndarray
            The block of their images, in the same order.

        Raises
        ------
        PermdbError
            If a permutation is not in the domain.

        Examples
        --------
        >>> import numpy as np
        >>> from permdb import PHI
        >>> block = np.array([[1, 3, 4, 2], [3, 1, 4, 2]], np.uint8).T
        >>> PHI.forward(block).T.tolist()
        [[2, 3, 4, 1], [3, 2, 4, 1]]
        """
        return self.finish(_map_between_trees(p, self.source, self.target)) if p.size else p

    def backward(self, p: Block) -> Block:
        """Return the preimages of many permutations of one size.

        Parameters
        ----------
        p : numpy.ndarray
            A block of members of the class that the bijection maps onto: an array of uint8 with one
            permutation of 1..n in each column.

        Returns
        -------
        numpy.ndarray
            The block of their preimages, in the same order.

        Raises
        ------
        PermdbError
            If a permutation is not in the class that the bijection maps onto.

        Examples
        --------
        >>> import numpy as np
        >>> from permdb import PHI
        >>> block = np.array([[2, 3, 4, 1], [3, 2, 4, 1]], np.uint8).T
        >>> PHI.backward(block).T.tolist()
        [[1, 3, 4, 2], [3, 1, 4, 2]]
        """
        return _map_between_trees(self.start(p), self.target, self.source) if p.size else p

    def levels(self, depth: int) -> Iterator[tuple[Block, Block]]:
        """Yield the whole domain together with its image, size by size.

        The two trees have the same shape, so their levels line up and no node has to be looked up.

        Parameters
        ----------
        depth : int
            The largest size. Sizes start at 1.

        Yields
        ------
        members, images : numpy.ndarray
            Two blocks, with one permutation in each column. `members` is in the order of the generating tree,
            and each column of `images` is the image of the same column of `members`.

        Examples
        --------
        >>> from permdb import PSI
        >>> for members, images in PSI.levels(2):
        ...     print(members.T.tolist(), images.T.tolist())
        [[1]] [[1]]
        [[1, 2], [2, 1]] [[2, 1], [1, 2]]
        """
        source_levels, target_levels = self.source.tree.levels(depth), self.target.tree.levels(depth)
        for source, target in zip(source_levels, target_levels, strict=True):
            yield source.p, self.finish(target.p)


PHI = Bijection("phi", "Φ", SS_TREE, SRS_TREE)
PSI = Bijection("psi", "Ψ", SIS_TREE, AVOIDERS_TREE)
THETA = Bijection(
    "theta", "Θ", SIS_TREE, AVOIDERS_TREE, finish=_avoiders_to_baxter, start=_baxter_to_avoiders
)
BIJECTIONS = (PHI, PSI, THETA)


def find_bijection(name: str) -> Bijection | None:
    """Return the bijection with this name or Greek letter, in either case, or None if there is none."""
    for bijection in BIJECTIONS:
        if name.strip().lower() in (bijection.name, bijection.symbol.lower()):
            return bijection
    return None
