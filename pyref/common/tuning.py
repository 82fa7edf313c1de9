"""The constants of the shared stages. A pair is of insulin, then of carbs."""

from dataclasses import dataclass

from glucofir.pyref.plan import Tuning

Pair = tuple[float, float]


@dataclass(frozen=True)
class CommonTuning(Tuning):
    # Inputs and the basis
    input_units: Pair = (5.0, 50.0)  # U and g in one scaled unit, for the prior's person
    stage_minutes: Pair = (105.0, 68.0)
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
    noise_readings: float = 2000.0  # the memory of the tracked variances
    least_count: float = 1e-3  # below this s(n), a lag counts as never seen
    least_length: float = 0.75  # a step is cut back if the best length is under this share of it

    # Health
    scrub_steps: int = 64
    largest_theta_squared: float = 1e12
    inverse_variance: float = 2.0**-20  # of the rounding error that an entry of Q⁻¹ can gather

    # Evidence
    smallest_bolus: float = 0.1  # scaled: 1% of daily insulin
    smallest_meal: float = 0.05  # scaled: about 3 g
    least_evidence: float = 0.05
    least_doses_a_day: float = 0.5
