"""Listing a class that lies in the image of a map, such as S(Av(321)), from the table of that image."""

from functools import partial

from permdb.counting import tuning
from permdb.counting.cost import estimate_seconds_on
from permdb.counting.method import UnsupportedError
from permdb.counting.methods.listing import ListingPlan, Stage, filter_and_evaluate
from permdb.counting.methods.tasks import BLOCK_ROWS, FilterTask
from permdb.counting.tallies import Job
from permdb.maths.expressions import nodes as x
from permdb.maths.expressions.conjuncts import conjuncts
from permdb.maths.expressions.evaluation import membership_flags
from permdb.maths.expressions.tables import get_table
from permdb.maths.insertion import choose_grower
from permdb.session import Session


def _is_worth_tabulating(image: x.MapImage, top: int) -> bool:
    """Tell whether an image is better listed than tested. That of a bijection can be tested by undoing it."""
    if not image.inverse_word:
        return True
    return top > tuning.MAX_INVERTED_SIZE and bool(choose_grower(image.source, top, membership_flags))


class ImagePlan(ListingPlan):
    """The plan that applies the map to the source class, and tests the other conjuncts on the images."""

    name = "grow"  # Like growth, it makes a class from members and not from all permutations.

    def __init__(self, session: Session, job: Job) -> None:
        super().__init__(session, job)
        parts = conjuncts(job.cls)
        images = (part for part in parts if isinstance(part, x.MapImage))
        if job.top > self.max_listed_size or not (
            image := next((image for image in images if _is_worth_tabulating(image, job.top)), None)
        ):
            raise UnsupportedError(f"{job.cls} is not given as the image of a map")
        self._image = image
        self._tests = [part for part in parts if part != image]

    def describe(self, n: int) -> str:
        return f"applying the map to {self._image.source}"

    def _make_stages(self) -> list[Stage]:
        # The largest size comes first, so that one past a limit is refused before any work.
        return [self._make_stage(n) for n in reversed(self.job.sizes)][::-1]

    def _make_stage(self, n: int) -> Stage:
        table, tests, values = get_table(self._image, n, membership_flags), self._tests, self.job.values
        rows = len(table)
        seconds = 0.0
        if rows and (tests or values):
            sample = next(block for block in table.blocks(BLOCK_ROWS) if block.size)
            seconds = estimate_seconds_on(partial(filter_and_evaluate, tests, values), sample, rows)
        return Stage(
            sizes=[n],
            make_tasks=lambda: (FilterTask.for_block(block, tests) for block in table.blocks(BLOCK_ROWS)),
            weight=rows,
            cpu_seconds=seconds,
            is_local=x.needs_calling_thread([*tests, *values]),
        )
