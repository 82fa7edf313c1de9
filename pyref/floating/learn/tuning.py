"""The constants of learning. A pair is of insulin, then of carbs.

Doses are scaled: one unit of insulin is a tenth of a day's, and one of carbs about 50 g.
"""

from dataclasses import dataclass


@dataclass(frozen=True)
class WhitenerTuning:
    """Variances are in (mmol/L)², up to one factor that is tracked."""

    gut_minutes: float = 25.0
    glucose_minutes: float = 250.0
    variances_per_minute: tuple[float, float, float] = (0.025, 0.12, 0.2)  # of each state
    sensor_variance: float = 0.005
    unknown_variance: float = 25.0  # of each state, at the start and after a gap or a new sensor

    meal_size_variance: float = 0.4  # times the square of a meal's expected rise
    meal_timing_variance: float = 64.0  # the same, for how it is split between the gut stages
    bolus_variance: float = 3.0  # times the square of the scaled dose: it may cover unlogged food
    largest_dose: float = 4.0  # scaled; a larger one adds no more variance
    low_mmol: float = 5.5  # below this, people take carbs and do not log them
    low_variance_per_minute: float = 2.4

    resting_spread_mmol: float = 4.0
    rhythm_spread_mmol: float = 0.7

    outlier: float = 9.0  # squared standard deviations, past which a reading's weight falls
    high_mmol: float = 9.0  # insulin does more at high glucose, where corrections are given
    high_discount: float = 0.1
    pinned_mmol: tuple[float, float] = (2.25, 22.15)  # sensors stop at 40 and 400 mg/dL
    settling_minutes: int = 720
    settling_weight: float = 0.25

    drift_minutes: float = 100.0
    least_noise: float = 1e-3
    least_slow_noise: float = 0.15


@dataclass(frozen=True)
class GapTuning:
    pause_per_step: int = 3  # steps of pause for each step whose doses are unknown
    short_steps: int = 3  # after a gap no longer than this, the recent past still holds
    # If, so many steps after unknown insulin, a meal lacks its bolus, that bolus was likely lost.
    watch_steps: int = 6
    least_meal: float = 0.2  # in the first carb stage
    carbs_per_insulin: float = 4.0  # generous, so that any bolus that was seen will do


@dataclass(frozen=True)
class CoverTuning:
    """Insulin that neither logged carbs nor a high explain implies food that nobody logged."""

    free_insulin: float = 0.2  # in one step: a basal rate, or a loop's small bolus
    target_mmol: float = 7.0
    insulin_per_mmol: float = 0.1  # that a correction may take, above the target
    insulin_per_carbs: float = 3.0  # generous, so that an ordinary meal's bolus is covered
    carbs_minutes: float = 45.0  # for which logged carbs wait for their bolus
    insulin_minutes: float = 240.0  # over which uncovered insulin fades
    gut_variance: float = 6.0  # times its square, in each step
    half_weight: float = 0.2  # with so much of it, a reading counts half
    mistyped_g: float = 160.0  # a larger entry of carbs is likelier a slip than a meal


@dataclass(frozen=True)
class ReadingTuning:
    """What a reading counts for, beyond the whitener's own weight."""

    weight: float = 1.5
    low_mmol: float = 6.0  # below this, people eat and do not log it
    low_discount: float = 1.5  # times the square of the shortfall


@dataclass(frozen=True)
class BudgetTuning:
    """How far a few hours may move the size of either response."""

    share: float = 0.08  # of the size itself
    least_size: float = 0.3
    fully_spent: float = 1024.0  # squared budgets; more could overflow
    minutes: float = 250.0  # over which the budget comes back
    starting_readings: float = 864.0  # over which a further allowance, of the prior's size, fades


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
