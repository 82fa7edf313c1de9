"""The sizes and tables of learning."""

from functools import cached_property
from typing import NamedTuple

import numpy as np

from glucofir.pyref.api.layout import Field
from glucofir.pyref.common.curves import response
from glucofir.pyref.common.plan import CommonPlan
from glucofir.pyref.common.responses import term_weights
from glucofir.pyref.common.state import CommonState
from glucofir.pyref.config import Config
from glucofir.pyref.floating.learn import sizes
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, from_tiles
from glucofir.pyref.plan import ResponseError, Tuning

UNUSED_FIELDS = ("dither", "row_turn")  # they serve sums that `rls` does not keep


class Transition(NamedTuple):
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
    SUMS = (*CommonPlan.SUMS, "spent", "maturity", "recent")

    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        super().__init__(config, tuning)
        self.settling_steps = self.steps(self.tuning.whitener.settling_minutes)
        self.uncovered_kept = self.kept(self.tuning.cover.insulin_minutes)
        self.waiting_kept = self.kept(self.tuning.cover.carbs_minutes)
        self.spent_kept = self.kept(self.tuning.budget.minutes)
        self.recent_kept = self.kept(self.tuning.recent.minutes)

    def state_fields(self) -> list[Field]:
        fields = [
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
        ]
        return [field for field in fields if field.name not in UNUSED_FIELDS]

    def idle_keys(self) -> set[str]:
        return super().idle_keys() | {"noise_mmol"}

    def stack_reals(self) -> dict[str, int]:
        reals = super().stack_reals()
        return reals | {"summary": reals["summary"] + 2 * self.terms + 2 * self.n}

    def response_error(self, state: CommonState, which: int) -> ResponseError:
        """Q⁻¹ is the covariance of θ."""
        terms, count = self.shapes.terms_by_lag(which), self.config.weights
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
    def size_slopes(self) -> Array:
        """By weight: both sizes at the peak, then both early on."""
        slopes = sizes.size_slopes(self.shapes, self._basis, self.tuning.bounds)
        return self.table(slopes.T, self.columns, len(slopes))

    @cached_property
    def insulin_direction(self) -> Array:
        return self.table(sizes.insulin_direction(self.shapes, self._basis), self.columns)

    @cached_property
    def basis_by_weight(self) -> Array:
        return np.ascontiguousarray(self.basis.T)
