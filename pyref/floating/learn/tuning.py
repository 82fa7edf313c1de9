"""The constants of learning. A pair is of insulin, then of carbs.

Doses are scaled: one unit of insulin is a tenth of a day's, and one of carbs about 50 g.
"""

from dataclasses import dataclass
from typing import Annotated


@dataclass(frozen=True)
class WhitenerTuning:
    """Variances are in (mmol/L)², up to one factor that is tracked."""

    gut_minutes: float = 25.0
    glucose_minutes: float = 380.0
    variances_per_minute: tuple[float, float, float] = (0.025, 0.12, 0.6)  # of each state
    sensor_variance: float = 0.005
    unknown_variance: Annotated[float, "at the start, after a gap or a new sensor"] = 25.0

    meal_size_variance: Annotated[float, "times a meal's rise, squared"] = 0.4
    meal_timing_variance: Annotated[float, "the same, between the gut stages"] = 64.0
    bolus_variance: Annotated[float, "a bolus may cover unlogged food"] = 3.0
    largest_dose: Annotated[float, "scaled; a larger one adds no more variance"] = 4.0
    low_mmol: Annotated[float, "below this, people take carbs and do not log them"] = 5.5
    low_variance_per_minute: float = 2.4

    resting_spread_mmol: float = 4.0
    rhythm_spread_mmol: float = 0.7

    outlier: Annotated[float, "squared standard deviations"] = 9.0
    high_mmol: Annotated[float, "above it, insulin does more"] = 9.0
    high_discount: float = 0.08
    settling_minutes: int = 720
    settling_weight: Annotated[float, "of a new sensor"] = 0.25

    drift_minutes: float = 100.0
    least_noise: float = 1e-3
    least_slow_noise: float = 0.15


@dataclass(frozen=True)
class GapTuning:
    pause_per_step: Annotated[int, "steps of pause for each step whose doses are unknown"] = 3
    short_minutes: int = 15  # after a gap no longer than this, the recent past still holds
    # If, so long after unknown insulin, a meal lacks its bolus, that bolus was likely lost.
    watch_minutes: int = 30
    least_meal: Annotated[float, "in the first carb stage"] = 0.2
    carbs_per_insulin: Annotated[float, "generous: any bolus that was seen will do"] = 4.0


@dataclass(frozen=True)
class CoverTuning:
    """Insulin that neither logged carbs nor a high explain implies food that nobody logged."""

    free_insulin: Annotated[float, "a basal rate, or a loop's small bolus"] = 0.2
    target_mmol: float = 7.0
    insulin_per_mmol: Annotated[float, "that a correction may take, above the target"] = 0.1
    insulin_per_carbs: Annotated[float, "generous: an ordinary meal's bolus fits"] = 3.0
    carbs_minutes: float = 45.0  # for which logged carbs wait for their bolus
    insulin_minutes: float = 240.0  # over which uncovered insulin fades
    gut_variance_per_minute: float = 1.2  # times its square
    half_weight: float = 0.2  # with so much of it, a reading counts half
    mistyped_g: Annotated[float, "a larger entry is likelier a slip than a meal"] = 160.0


@dataclass(frozen=True)
class PortionTuning:
    """A meal's surplus is the carbs that its bolus implies, less those that were logged."""

    minutes: int = 50  # a meal ends after so long without carbs or a bolus
    insulin_per_mmol: Annotated[float, "of a bolus is a correction, above the target"] = 0.06
    first_meal: Annotated[float, "of each input: starts the usual ratio"] = 0.5
    meal_kept: Annotated[float, "of the usual ratio's sums, at each meal"] = 0.98
    largest_surplus: Annotated[float, "times the logged carbs"] = 1.5
    first_precision: Annotated[float, "of the share that is eaten, which starts at 0"] = 4.0
    shares: tuple[float, float] = (-0.5, 1.5)  # the least and the greatest


@dataclass(frozen=True)
class ReadingTuning:
    """What a reading counts for, beyond the whitener's own weight."""

    weight: float = 1.8
    low_mmol: Annotated[float, "below this, people eat and do not log it"] = 5.75
    low_discount: Annotated[float, "times the square of the shortfall"] = 1.5


@dataclass(frozen=True)
class BudgetTuning:
    """How far a few hours may move the size of either response."""

    share: Annotated[float, "of the size itself"] = 0.08
    least_size: float = 0.3
    fully_spent: Annotated[float, "squared budgets; more could overflow"] = 1024.0
    minutes: float = 250.0  # over which the budget comes back
    starting_minutes: float = 4320.0  # of readings, over which a first allowance fades


@dataclass(frozen=True)
class BoundTuning:
    """A response has a floor on its way up too, so that a dose always moves the forecast."""

    early_minutes: tuple[int, int] = (120, 60)
    early_share: float = 0.5  # of `bound_below`
    least_early: float = 0.05  # of its peak; a prior that is slower has its floor at the peak


@dataclass(frozen=True)
class RecentTuning:
    """A gain on insulin that wanders around 1."""

    spread: float = 0.2
    least_variance: float = 1e-6
    widening: float = 1.25  # of its interval, for errors that the whitener leaves correlated
    minutes: float = 5760.0
    limits: tuple[float, float] = (0.2, 3.0)


@dataclass(frozen=True)
class LagTuning:
    """With P, the whitened samples of so many minutes make one row, and one lag."""

    row_minutes: int = 20
    usual_minutes: int = 720  # that the usual dose remembers
    clock_scale: Annotated[float, "brings the level and the rhythm to the size of a dose"] = 10.0
    least_weight: float = 1e-9
