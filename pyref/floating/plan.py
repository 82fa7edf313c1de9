"""The plan of a floating-point build: learning's, the forecast's, and the interface."""

from functools import cached_property
from typing import ClassVar

import numpy as np

from glucofir.pyref.api.layout import State
from glucofir.pyref.api.structs import Api, figure_dtype
from glucofir.pyref.common.plan import CommonHooks
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.forecasting import HORIZONS
from glucofir.pyref.interface import RANGES


class FloatingPlan(ForecastPlan):
    state_type: ClassVar[type[State]] = ForecastState

    @cached_property
    def hooks(self) -> CommonHooks:
        from glucofir.pyref.floating import estimator  # which imports this module

        return estimator

    @property
    def selftest_steps(self) -> int:
        """Enough to learn in every stage."""
        return self.pause_steps + 16

    def make_api(self) -> Api:
        real, word = self.real, "<u4"
        progress = [("learning", word), ("pauses", word), ("pause_minutes", word), ("weight", real)]
        untreated = [(name, real, (HORIZONS,)) for name in ("untreated_mmol", "untreated_low_mmol")]
        return Api(
            real,
            self.last_lags,
            least_planned_u=-RANGES["insulin_u"][1],
            more_readouts=[("recent_sensitivity", figure_dtype(real))],
            more_outlook=[
                ("insulin_to_come_mmol", real),
                ("carbs_to_come_mmol", real),
                ("low_risk", real),
                ("low_warning", word),
                *untreated,
                ("doses_missing", word),
            ],
            more_read_outs={"learning": np.dtype(progress, align=True)},
            risks=True,
        )
