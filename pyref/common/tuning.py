"""The constants of the shared stages. A pair is of insulin, then of carbs."""

from dataclasses import dataclass
from typing import Annotated

from glucofir.pyref.plan import Tuning

Pair = tuple[float, float]


@dataclass(frozen=True)
class CommonTuning(Tuning):
    # Inputs and the basis
    input_units: Pair = (5.0, 50.0)  # U and g in one scaled unit, for the prior's person
    stage_minutes: Pair = (105.0, 68.0)
    gone_stages: float = 40.0  # after so many of those times, nothing is left of a dose
    searched_minutes: tuple[int, int] = (1440, 720)  # for the peak and the duration
    fit_minutes: float = 2880.0  # over which a cascade is fitted to the prior
    fit_step_minutes: float = 5.0
    fit_slope_minutes: float = 400.0  # an error in slope weighs as if it lasted this long
    fit_ridge: float = 1e-3
    tap_jitter: float = 0.02  # of the peak: lets every tap move by itself, so Ψ has full rank
    drift_jitter: float = 0.01  # of Φ's trace, for the same reason
    mark_error: float = 0.05  # of the peak

    # Learning
    start_noise: float = 0.5
    start_noise_count: float = 100.0
    noise_readings: Annotated[float, "the memory of the tracked variances"] = 2000.0
    least_count: Annotated[float, "a lag with less was never seen"] = 1e-3
    least_length: Annotated[float, "of a step, under which it is cut back"] = 0.75

    # Health
    scrub_steps: int = 64
    largest_theta_squared: float = 1e12

    # Evidence
    smallest_bolus: Annotated[float, "scaled: 1% of daily insulin"] = 0.1
    smallest_meal: Annotated[float, "scaled: about 3 g"] = 0.05
    least_evidence: float = 0.05
    least_doses_a_day: float = 0.5
