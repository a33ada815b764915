"""Sequences whose rate of growth is known, each with the source of that rate or of the formula behind it.

Alternate ones are for tuning the estimates. The others are held out, and only ever measured.
"""

from collections.abc import Callable
from math import cos, pi, sqrt
from typing import NamedTuple

import numpy as np

from permdb import Database
from permdb.maths.sequences import partitions


class Known(NamedTuple):
    """`factor(count, n)` scales the class's count, and does not change the rate."""

    cls: str
    rate: float
    source: str
    factor: Callable[[int, int], int] | None = None

    def terms(self, n, method="auto"):
        counts = Database().count(self.cls, n, method=method)["count"].to_list()
        return [self.factor(count, k) for k, count in enumerate(counts, 1)] if self.factor else counts

    def __str__(self):
        return f"{self.cls} {self.factor.__doc__}" if self.factor else self.cls


def root(*coefficients):
    return float(max(abs(np.roots(coefficients))))


def times(count, n):
    """× p(n)"""
    return count * partitions(n)


def over(count, n):
    """/ p(n)"""
    return 10**12 * count // partitions(n)


GOLDEN = (1 + sqrt(5)) / 2
REGEV = "Regev 1981"
STRETCHED = "; p(n) is a stretched exponential (Hardy and Ramanujan 1918)"
KNOWN = [
    Known("Av(123)", 4, "MacMahon 1916"),
    Known("Av(1234)", 9, "Gessel 1990"),
    Known("Av(12345)", 16, REGEV),
    Known("Av(123456)", 25, REGEV),
    Known("Av(1234567)", 36, REGEV),
    Known("Av(1342)", 8, "Bóna 1997"),
    Known("Av(12453)", 9 + 4 * sqrt(2), "Bóna 2005"),
    Known("separable", 3 + 2 * sqrt(2), "West 1995"),
    Known("smooth", root(1, -6, 8, -4), "Haiman; Bousquet-Mélou and Butler 2007"),
    Known("Av(2143, 3412)", 4, "Atkinson 1998"),
    Known("Av(1234, 2341)", 4, "Bevan 2016"),
    Known("Av(4213, 2143)", 5, "Bevan 2017"),
    Known("Av(4321, 3142)", 2 + sqrt(3), "Vatter 2012"),
    Known("Av(2341, 4213)", root(1, -8, 22, -25, 10, -2), "Kremer and Shiu 2003"),
    Known("Av(1342, 4213)", root(1, -7, 16, -16, 4), "Kremer and Shiu 2003"),
    Known("Av(4321, 4123)", 4, "Kremer and Shiu 2003"),
    Known("Av(2143, 4321)", GOLDEN**2, "Albert, Atkinson and Brignall 2012"),
    Known("Av(2143, 4231)", 3, "Albert, Atkinson and Brignall 2011"),
    Known("Av(1324, 4231)", 2 + sqrt(2), "Albert, Atkinson and Vatter 2009"),
    Known("Av(3124, 4312)", 4, "Pantone 2017"),
    Known("Av(1342, 2341)", 3 + 2 * sqrt(2), "Kremer 2000"),
    Known("Av(2143, 2413)", 32 / 5, "Miner and Pantone 2018"),
    Known("Av(123, 3412)", 2, "Billey, Jockusch and Stanley 1993"),
    Known("Av(321, 2143)", 2, "Billey, Jockusch and Stanley 1993"),
    Known("Av(321, 3412)", GOLDEN**2, "West 1996"),
    Known("Av(132, 4321)", 1, "West 1996"),
    Known("Av(132, 123456)", 4 * cos(pi / 7) ** 2, "Chow and West 1999"),
    Known("Av(132, 12345678)", 4 * cos(pi / 9) ** 2, "Chow and West 1999"),
    Known("baxter", 8, "Chung, Graham, Hoggatt and Kleiman 1978"),
    Known("Av(2-41-3)", GOLDEN**5, "Bouvel, Guerrini, Rechnitzer and Rinaldi 2018"),
    Known("Av(2-41-3, 3-14-2, 3-41-2)", 6.729031538, "Bouvel, Guerrini, Rechnitzer and Rinaldi 2018"),
    Known("Av(2413, 3-14-2)", 27 / 4, "Dulucq, Gire and West 1996"),
    Known("Av(1-23, 13-2)", 3, "Claesson 2001"),
    Known("alternating & Av(132)", 2, "Mansour 2003"),
    Known("alternating & Av(123)", 2, "Mansour 2003"),
    Known("alternating & Av(1234)", sqrt(27), "Lewis 2011"),
    Known("alternating & baxter", 4, "Cori, Dulucq and Viennot 1986"),
    Known("alternating & Av(2143)", sqrt(27), "Lewis 2012"),
    Known("Av(321) & derangement", 4, "Robertson, Saracino and Zeilberger 2002"),
    Known("Av(123) & derangement", 4, "Elizalde 2004"),
    Known("occ(123) = 1", 4, "Noonan 1996"),
    Known("occ(123) = 2", 4, "Fulmek 2003"),
    Known("occ(132) = 2", 4, "Mansour and Vainshtein 2002"),
    Known("occ(132) = 3", 4, "Mansour and Vainshtein 2002"),
    Known("occ(2-13) = 2", 4, "Claesson and Mansour 2002"),
    Known("occ(2-13) = 3", 4, "Claesson and Mansour 2002"),
    Known("Av(1342) & indecomposable", 8, "Bóna 1997"),
    Known("des = 2", 3, "Euler's formula for the Eulerian numbers"),
    Known("Av(123)", 4, "MacMahon 1916" + STRETCHED, times),
    Known("Av(1234)", 9, "Gessel 1990" + STRETCHED, times),
    Known("Av(1342)", 8, "Bóna 1997" + STRETCHED, over),
    Known("baxter", 8, "Chung, Graham, Hoggatt and Kleiman 1978" + STRETCHED, over),
]
TUNING, HELD_OUT = KNOWN[::2], KNOWN[1::2]
