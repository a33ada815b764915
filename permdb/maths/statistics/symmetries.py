"""The known identities between statistics under the symmetries, such as des(r(σ)) = ascents(σ)."""

from functools import cache

from permdb.maths.maps.operators import SYMMETRIES, invert_symmetry, reduce_symmetry

# Under the symmetry s, "a=b" says that a(s(σ)) = b(σ), and "a" alone that a(s(σ)) = a(σ). The identities that
# follow from these are left out.
_IDENTITIES_BY_SYMMETRY = {
    "r": "des=ascents peak valley ddes=dasc lir=rdr ldr=rir max_asc_run=max_desc_run asc0=des0 inv=noninv "
    "lis=lds head=last lmax=rmax lmin=rmin comp=scomp foremaxima=aftermaxima afterminima=foreminima mobius "
    "patterns pinnacle_set lmax_set=rmax_set lmin_set=rmin_set",
    "c": "des=ascents peak=valley ddes=dasc lir=ldr rir=rdr max_asc_run=max_desc_run asc0=des0 inv=noninv "
    "lis=lds lmax=lmin rmax=rmin comp=scomp foremaxima=foreminima afterminima=aftermaxima mobius "
    "patterns",
    "i": "rdr=zeil asc0 cyc ord double_exc=double_drops inv lis last=indmax fp depth max_exc=max_drop "
    "lmax=rmin lmin comp sfp mobius patterns cycle_type shape",
    "rc": "maj=comaj cyc ord double_exc=double_drops fp depth max_exc=max_drop sfp cycle_type shape",
    "icr": "exc",
}


@cache
def _equivalents(name: str) -> list[tuple[str, str]]:
    """List the pairs of a statistic t and a symmetry s for which one listed identity says that name = t.s."""
    equivalents = []
    for symmetry, identities in _IDENTITIES_BY_SYMMETRY.items():
        for identity in identities.split():
            sides = identity.split("=")
            if sides[0] == name:
                equivalents.append((sides[-1], invert_symmetry(symmetry)))
            if sides[-1] == name:
                equivalents.append((sides[0], symmetry))
    return equivalents


@cache
def simplest_equivalent(name: str, word: str) -> tuple[str, str]:
    """Return the simplest pair of a statistic and a symmetry that is known to equal `name` after `word`.

    All pairs that are known to be equal give the same result, so it serves as their normal form. The simplest
    has the earliest symmetry in SYMMETRIES, and then the first name in alphabetical order.

    >>> simplest_equivalent("lmax", "rc"), simplest_equivalent("des", "ic")
    (('rmin', ''), ('ascents', 'i'))
    """
    equal_pairs = [(name, reduce_symmetry(word))]
    for statistic, symmetry in equal_pairs:  # The list grows until nothing new follows.
        for other_statistic, step in _equivalents(statistic):
            pair = (other_statistic, reduce_symmetry(step + symmetry))
            if pair not in equal_pairs:
                equal_pairs.append(pair)
    return min(equal_pairs, key=lambda pair: (SYMMETRIES.index(pair[1]), pair[0]))
