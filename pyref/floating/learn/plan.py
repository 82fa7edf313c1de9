"""The sizes and tables of learning."""

from dataclasses import dataclass
from functools import cached_property
from typing import Annotated

import numpy as np

from glucofir.pyref import algebra
from glucofir.pyref.api.layout import Field
from glucofir.pyref.common.curves import response
from glucofir.pyref.common.plan import CommonPlan, symmetric
from glucofir.pyref.common.responses import term_weights
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.config import TAIL, Config
from glucofir.pyref.floating.learn import sizes
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import CARBS, INSULIN, MINUTES_A_DAY, Z90
from glucofir.pyref.kernels import Array, from_tiles
from glucofir.pyref.plan import ResponseError, Tuning


@dataclass(frozen=True)
class Transition:
    """One step of the residual's model, exactly."""

    gut_kept: float
    first_to_second: float
    first_to_glucose: float
    second_to_glucose: float
    glucose_kept: float


class LearnPlan(CommonPlan):
    tuning: FloatingTuning = FloatingTuning()
    has_intervals = True
    evidence_length = 12
    SUMS = (
        *CommonPlan.SUMS,
        *("spent", "maturity", "recent", "eaten_share", "share_precision"),
        *("row_phi", "row_y", "row_weight"),
    )

    low_variance: Annotated[float, "carbs for a low go unlogged"]
    maturing: Annotated[float, "with each reading"]
    recent_variance: Annotated[float, "while nothing is known"]
    recent_reach: Annotated[float, "standard deviations: errors are correlated"]
    largest_rate: Annotated[float, "clips boluses, so that a loop's small steps show"]
    trusted_variance: Annotated[float, "of the drop, relative"]
    row_steps: Annotated[int, "samples in one row, and in one lag"]

    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        super().__init__(config, tuning)
        tuned, step = self.tuning, config.step_minutes
        self.short_gap_steps = tuned.gaps.short_minutes // step
        self.watch_steps = self.steps(tuned.gaps.watch_minutes)
        self.settling_steps = self.steps(tuned.whitener.settling_minutes)
        self.step_variances = tuple(step * each for each in tuned.whitener.variances_per_minute)
        self.low_variance = step * tuned.whitener.low_variance_per_minute
        self.per_half_day = 2 / MINUTES_A_DAY

        self.uncovered_kept = self.kept(tuned.cover.insulin_minutes)
        self.waiting_kept = self.kept(tuned.cover.carbs_minutes)
        self.uncovered_variance = step * tuned.cover.gut_variance_per_minute
        self.per_half_weight = 1 / tuned.cover.half_weight
        self.meal_steps = self.steps(tuned.portions.minutes)

        self.spent_kept = self.kept(tuned.budget.minutes)
        self.maturing = step / tuned.budget.starting_minutes
        self.deepest_fall, self.highest_rise = 1 - config.bound_below, config.bound_above - 1
        self.deepest_early_fall = 1 - tuned.bounds.early_share * config.bound_below

        self.recent_kept = self.kept(tuned.recent.minutes)
        self.recent_variance = tuned.recent.spread * tuned.recent.spread
        self.recent_reach = Z90 * tuned.recent.widening
        self.recent_excesses = tuple(limit - 1 for limit in tuned.recent.limits)

        self.largest_rate = step * tuned.trust.largest_rate_per_minute
        self.per_largest_rate = 1 / self.largest_rate
        self.trusted_variance = tuned.trust.error * tuned.trust.error
        self.onset_lag = self.steps(tuned.clocks.onset_minutes)

        self.row_steps = max(round(tuned.lags.row_minutes / step), 1)
        self.chores = 3 if config.solver == "schulz" else 2
        self.usual_rate = self.row_steps * step / tuned.lags.usual_minutes
        self.line_length = (config.P or 0) + 1 + TAIL
        self.tails_kept = tuple(self.kept(each / self.row_steps) for each in tuned.stage_minutes)
        if self.lagged:  # Q forgets as r and A do, so that H⁻¹ is the covariance of θ
            self.sums_kept = self.hessian_kept = algebra.power(config.forgetting, self.row_steps)
            self.hessian_lost, self.z_growth = 1 - self.sums_kept, 1 / self.sums_kept
            self.hessian_top_up = config.alpha * self.hessian_lost
            self.z_top_up = config.instruments * self.q_ridge * self.hessian_lost

    def state_fields(self) -> list[Field]:
        stages = self.config.stages
        return [
            *super().state_fields(),
            Field("settling", "steps until a new sensor counts in full", counter=True),
            Field("residuals", "a Kalman state for each of phi and y", (self.n + 1, 3)),
            Field("covariance", "which they share", (3, 3)),
            Field("drift", "smoothed innovation, and its variance", (2,)),
            Field("slow_noise", "variance of the residual over hours"),
            Field("pauses", "why `pause` runs", counter=True),
            Field("watch", "steps until a lost bolus is looked for", counter=True),
            Field("uncovered", "insulin that no carbs or high explain"),
            Field("waiting", "insulin that logged carbs would still explain"),
            Field("spent", "of the budget on each response's movement", (2,)),
            Field("maturity", "rises to 1 as the budget's first allowance fades"),
            Field("recent", "sensitivity less 1, and its variance explained", (2,)),
            Field("meal_open", "steps until the open meal ends", counter=True),
            Field("meal", "its bolus and carbs so far", (2,)),
            Field("past_meals", "fading sums of both, for the usual ratio", (2,)),
            Field("surplus", "cascade of the carbs that boluses imply beyond the log", (stages,)),
            Field("surplus_residual", "a Kalman state for its effect", (1, 3)),
            Field("eaten_share", "of the surplus"),
            Field("share_precision", "what the readings have told of that share"),
            *(self.lagged_fields() if self.lagged else []),
        ]

    def lagged_fields(self) -> list[Field]:
        return [
            Field("row_phase", "samples in the open row", counter=True),
            Field("z_turn", "entry of z_inverse that the ridge tops up next", counter=True),
            Field("chore", "that the next row does", counter=True),
            Field("row_phi", "its weighted sum of phi", (self.n,)),
            Field("row_y", "and of y"),
            Field("row_weight", "and its weight"),
            Field("row_doses", "and its doses", (2,)),
            Field("usual_doses", "of a row, which the instrument leaves out", (2,)),
            Field("lines", "each input by row, newest first, then its tail", (2, self.line_length)),
            symmetric("z_inverse", "inverse of the sum of z z'", self.m),
        ]

    def idle_keys(self) -> set[str]:
        return super().idle_keys() | {"noise_mmol"}

    def stack_reals(self) -> dict[str, int]:
        reals = super().stack_reals()
        more = (4 if self.lagged else 2) * self.m + 4 * self.n if self.keeps_sums else 0
        return reals | {
            "step": reals["step"] + self.terms + more,
            "summary": reals["summary"] + 2 * self.terms + 2 * self.n,
        }

    def response_error(self, state: CommonState, which: int) -> ResponseError:
        """Q⁻¹ is the covariance of θ."""
        terms, count = (
            self.shapes.terms_by_lag(which, self.last_lags[which] + 1),
            self.config.weights,
        )
        slopes = terms @ self.basis[: terms.shape[1], :count] * state.scales[which]
        covariance = from_tiles(state.q_inverse)[:count, :count]
        variance = np.maximum(((slopes @ covariance) * slopes).sum(axis=1), 0)
        biases = self.tuning.intervals
        return ResponseError(
            variance, biases.size_bias[which], biases.peak_bias[which], biases.closed_loop_bias
        )

    def unbounded_responses(self, state: CommonState) -> tuple[Array, Array]:
        weights = term_weights(self, state.theta)
        return response(self, state, weights, INSULIN), response(self, state, weights, CARBS)

    @cached_property
    def transition(self) -> Transition:
        tuning = self.tuning.whitener
        gut, glucose = self.kept(tuning.gut_minutes), self.kept(tuning.glucose_minutes)
        gap = 1 - tuning.gut_minutes / tuning.glucose_minutes
        onward = self.config.step_minutes / tuning.gut_minutes * gut
        second = (glucose - gut) / gap
        return Transition(gut, onward, (second - onward) / gap, second, glucose)

    @cached_property
    def drift_kept(self) -> float:
        return self.kept(self.tuning.whitener.drift_minutes)

    @cached_property
    def meal_rise(self) -> float:
        """The prior's peak rise for one scaled unit of carbs, in mmol/L."""
        return float(self.config.prior.mean[CARBS].max()) * self.tuning.input_units[CARBS]

    @cached_property
    def early_lag(self) -> int:
        """An earlier peak of insulin goes with too small a drop."""
        lags, _ = self.start_peaks
        return int(self.tuning.trust.early_peak * lags[INSULIN]) + 1

    @property
    def duration_bias(self) -> tuple[float, float]:
        tuning = self.tuning.intervals
        small = self.config.weights < tuning.small_basis
        return tuning.small_basis_duration_bias if small else tuning.duration_bias

    @cached_property
    def size_slopes(self) -> Array:
        """By weight: both sizes at the peak, then both early on."""
        slopes = sizes.size_slopes(self.shapes, self._basis, self.tuning.bounds)
        return self.table(slopes.T, self.columns, len(slopes))

    @cached_property
    def drop_slope(self) -> Array:
        """What each entry of θ does to the size of the drop."""
        return self.table(self.size_slopes[:, INSULIN], self.n)

    @cached_property
    def insulin_direction(self) -> Array:
        return self.table(sizes.insulin_direction(self.shapes, self._basis), self.columns)
