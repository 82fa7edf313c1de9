"""The carbs that meals' boluses imply beyond the log, and the share of them that is eaten."""

import numpy as np

from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import INSULIN
from glucofir.pyref.kernels import Array
from glucofir.training.engine.intake import STEP_MINUTES, Steps


class Portions:
    def __init__(self, tuning: FloatingTuning, people: int, one_step: Array) -> None:
        """`one_step` moves a cascade of carbs on."""
        self.tuning, self.one_step = tuning, one_step
        self.meal, self.past = np.zeros((2, people, 2))  # bolus and carbs
        self.idle_minutes, self.share, self.information = np.zeros((3, people))
        self.surplus = np.zeros((people, len(one_step)))

    def interrupt(self, step: Steps) -> None:
        long_gap = step.skipped > self.tuning.gaps.short_minutes // STEP_MINUTES
        self.idle_minutes[long_gap], self.surplus[long_gap] = np.inf, 0

    def take(self, step: Steps, level: Array) -> None:
        portions = self.tuning.portions
        self.idle_minutes += STEP_MINUTES
        ended = self.idle_minutes > portions.minutes
        whole = ended & self.meal.all(axis=1)
        self.past[whole] = portions.meal_kept * self.past[whole] + self.meal[whole]
        self.meal[ended] = 0

        doses = np.minimum(step.doses, self.tuning.whitener.largest_dose)
        high = np.maximum(level - self.tuning.cover.target_mmol, 0)
        for_food = np.maximum(doses[:, INSULIN] - portions.insulin_per_mmol * high, 0)
        doses[:, INSULIN] = for_food * (step.doses[:, INSULIN] > self.tuning.smallest_bolus)
        self.idle_minutes[doses.any(axis=1)] = 0
        self.surplus = self.surplus @ self.one_step
        self.surplus[:, 0] += self.beyond_log(self.meal + doses) - self.beyond_log(self.meal)
        self.meal += doses

    def beyond_log(self, meal: Array) -> Array:
        portions, (bolus, carbs) = self.tuning.portions, meal.T
        usual_bolus, usual_carbs = (portions.first_meal + self.past).T
        surplus = bolus * usual_carbs / usual_bolus - carbs
        return np.asarray((bolus > 0) * np.minimum(surplus, portions.largest_surplus * carbs))

    def learn(self, effect: Array, error: Array, weight: Array, forgetting: float) -> None:
        self.information = forgetting * self.information + weight * effect**2
        move = weight * effect * error / self.precision()
        self.share = np.clip(self.share + move, *self.tuning.portions.shares)

    def precision(self) -> Array:
        return self.tuning.portions.first_precision + self.information

    def mislogged(self) -> Array:
        trust = self.tuning.trust
        errors = (self.share - trust.careful_share) * np.sqrt(self.precision())
        return np.asarray(errors > np.sqrt(trust.mislogged))
