"""Drawing independent, exactly uniform members of a class."""

from random import Random

import numpy as np

from permdb.counting.members import list_members
from permdb.counting.method import Unranker
from permdb.counting.methods.listing import ListingPlan
from permdb.counting.planner import plan_unranking, require_ability
from permdb.counting.runner import count_members
from permdb.counting.tallies import Job
from permdb.errors import PermdbError, TooLargeError
from permdb.maths.blocks import Block
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.evaluation import Batch, require_defined
from permdb.monitor import note, track_progress
from permdb.session import Session

# Changing the number of trials in a batch changes the members that a seed draws.
_BATCH_ROWS = 2000
_REJECTION_BATCH_ROWS = 200
# Rejection is given up if, after so many trials, the rate of hits is below so many in that number of trials.
_PATIENCE_TRIALS = 20_000
_MIN_HITS = 10


def _require_members(job: Job, total: int) -> None:
    if not total:
        raise PermdbError(f"{job.cls} has no member of size {job.top}")


def _explain(session: Session, job: Job, source: str) -> None:
    if session.options.verbose:
        note(f"{job.cls}, size {job.top}: drawn from {source}.")


def _draw_from_list(session: Session, job: Job, count: int, random: Random) -> Block:
    """Draw ranks, and pick the members that have them while the list streams past."""
    blocks = list_members(session, job)
    (total,) = count_members(session, job.cls, job.sizes)
    _require_members(job, total)
    ranks = np.array([random.randrange(total) for _ in range(count)])
    order = np.argsort(ranks)
    ranks = ranks[order]
    samples = np.zeros((job.top, count), np.uint8)
    passed = 0
    for block in blocks:
        low, high = np.searchsorted(ranks, [passed, passed + block.shape[1]])
        samples[:, order[low:high]] = block[:, ranks[low:high] - passed]
        passed += block.shape[1]
        if passed > ranks[-1]:
            break
    _explain(session, job, "its listed members")
    return samples


def _draw_by_unranking(job: Job, plan: Unranker, filters: list[x.Class], count: int, random: Random) -> Block:
    """Draw uniform members of the plan's class, and reject those that fail the filters.

    What remains is uniform in the job's class, which is the intersection.
    """
    members = plan.rank_members()
    _require_members(job, members.count)
    batch_rows = _REJECTION_BATCH_ROWS if filters else min(_BATCH_ROWS, count)
    samples, hits, trials = [], 0, 0
    with track_progress("drawing", count) as advance:
        while hits < count:
            if trials >= _PATIENCE_TRIALS and hits * _PATIENCE_TRIALS < trials * _MIN_HITS:
                raise TooLargeError(f"only {hits} of {trials:,} trials lie in {x.all_of(*filters)}")
            candidates = members.unrank([random.randrange(members.count) for _ in range(batch_rows)])
            accepted = Batch(candidates).select(filters).p[:, : count - hits]
            samples.append(accepted)
            trials += batch_rows
            hits += accepted.shape[1]
            advance(accepted.shape[1])
    rejection = f", rejecting what is not in {x.all_of(*filters)}" if filters else ""
    _explain(plan.session, job, plan.name + rejection)
    return np.concatenate(samples, axis=1)


def draw_samples(session: Session, cls: x.Class, n: int, count: int, seed: int | None) -> Block:
    """Return `count` independent, uniform members of size n: by unranking, or else from the list."""
    require_defined([cls], [n])
    require_ability(session.options, (Unranker, ListingPlan), "draw samples")
    job, random = Job(cls, [n]), Random(seed)
    try:
        if unranking := plan_unranking(session, job):
            return _draw_by_unranking(job, *unranking, count, random)
    except TooLargeError as unranking_error:
        if session.options.forces_method:
            raise
        try:
            return _draw_from_list(session, job, count, Random(random.getrandbits(64)))
        except TooLargeError as listing_error:
            raise TooLargeError(
                f"{cls} cannot be sampled exactly at size {n}. "
                f"By states: {unranking_error}. By listing: {listing_error}"
            ) from None
    return _draw_from_list(session, job, count, random)
