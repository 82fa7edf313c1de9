"""A Kalman filter of what insulin and carbs leave unexplained, and the weight of each reading."""

import numpy as np

from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.kernels import Array
from glucofir.training.engine.intake import STEP_MINUTES, Steps, kept

PINNED_MMOL = 40.55 / 18.016, 399.05 / 18.016
EVEN_SPLIT = np.array([[1, -1, 0], [-1, 1, 0], [0, 0, 0]])  # food moved between the gut stages


class Whitener:
    """Its states are two gut stages and glucose. The same gains run over every channel."""

    def __init__(
        self, tuning: FloatingTuning, people: int, channels: int, meal_rise: float
    ) -> None:
        self.tuning, self.meal_rise, noise = tuning, meal_rise, tuning.whitener
        gut, glucose = kept(noise.gut_minutes), kept(noise.glucose_minutes)
        gap = 1 - noise.gut_minutes / noise.glucose_minutes
        onward, second = STEP_MINUTES / noise.gut_minutes * gut, (glucose - gut) / gap
        self.transition = np.array(
            [[gut, 0, 0], [onward, gut, 0], [(second - onward) / gap, second, glucose]]
        )
        self.steady = STEP_MINUTES * np.diag(noise.variances_per_minute)
        self.unknown = noise.unknown_variance * np.eye(3)
        self.covariance = np.tile(self.unknown, (people, 1, 1))
        self.residuals = np.zeros((people, 3, channels))
        self.gain = np.zeros((people, 3, 1))
        self.noise, self.slow_noise = np.full((2, people), tuning.start_noise)
        self.readings = np.full(people, tuning.start_noise_count)
        self.drift, self.drift_variance, self.uncovered, self.waiting = np.zeros((4, people))
        self.drift_kept = kept(noise.drift_minutes)
        self.uncovered_kept = kept(tuning.cover.insulin_minutes)
        self.waiting_kept = kept(tuning.cover.carbs_minutes)

    def interrupt(self, step: Steps) -> None:
        """After a calibration or a short gap, only the level of glucose is unknown."""
        long_gap = step.skipped > self.tuning.gaps.short_minutes // STEP_MINUTES
        jumped = step.calibration | (step.skipped > 0)
        level = self.covariance[:, 2, 2]
        level[jumped] = np.maximum(level[jumped], self.unknown[2, 2])
        self.covariance[long_gap | step.new_sensor] = self.unknown
        self.uncovered[long_gap] = self.waiting[long_gap] = 0

    def innovations(self, step: Steps, level: Array, channels: Array) -> tuple[Array, Array]:
        """Each channel's, and their precision, which is zero without a reading."""
        noise, transition = self.tuning.whitener, self.transition
        bolus, meal = np.minimum(np.maximum(step.doses, 0), noise.largest_dose).T
        rise = (meal * self.meal_rise) ** 2
        low = np.minimum(np.maximum(noise.low_mmol - level, 0), 1)
        self.covariance[:, 0, 0] += (
            self.tuning.cover.gut_variance_per_minute * STEP_MINUTES * self.uncovered**2
        )
        covariance = transition @ self.covariance @ transition.T + self.steady
        covariance += noise.meal_timing_variance * rise[:, None, None] * EVEN_SPLIT
        covariance[:, 0, 0] += (
            noise.meal_size_variance * rise
            + noise.bolus_variance * bolus**2
            + noise.low_variance_per_minute * STEP_MINUTES * low
        )
        precision = step.present / (covariance[:, 2, 2] + noise.sensor_variance)
        self.gain = (covariance[:, 2] * precision[:, None])[..., None]
        self.covariance = covariance - self.gain * covariance[:, None, 2]
        return self.filter(self.residuals, channels), precision

    def filter(self, residuals: Array, channels: Array) -> Array:
        """The innovations of any channels, by this step's gain. `residuals` move on."""
        predicted = self.transition @ residuals
        innovations: Array = channels - predicted[:, 2]
        residuals[:] = predicted + self.gain * innovations[:, None]
        return innovations

    def weigh(self, step: Steps, level: Array, error: Array, precision: Array) -> Array:
        """`level` is the reading before this one."""
        noise, readings = self.tuning.whitener, self.tuning.readings
        self.readings = np.minimum(self.readings + step.present, self.tuning.noise_readings)
        rate, square = step.present / self.readings, error**2 * precision
        limit = noise.outlier * np.maximum(self.noise, noise.least_noise)
        self.noise += rate * (np.minimum(square, limit) - self.noise)

        self.drift = self.drift_kept * self.drift + error * precision
        self.drift_variance = self.drift_kept**2 * self.drift_variance + precision
        slow = self.drift**2 / np.maximum(self.drift_variance, noise.least_noise)
        slow_limit = noise.outlier * np.maximum(self.slow_noise, noise.least_noise)
        self.slow_noise += rate * (np.minimum(slow, slow_limit) - self.slow_noise)

        floor, ceiling = PINNED_MMOL
        usable = (floor < step.glucose) & (step.glucose < ceiling) & ~step.paused
        discount = (
            np.maximum(square / limit, 1)
            * np.maximum(self.slow_noise, noise.least_slow_noise) ** 2
            * (1 + noise.high_discount * np.maximum(level - noise.high_mmol, 0) ** 2)
            * (1 + readings.low_discount * np.maximum(readings.low_mmol - level, 0) ** 2)
            * (1 + (self.uncovered / self.tuning.cover.half_weight) ** 4)
        )
        share = usable * np.where(step.settling, noise.settling_weight, 1)
        return np.asarray(readings.weight * share * precision / discount)

    def cover(self, step: Steps) -> None:
        """Set boluses against highs, and against carbs that are logged before or after them."""
        cover = self.tuning.cover
        bolus, meal = np.minimum(step.doses, self.tuning.whitener.largest_dose).T
        correction = cover.insulin_per_mmol * np.maximum(step.glucose - cover.target_mmol, 0)
        excess = np.maximum(bolus - cover.free_insulin - correction, 0)
        uncovered = self.uncovered_kept * self.uncovered + excess
        waiting = self.waiting_kept * self.waiting + cover.insulin_per_carbs * meal
        matched = np.minimum(uncovered, waiting)
        doubted = np.maximum(self.uncovered, self.tuning.whitener.largest_dose)
        self.uncovered = np.where(step.mistyped, doubted, uncovered - matched)
        self.waiting = np.where(step.mistyped, 0, waiting - matched)
