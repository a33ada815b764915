"""What a counting method is.

A method is a subclass of `Plan`, and a plan is an instance: that method, prepared for one job. To add a
method, write the class and put it in `planner.METHODS`. It must supply:

- `name`, by which `--method` forces it;
- `__init__`, which raises `UnsupportedError` with the reason if the method cannot do the job;
- `forecast`, which says what running would cost;
- `run`, which yields the tallies of the job's sizes.

Everything else has a default. A plan that can do more than count also inherits from `ExampleFinder` or from
`Unranker`, and one that goes through the members inherits from `methods.listing.ListingPlan`.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Sequence
from typing import ClassVar, Protocol

from permdb.counting.cost import Forecast
from permdb.counting.tallies import FinishedSizes, Job
from permdb.errors import PermdbError
from permdb.limits import Cost
from permdb.maths.blocks import MAX_SIZE, Block
from permdb.session import Session


class UnsupportedError(PermdbError):
    """The reason why a method cannot do a job. The user sees it only if that method was forced."""


class Plan(ABC):
    """A counting method that has been prepared for one job and has not run yet.

    Preparing should be quick, since most plans are thrown away. A method that can do only some of the sizes,
    as one that reads the database, narrows `self.job` to those. That is for lookups and listing plans only.
    """

    name: ClassVar[str]
    max_size: ClassVar[int] = MAX_SIZE
    is_automatic: ClassVar[bool] = True  # whether it may be chosen unasked
    is_forcible: ClassVar[bool] = True  # whether `--method` can name it
    is_lookup: ClassVar[bool] = False  # whether it reads finished results, and so needs no contest
    supports_long_runs: ClassVar[bool] = False  # whether it can use a checkpoint and spread over a cluster
    min_rival_seconds: ClassVar[float] = 0  # It is not tried if another method is quicker than this.
    trial_seconds: ClassVar[float] = 0  # how long it needs to `explore` for a first estimate

    def __init__(self, session: Session, job: Job) -> None:
        self.session = session
        self.options = session.options
        self.job = job

    @abstractmethod
    def forecast(self) -> Forecast:
        """Forecast the time and memory of what is left to run. This may time a sample."""

    @abstractmethod
    def run(self) -> Iterator[FinishedSizes]:
        """Yield the tally of each of the job's sizes exactly once, the small sizes first if possible."""

    def describe(self, n: int) -> str:
        """Say how size n was counted, and by which theorems, in words that can follow "by"."""
        return self.name

    def estimate_work(self, optimistic: bool = False) -> float:
        """Estimate the seconds on one core, roughly and quickly. Plans are ranked by this."""
        forecast = self.forecast()
        return (forecast.least if optimistic else forecast.likely).seconds

    def explore(self, seconds: float, finish_within: float = 0) -> None:  # noqa: B027
        """Spend about so many seconds on small sizes, to improve the estimates.

        If the whole job seems to take less than `finish_within` seconds, the plan may simply try it.
        """

    def continue_from(self, earlier: "Plan") -> None:  # noqa: B027
        """Take over what a plan of the same method has learned about the same job at smaller sizes."""

    def largest_size_within(self, allowed: Cost) -> int | None:
        """Return the largest size that this method reaches at the allowed cost, if that is known."""
        return None

    @property
    def is_viable(self) -> bool:
        """Whether it knows a way to do the job. A method that must search for one may not, or not yet."""
        return True

    @property
    def can_build_members(self) -> bool:
        """Whether its abilities as an `ExampleFinder` or an `Unranker` apply to this job."""
        return True


class ExampleFinder(Plan):
    """A plan that can produce one member of the job's largest size."""

    finds_smallest: ClassVar[bool] = True  # whether that member is the first in lexicographic order

    @abstractmethod
    def find_example(self) -> Block:
        """Return a block that starts with a member. Raise TooLargeError if finding one is out of reach."""


class RankedMembers(Protocol):
    """The members of one size in some fixed order, which need not be listed."""

    @property
    def count(self) -> int: ...

    def unrank(self, ranks: list[int], /) -> Block:
        """Return the members that have these ranks, counted from 0."""


class Unranker(Plan):
    """A plan that can produce a member from its rank, and so can draw uniform samples without listing."""

    @abstractmethod
    def rank_members(self) -> RankedMembers:
        """Count the members of the job's largest size in a way that allows unranking them."""


Method = type[Plan]


def format_reliance(theorems: Sequence[str]) -> str:
    """Write the end of a plan's description that names the theorems on which it relies, if there are any."""
    return f", relying on {' and '.join(theorems)}" if theorems else ""
