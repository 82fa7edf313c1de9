"""The sizes, constants and tables of the integer estimator, and the formats of its state."""

import dataclasses
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from glucofir.pyref.api.hooks import Hooks
from glucofir.pyref.api.layout import STALE, Field, State
from glucofir.pyref.api.storage import MARKS
from glucofir.pyref.config import Config
from glucofir.pyref.fixed import constants
from glucofir.pyref.fixed.arithmetic import ONE
from glucofir.pyref.fixed.forecast.plan import ForecastPlan
from glucofir.pyref.fixed.formats import formats_of
from glucofir.pyref.fixed.ranges import Format
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.fixed.structs import UNITS, FixedApi
from glucofir.pyref.fixed.tables import TOO_LARGE, Tables
from glucofir.pyref.fixed.tuning import FixedTuning
from glucofir.pyref.fixed.vectors import unfolded
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.interface import Profile
from glucofir.pyref.kernels import Array, to_tiles
from glucofir.pyref.keys import refuse
from glucofir.pyref.plan import ResponseError, Tuning

STACK_BYTES = {
    "init": 352,
    "set_profile": 480,
    "step": 576,
    "next_number": 16,
    "renumber": 32,
    "responses": 256,
    "summary": 576,
    "forecast": 672,
    "save": 288,
    "restore": 512,
    "adopt": 512,
    "selftest": 640,
    "learning": 64,
}


def in_float64(config: Config) -> Config:
    """The same method at the same size, in floating point."""
    return config.changed(dtype="float64")


class FixedPlan(ForecastPlan):
    tuning: FixedTuning = FixedTuning()
    state_type: ClassVar[type[State]] = FixedState
    has_intervals = True
    selftest_unpaused = True

    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        super().__init__(config, tuning)
        self.exact = exact = FloatingPlan(in_float64(config), self.tuning)
        self.tables = tables = Tables(exact)

        self.limits = constants.Limits()
        self.units = constants.Units(tables)
        self.intake = constants.Intake(exact)
        self.cascade = constants.Cascade(exact, self.tuning)
        self.whitener = constants.Whitener(exact)
        self.weight = constants.Weight(exact)
        self.portions = constants.Portions(exact)
        self.inverse = constants.Inverse(self.tuning)
        self.learner = constants.Learner(exact, tables)
        self.evidence = constants.Evidence(exact)
        self.responses = constants.Responses(exact)
        self.intervals = constants.Intervals(exact)
        self.trust = constants.Trust(exact)
        self.summary = constants.Summary(exact)
        self.start = constants.Start(exact, tables)

        self.plan_forecast()
        if self.whitener.meal_timing_variance > 1 << 23:
            refuse("prior", TOO_LARGE)

    @cached_property
    def hooks(self) -> Hooks:
        from glucofir.pyref.fixed import estimator  # which imports this module

        return estimator

    def make_api(self) -> FixedApi:
        return FixedApi(self.exact.api)

    @cached_property
    def formats(self) -> list[Format]:
        return formats_of(self)

    def counter_limits(self) -> dict[str, int]:
        longest = self.cascade.overdose_steps
        return super().counter_limits() | {"missing": longest, "away": STALE, "pause": longest}

    @property
    def short_gap_steps(self) -> int:
        return self.exact.short_gap_steps

    def state_fields(self) -> list[Field]:
        halves = [
            Field("marks", "of the responses that it started from, in Q10", (MARKS,), dtype="<i2"),
            Field("centre", "of theta's prior, in Q10", (self.config.unknowns,), dtype="<i2"),
        ]
        return [*super().state_fields(), *halves, *self.forecast_fields()]

    def stack_bounds(self) -> dict[str, int]:
        return dict(STACK_BYTES)

    def template_values(self) -> dict[str, Any]:
        return {"tables": self.tables}

    def profile_of(self, state: FixedState) -> Profile:
        names = [field.name for field in dataclasses.fields(Profile)]
        return Profile(
            *(int(n) / UNITS[name][1] for name, n in zip(names, state.profile, strict=True))
        )

    def response_error(self, state: FixedState, which: int) -> ResponseError:
        return self.exact.response_error(self._in_floats(state), which)

    def unbounded_responses(self, state: FixedState) -> tuple[Array, Array]:
        return self.exact.unbounded_responses(self._in_floats(state))

    def _in_floats(self, state: FixedState) -> ForecastState:
        """A state of the float64 plan, with θ, its covariance and the scales filled in."""
        floats, count = ForecastState(self.exact.layout), self.config.unknowns
        covariance = np.zeros((self.exact.n, self.exact.n))
        covariance[:count, :count] = unfolded(state.inverse) * 2.0 ** (state.growth / 2**28 - 29)
        floats.theta = np.pad(state.theta / 2**24, (0, self.exact.n - count))
        floats.q_inverse, floats.scales = to_tiles(covariance), np.exp2(state.scales / ONE)
        return floats
