"""What kept a job from the quicker methods, in the parts that the user wrote."""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace

from permdb.counting.methods.listing import Plan, hindering
from permdb.counting.methods.transfer.oriented_counter import ENGINES
from permdb.counting.methods.transfer.plan import ByStates
from permdb.counting.methods.transfer.stat_counters import UnsupportedPartError
from permdb.counting.tallies import Job
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.session import Session


def _written(cls: x.Class) -> Iterator[x.Class]:
    """The members of an intersection and the patterns of a basis, with names left whole."""
    match cls:
        case x.And(members):
            yield from (part for member in members for part in _written(member))
        case x.Avoid(patterns):
            yield from (x.Avoid((pattern,)) for pattern in patterns)
        case _:
            yield cls


def _is_followed(context: Session, job: Job) -> bool:
    for engine in ENGINES.values():
        with suppress(UnsupportedPartError):
            ByStates(replace(context, ladders={}), job, engine)
            return True
    return False


def _in_words(parts: Sequence[x.Expression]) -> str:
    *others, last = dict.fromkeys(map(str, parts))
    return f"{', '.join(others)} and {last}" if others else last


def obstacles(context: Session, job: Job, listing: Plan) -> Iterator[str]:
    """Sentences about a job whose members were listed."""
    parts = list(_written(job.cls))
    if not _is_followed(context, job):
        alone = [
            *(part for part in parts if not _is_followed(context, replace(job, cls=part, values=()))),
            *(v for v in job.values if not _is_followed(context, Job(x.Everything(), job.sizes, [v]))),
        ]
        what = _in_words(alone) if alone else f"{_in_words([*parts, *job.values])} at once"
        yield f"States and slots cannot follow {what}."
    if filters := hindering(job, listing):
        named = [next((part for part in parts if each in conjuncts(part)), each) for each in filters]
        yield f"Growth cannot follow {_in_words(named)}, so a larger class is listed and then filtered."
