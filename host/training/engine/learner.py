"""Both responses, by recursive least squares on whitened readings, within a budget."""

import math
from typing import NamedTuple

import numpy as np

from glucofir.pyref.common.basis import Shapes
from glucofir.pyref.config import Config
from glucofir.pyref.floating.learn.sizes import insulin_direction, size_slopes
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import CARBS, INSULIN, Z90
from glucofir.pyref.kernels import Array
from glucofir.training.engine.intake import STEP_MINUTES, Steps, kept, waves
from glucofir.training.engine.portions import Portions
from glucofir.training.engine.whitener import Whitener


class Whitened(NamedTuple):
    """One row of the regression y = φᵀθ."""

    phi: Array
    y: Array
    weight: Array


class Learner:
    """Glucose − resting = gᵀx + level + rhythm, with g = ḡ + Lθ and x each input's cascade."""

    def __init__(self, config: Config, tuning: FloatingTuning, resting_mmol: Array) -> None:
        self.config, self.tuning, self.resting = config, tuning, resting_mmol
        people, unknowns, shapes = len(resting_mmol), config.unknowns, Shapes(config, tuning)
        prior = shapes.make_basis()
        self.mean, self.basis = prior.mean, prior.columns
        self.size_slopes = size_slopes(shapes, prior, tuning.bounds)
        self.insulin_direction = insulin_direction(shapes, prior)
        self.one_step = self.passing(STEP_MINUTES)

        meal_rise = config.prior.mean[CARBS].max() * tuning.input_units[CARBS]
        self.whitener = Whitener(tuning, people, unknowns + 2, meal_rise)
        self.portions = Portions(tuning, people, self.one_step[config.stages :, config.stages :])
        self.level = resting_mmol  # the last reading
        self.cascade = np.zeros((people, len(self.mean)))
        self.theta = np.zeros((people, unknowns))
        self.inverse = np.tile(np.eye(unknowns), (people, 1, 1))
        self.spent, self.allowance = np.zeros((people, 2)), np.ones(people)
        self.recent = np.zeros(people)  # the sensitivity of the last days over the usual, less 1
        self.recent_variance = np.full(people, tuning.recent.spread**2)
        self.spent_kept, self.recent_kept = kept(tuning.budget.minutes), kept(tuning.recent.minutes)
        self.turn = 0

    def passing(self, minutes: float) -> Array:
        """Cascades times this matrix are the same cascades `minutes` later."""
        stages = self.config.stages
        matrix = np.zeros((2, stages, 2, stages))
        for which, stage_minutes in enumerate(self.tuning.stage_minutes):
            x = minutes / stage_minutes
            for k in range(stages):
                share = math.exp(-x) * x**k / math.factorial(k)
                matrix[which, :, which] += share * np.eye(stages, k=k)
        return matrix.reshape(2 * stages, 2 * stages)

    def interrupt(self, step: Steps) -> None:
        self.whitener.interrupt(step)
        self.portions.interrupt(step)
        for person in np.flatnonzero(step.skipped):
            self.cascade[person] @= self.passing(STEP_MINUTES * int(step.skipped[person]))

    def take(self, step: Steps) -> Whitened:
        noise, stages, portions = self.tuning.whitener, self.config.stages, self.portions
        level, self.level = self.level, step.glucose
        self.cascade = self.cascade @ self.one_step
        self.cascade[:, ::stages] += step.doses
        portions.take(step, level)
        eaten = self.cascade.copy()
        eaten[:, stages:] += portions.share[:, None] * portions.surplus
        channels = np.column_stack(
            [
                eaten @ self.basis,
                np.full(len(level), noise.resting_spread_mmol),
                noise.rhythm_spread_mmol * waves(step.minute, self.config.harmonics),
                portions.surplus @ self.mean[stages:],
                step.glucose - self.resting - eaten @ self.mean,
            ]
        )
        innovations, precision = self.whitener.innovations(step, level, channels)
        phi, effect, y = innovations[:, :-2], innovations[:, -2], innovations[:, -1]
        error = y - np.vecdot(phi, self.theta)
        weight = self.whitener.weigh(step, level, error, precision)
        sizes = np.maximum(self.sizes()[:, 0], self.tuning.budget.least_size)
        portions.learn(effect, error, weight, self.config.forgetting)
        self.follow_recent(step, phi, error, weight, sizes[:, INSULIN])
        self.learn(phi, error, weight, sizes)
        self.whitener.cover(step)
        return Whitened(phi, y, weight)

    def stronger_insulin(self) -> Array:
        """The top of the drop's 90% interval over the drop."""
        intervals, count, slope = self.tuning.intervals, self.config.weights, self.size_slopes[0]
        size = np.maximum(self.sizes()[:, 0, INSULIN], self.tuning.budget.least_size)
        error = np.sqrt(self.inverse[:, :count, :count] @ slope @ slope) / size
        widening = np.where(self.portions.mislogged(), intervals.mislogged_bias, 1)
        reach = Z90 * np.hypot(error, widening * intervals.size_bias[INSULIN])
        return np.asarray(np.minimum(1 + reach + reach**2 / 2, intervals.strongest))

    def sizes(self) -> Array:
        """Each response over the prior's: at the peak and early on, by input."""
        moved = self.theta[:, : self.config.weights] @ self.size_slopes.T
        return np.asarray(1 + moved.reshape(-1, 2, 2))

    def learn(self, phi: Array, error: Array, weight: Array, sizes: Array) -> None:
        budget, forgetting = self.tuning.budget, self.config.forgetting
        self.inverse /= forgetting
        k = (self.inverse @ phi[..., None])[..., 0]
        gain = weight / (1 + weight * np.vecdot(phi, k))

        allowed = budget.share * sizes + self.allowance[:, None]
        per_gain = k[:, : self.config.weights] @ self.size_slopes[:2].T
        moves = (gain * error)[:, None] * per_gain / allowed
        self.spent *= self.spent_kept
        room = 1 / (1 + ((self.spent + moves) ** 2).sum(axis=1) ** 4)
        self.spent += room[:, None] * moves
        self.allowance *= 1 - (weight > 0) / (budget.starting_minutes / STEP_MINUTES)
        self.update(k, room * gain, error)

        # The cyclic ridge gives one entry what forgetting took from all of them.
        entry, top_up = self.turn % self.config.unknowns, self.config.unknowns * (1 - forgetting)
        k = self.inverse[:, entry].copy()
        self.update(k, top_up / (1 + top_up * k[:, entry]), -self.theta[:, entry])
        self.turn += 1

    def update(self, k: Array, gain: Array, error: Array) -> None:
        """Sherman-Morrison."""
        self.theta = self.theta + (gain * error)[:, None] * k
        root = np.sqrt(gain)[:, None] * k
        self.inverse -= root[:, None] * root[..., None]

    def follow_recent(
        self, step: Steps, phi: Array, error: Array, weight: Array, size: Array
    ) -> None:
        """A Kalman filter of one state, on what the slow estimate leaves."""
        recent, share = self.tuning.recent, self.recent_kept ** (1 + step.skipped)
        value = share * self.recent
        variance = recent.spread**2 + share**2 * (self.recent_variance - recent.spread**2)
        effect = size * (phi[:, : self.config.weights] @ self.insulin_direction)
        gain = weight * variance * effect / (1 + weight * variance * effect**2)
        value += gain * (error - value * effect)
        self.recent = np.minimum(np.maximum(value, recent.limits[0] - 1), recent.limits[1] - 1)
        self.recent_variance = variance * (1 - gain * effect)

    def weights(self) -> Array:
        """Of each stage. A response outside its bounds is drawn back towards the prior's."""
        peak, early = self.sizes().swapaxes(0, 1) - 1
        below, above = self.config.bound_below - 1, self.config.bound_above - 1
        floor = self.tuning.bounds.early_share * self.config.bound_below - 1
        share = np.divide(below, peak, out=np.ones_like(peak), where=peak < below)
        np.divide(above, peak, out=share, where=peak > above)
        share = np.minimum(share, floor / np.minimum(early, floor))
        learned = self.theta[:, : self.config.weights] @ self.basis.T
        return np.asarray(self.mean + np.repeat(share, self.config.stages, axis=1) * learned)
