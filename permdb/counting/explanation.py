"""What `--verbose` says: the method for each size, and what in the question ruled out quicker ones."""

from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import groupby

from permdb.counting.method import Plan
from permdb.counting.methods.listing import ListingPlan
from permdb.counting.planner import competing_methods, try_to_prepare
from permdb.counting.schedule import Results
from permdb.counting.tallies import Job
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.monitor import note
from permdb.session import Session


def _written_parts(cls: x.Class) -> Iterator[x.Class]:
    """Split a class into the members of its intersections and the patterns of its bases. Names stay whole."""
    match cls:
        case x.And(members):
            for member in members:
                yield from _written_parts(member)
        case x.Avoid(patterns):
            yield from (x.Avoid((pattern,)) for pattern in patterns)
        case _:
            yield cls


def _join_with_and(items: Iterable[object]) -> str:
    """Write the different items as "a, b and c"."""
    *others, last = dict.fromkeys(map(str, items))
    return f"{', '.join(others)} and {last}" if others else last


def _is_supported(session: Session, job: Job) -> bool:
    """Tell whether any method could count the job without listing its members."""
    return any(try_to_prepare(method, session, job) for method in competing_methods())


def _explain_unsupported_parts(session: Session, job: Job, plan: ListingPlan) -> None:
    """Note the parts of a question, as the user wrote them, that made this plan list and filter members."""
    parts = list(_written_parts(job.cls))
    if not _is_supported(session, job):
        unsupported = [
            *(part for part in parts if not _is_supported(session, replace(job, cls=part, values=()))),
            *(
                value
                for value in job.values
                if not _is_supported(session, Job(x.Everything(), job.sizes, [value]))
            ),
        ]
        culprits = (
            _join_with_and(unsupported) if unsupported else f"{_join_with_and([*parts, *job.values])} at once"
        )
        methods = _join_with_and(method.name for method in competing_methods())
        note(f"{methods.capitalize()} do not support {culprits}.")
    if filters := plan.unpruned_parts():
        written = (next((part for part in parts if test in conjuncts(part)), test) for test in filters)
        note(
            f"Growth does not support {_join_with_and(written)}, "
            "so a larger class is listed and then filtered."
        )


def _note_sources(job: Job, sources: Mapping[int, Plan], lead: str) -> None:
    """Note the plan for each size after the `lead` words, with one note for a run of like sizes."""
    descriptions = {n: sources[n].describe(n) for n in sorted(sources)}
    for description, sizes in groupby(descriptions, descriptions.get):
        first, *later = sizes
        span = f"sizes {first} to {later[-1]}" if later else f"size {first}"
        note(f"{job.cls}, {span}: {lead} {description}.")


def explain_listing_methods(session: Session, job: Job, plans: Sequence[Plan]) -> None:
    """Note how the members of each size are going to be listed, if the options ask for that."""
    if session.options.verbose:
        _note_sources(job, {n: plan for plan in plans for n in plan.job.sizes}, "listed by")


def explain_methods(session: Session, results: Results) -> None:
    """Note how each size of each job was counted, if the options ask for that."""
    if not session.options.verbose:
        return
    for job, sources in zip(results.jobs, results.sources, strict=True):
        _note_sources(job, sources, "by")
        last_plan = sources[max(sources)] if sources else None
        if isinstance(last_plan, ListingPlan) and not (job.method or session.options.forces_method):
            _explain_unsupported_parts(session, job, last_plan)
