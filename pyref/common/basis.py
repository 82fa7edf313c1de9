"""From the prior's curves to a build's tables: g = ḡ + Lθ with Ψ = LLᵀ, so θ's prior is αI."""

import math
from dataclasses import dataclass

import numpy as np

from glucofir.pyref import algebra
from glucofir.pyref.algebra import Matrix
from glucofir.pyref.common.tuning import CommonTuning
from glucofir.pyref.config import Config
from glucofir.pyref.interface import CARBS, INSULIN, MARK_MINUTES
from glucofir.pyref.prior import resample


@dataclass(frozen=True, eq=False)
class Basis:
    mean: Matrix  # ḡ, by term
    columns: Matrix  # L, term × weight
    drift_precision: Matrix  # Φ⁻¹ for one step, in θ


@dataclass(frozen=True)
class Shapes:
    """In float64. A term is one tap, or one stage of a cascade; insulin's come first."""

    config: Config
    tuning: CommonTuning

    def impulse(self, which: int, minutes: float) -> Matrix:
        """What each stage of a cascade holds, `minutes` after a unit entered the first."""
        x = minutes / self.tuning.stage_minutes[which]
        values = [algebra.exp(-x)]
        for stage in range(1, self.config.stages):
            values.append(values[-1] * x / stage)
        return np.array(values)

    def terms_at(self, which: int, lag: int) -> Matrix:
        """The terms, `lag` steps after one unit of input `which` and nothing else."""
        config = self.config
        if config.basis is not None:
            terms = np.zeros((2, config.stages))
            terms[which] = self.impulse(which, lag * config.step_minutes)
            return terms.ravel()
        taps = [np.zeros(config.Mu + 1), np.zeros(config.Md + 1)]
        taps[which][lag : lag + 1] = 1
        return np.concatenate(taps)

    def searched_lags(self) -> tuple[int, ...]:
        """How many of each response decide its read-outs. A cascade goes on past Mu and Md."""
        config = self.config
        if config.basis is None:
            return config.Mu + 1, config.Md + 1
        return tuple(minutes // config.step_minutes for minutes in self.tuning.searched_minutes)

    def terms_by_lag(self, which: int, count: int | None = None) -> Matrix:
        """Times a vector of weights by term, this gives the response."""
        lags = range(count or self.searched_lags()[which])
        return np.array([self.terms_at(which, lag) for lag in lags])

    def mark_lags(self) -> list[int]:
        return [minutes // self.config.step_minutes for minutes in MARK_MINUTES]

    def mark_terms(self) -> Matrix:
        """Times a vector of weights by term, this gives both responses at the marks."""
        lags = self.mark_lags()
        return np.array([self.terms_at(which, lag) for which in (INSULIN, CARBS) for lag in lags])

    def projection(self, columns: Matrix) -> Matrix:
        """The most likely θ for a given change at the marks, as a weight × mark matrix."""
        peaks = np.abs(self.config.prior.mean).max(axis=1) * np.array(self.tuning.input_units)
        precision = np.repeat(1 / (self.tuning.mark_error * peaks), len(MARK_MINUTES))
        design = algebra.product(self.mark_terms(), columns) * precision[:, None]
        return algebra.fit(design, np.diag(precision), ridge=1.0)

    def make_basis(self) -> Basis:
        config, prior, tuning = self.config, self.config.prior, self.tuning
        per_step = math.sqrt(config.step_minutes / 60)
        curves = np.concatenate([prior.mean[None], prior.components, per_step * prior.drift])
        curves = curves * np.array(tuning.input_units)[:, None]
        peaks = np.abs(curves[0]).max(axis=1)
        weights = self._as_taps(curves) if config.basis is None else self._as_stages(curves)
        mean, components, drift = np.split(weights, [1, 1 + len(prior.components)], axis=1)
        if config.basis is None:
            jitter = tuning.tap_jitter * np.repeat(peaks, [config.Mu + 1, config.Md + 1])
            psi = algebra.product(components, components.T) + np.diag(jitter * jitter)
            columns = algebra.cholesky(psi)
            drift_in_theta = algebra.solve_lower(columns, drift)
        else:
            columns = components[:, : config.basis]
            drift_at_marks = algebra.product(self.mark_terms(), drift)
            drift_in_theta = algebra.product(self.projection(columns), drift_at_marks)
        phi = algebra.product(drift_in_theta, drift_in_theta.T)
        phi += (tuning.drift_jitter * math.fsum(np.diag(phi)) + 1e-9) * np.eye(len(phi))
        return Basis(mean[:, 0], columns, algebra.inverse(phi))

    def _as_taps(self, curves: Matrix) -> Matrix:
        """A dose is taken to lie in the middle of its step, so lag k is k + ½ steps after it."""
        config, parts = self.config, []
        for which, last in enumerate((config.Mu, config.Md)):
            at = (np.arange(last + 1) + 0.5) * config.step_minutes
            parts.append(resample(config.prior.minutes, curves[:, which], at))
        return np.concatenate(parts, axis=1).T

    def _as_stages(self, curves: Matrix) -> Matrix:
        """The first stage gets no weight, so a dose has no effect on its own sample."""
        config, tuning, parts = self.config, self.tuning, []
        minutes = np.arange(0.0, tuning.fit_minutes, tuning.fit_step_minutes)
        slope_weight = tuning.fit_slope_minutes / tuning.fit_step_minutes

        def with_slopes(values: Matrix) -> Matrix:
            return np.concatenate([np.diff(values, axis=0, prepend=0) * slope_weight, values])

        for which in (INSULIN, CARBS):
            shapes = np.array([self.impulse(which, t)[1:] for t in minutes])
            at = minutes + config.step_minutes / 2
            targets = resample(config.prior.minutes, curves[:, which], at).T
            fitted = algebra.fit(with_slopes(shapes), with_slopes(targets), tuning.fit_ridge)
            parts += [np.zeros((1, len(curves))), fitted]
        return np.concatenate(parts)
