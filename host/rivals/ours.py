"""glucofir's own estimator, behind the rivals' interface."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field

import numpy as np

from glucofir import identify
from glucofir.pyref.config import Config
from glucofir.records.record import Record, Series
from glucofir.rivals.method import STEP_MINUTES, Estimate, deepest_drop, on_five_minutes
from glucofir.rivals.physiological.loop import Settings, usual_ratio
from glucofir.rivals.signals import warm_up_rows


@dataclass(frozen=True)
class Ours:
    config: Config
    held_out: Mapping[Record, Config] = field(default_factory=dict)  # trained without that person

    @property
    def every_rows(self) -> int:
        """How many 5-minute rows lie between two of its forecasts."""
        return math.lcm(self.config.step_minutes, STEP_MINUTES) // STEP_MINUTES

    def __call__(self, record: Record) -> Estimate:
        result = identify(record, self.held_out.get(record, self.config))
        step = self.config.step_minutes
        finished = np.arange(1, len(record) + 1) * STEP_MINUTES // step - 1

        def by_row(forecast: Series) -> Series:
            return np.append(forecast, np.nan)[finished]

        forecasts = {minutes: by_row(each) for minutes, each in result.forecast_mgdl.items()}
        if not self.config.doses:
            return Estimate(forecasts)
        history = [*result.history, (len(result.record) - 1, result.summary)]
        drops = ((row, summary.peak_drop_mmol_per_u.value) for row, summary in history)
        return Estimate(
            forecasts,
            on_five_minutes(result.insulin_response, step),
            on_five_minutes(result.carb_response, step),
            [
                ((row + 1) * step // STEP_MINUTES - 1, math.nan if drop is None else drop)
                for row, drop in drops
            ],
        )

    def prior(self, record: Record) -> Estimate:
        """The responses before anything is learned."""
        warm_up = record.rows(0, warm_up_rows(record))  # it gives the profile
        result, step = identify(warm_up, self.config), self.config.step_minutes
        if not self.config.doses:
            return Estimate()
        insulin = on_five_minutes(result.prior_insulin_response, step)
        carbs = on_five_minutes(result.prior_carb_response, step)
        return Estimate({}, insulin, carbs, [(0, deepest_drop(result.prior_insulin_response))])

    def start(self, record: Record) -> Settings:
        """Pump settings with the prior's sensitivity, for a rival that needs somewhere to begin."""
        return Settings(self.prior(record).drops[0][1], usual_ratio(record))
