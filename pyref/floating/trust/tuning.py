"""The constants of the intervals and the verdict. A pair is of insulin, then of carbs."""

from dataclasses import dataclass
from typing import Annotated

from glucofir.pyref.common.tuning import Pair


@dataclass(frozen=True)
class IntervalTuning:
    """Relative errors that no amount of data removes, from misfit and unlogged food.

    They are set so that the intervals hold the truth of simulated patients nine times in ten.
    """

    size_bias: Pair = (0.2, 0.2)
    balance_bias: float = 0.195
    peak_bias: Pair = (0.135, 0.3)
    duration_bias: Pair = (0.145, 0.22)
    small_basis: int = 9  # fewer weights leave the tails stiff
    small_basis_duration_bias: Pair = (0.21, 0.2)
    closed_loop_bias: float = 1.2  # times all of those
    mislogged_bias: Annotated[float, "times those of the sizes"] = 1.3
    strongest: Annotated[float, "the most that insulin is taken to be understated"] = 3.0
    widest: float = 3.0
    largest_variance: float = 1e4
    least_height: float = 1e-6


@dataclass(frozen=True)
class TrustTuning:
    error: float = 0.115  # the largest relative standard error of the insulin drop
    prior_share: float = 0.25
    early_peak: float = 0.85  # of the prior's time; an earlier one goes with too small a drop
    meal_nearby: Annotated[float, "in the first carb stage"] = 0.1
    largest_rate_per_minute: float = 0.01  # scaled; clips boluses, so that a loop's steps show
    closed_loop: Annotated[float, "squared correlation of small doses with glucose"] = 0.12
    least_feedback: float = 1e-3
    careful_share: Annotated[float, "of the surplus seems eaten, where the log is right"] = -0.08
    mislogged: Annotated[float, "squared standard errors above that"] = 9.0


@dataclass(frozen=True)
class ClockTuning:
    """Signs that doses and readings are stamped by clocks that disagree."""

    largest_meal: Annotated[float, "a larger one has no more say"] = 2.0
    largest_surprise: Annotated[float, "squared standard deviations"] = 2.0
    late_entries: Annotated[float, "the mean surprise rise at the time of a meal's entry"] = 0.4
    onset_minutes: int = 30
    early_entries: float = 0.125  # the least share of its peak that the carb response has by then
