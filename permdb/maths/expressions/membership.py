"""Testing membership from the modules that evaluation itself depends on.

To evaluate the image of a class, its table is built, and that in turn evaluates the source class. The modules
that build tables cannot import `evaluation` without a circle, so they are given its test as an argument.
"""

from collections.abc import Callable, Iterable

from permdb.maths.blocks import Block, Flags, filter_block
from permdb.maths.expressions import nodes as x

Membership = Callable[[x.Class, Block], Flags]  # This is always `evaluation.membership_flags`.


def select_members(classes: Iterable[x.Class], p: Block, membership: Membership) -> Block:
    """Return the permutations of the block that lie in all the classes. Each class tests what is left."""
    for cls in classes:
        if p.shape[1]:
            p = filter_block(p, membership(cls, p))
    return p
