"""The last term of some records again, by the automaton of another symmetry."""

from harness import report, timed

import permdb
from permdb.counting.methods.slots.plan import SlotsCounter
from permdb.counting.methods.transfer.inclusion_exclusion import summands_of
from permdb.counting.methods.transfer.work_meter import WorkMeter

# The pattern, the size, and a symmetric pattern whose automaton is not the one that `count` takes.
RECORDS = [
    ("53421", 27, "13245"),
    ("35214", 27, "25413"),
    ("31524", 26, "24153"),
    ("53124", 26, "24531"),
    ("42315", 27, "24351"),
    ("43251", 28, "25431"),
    ("35124", 28, "31542"),
    ("42351", 28, "24315"),
    ("35241", 27, "24135"),
    ("34215", 28, "15423"),
]


def count(pattern, n):
    """In the symmetry as written."""
    (term,) = summands_of(permdb.Database().session().parse_class(f"Av({pattern})"))
    (frame := SlotsCounter(term, (), "")).run(n, WorkMeter())
    return sum(frame.rows(n)[1])


def run(folder):
    for pattern, n, other in RECORDS:
        seconds, found = timed(lambda other=other, n=n: count(other, n))
        report(f"Av({pattern}) at {n}, as {other}: {found}", seconds, "s")
