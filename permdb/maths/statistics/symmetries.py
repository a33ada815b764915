"""Which statistics the symmetries turn into each other."""

from functools import cache

from permdb.maths.maps.operators import SYMMETRIES, invert_symmetry, reduce_symmetry

# Under each symmetry, "a=b" says that a of the image is b, and "a" that a is unchanged. The rest follows.
_FACTS = {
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
_PAIRS = [
    (fact.partition("=")[0], word, fact.rpartition("=")[2])
    for word, facts in _FACTS.items()
    for fact in facts.split()
]


@cache
def simplest_equivalent(name: str, word: str) -> tuple[str, str]:
    """One spelling, as a statistic and a symmetry, for all that are known to equal `name`.`word`.

    >>> simplest_equivalent("lmax", "rc"), simplest_equivalent("des", "ic")
    (('rmin', ''), ('ascents', 'i'))
    """
    found = [(name, reduce_symmetry(word))]
    for known, after in found:  # it grows until nothing new follows
        for a, step, b in _PAIRS:
            for start, end, move in ((a, b, invert_symmetry(step)), (b, a, step)):
                if start == known and (equal := (end, reduce_symmetry(move + after))) not in found:
                    found.append(equal)
    return min(found, key=lambda pair: (SYMMETRIES.index(pair[1]), pair[0]))
