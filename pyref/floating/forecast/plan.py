"""The sizes and tables of the forecast."""

import math
from functools import cached_property
from typing import NamedTuple

import numpy as np

from glucofir.pyref import algebra, forecasting
from glucofir.pyref.api.layout import Field
from glucofir.pyref.config import Config
from glucofir.pyref.floating.forecast.state import BAND_PARTS, FOLLOWERS, HOURS, SLOT
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.forecasting import (
    DIRECT_SIGNALS,
    DOSE_MINUTES,
    FEATURES,
    FIRST_UNITS,
    HORIZONS,
    SECOND_UNITS,
    SEEN,
    SIGNALS,
    SLOPE_MINUTES,
    WATCH_SIGNALS,
    WATCH_UNITS,
)
from glucofir.pyref.interface import FORECAST_MINUTES
from glucofir.pyref.kernels import LANES, Array, padded
from glucofir.pyref.kernels.layers import INPUT_BITS, UNIT_BITS, Layer
from glucofir.pyref.model import PopulationModel
from glucofir.pyref.plan import Tuning

# The effects of doses are found for four times at once. The first four are the horizons.
EFFECT_TIMES = padded(len(DOSE_MINUTES))
FINE_MINUTES = 16
WARNING_OUTPUTS = 8  # for four windows, which hold 30 minutes from the oldest fresh reading on


class Layers(NamedTuple):
    watch: Layer
    band: Layer
    risk: Layer
    warning: Layer  # the part of that which `low_risk` needs, so that it can be linked alone
    first: Layer
    second: Layer
    last: Layer


class DoseTables(NamedTuple):
    """By input first, unless they say otherwise. A time is one of `EFFECT_TIMES`."""

    kernels: Array  # by four times, input, and then stage and time
    # These are halved, as `twice_if_positive` follows.
    half_ages: Array  # by time, in stages
    half_left: Array  # by time: of a unit in the first stage, with the sign of the input's effect
    half_rates: Array  # stages a minute
    coarse_growth: Array  # by sixteen minutes, and by the minute: how much more is left of a dose
    fine_growth: Array  # that comes so much later


class ForecastPlan(LearnPlan):
    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        super().__init__(config, tuning)
        step = config.step_minutes
        self.model: PopulationModel = config.model
        self.longest_span = self.fresh_steps + 1  # between two readings that give a slope
        self.oldest_age = forecasting.HABIT_MINUTES[1] // step
        self.slopes_a_step, self.horizons_a_step = step / SLOPE_MINUTES, step / FORECAST_MINUTES[0]
        self.per_young_minute, self.hours_a_minute = 1 / forecasting.YOUNG_MINUTES, 1 / 60
        self.risk_dose_rest = 1 - forecasting.RISK_DOSE_SHARE
        self.last_effect_minutes = [*DOSE_MINUTES[LANES - 1 : -1 : LANES], DOSE_MINUTES[-1]]
        self.response_steps = forecasting.settling_steps(step)
        self.window_steps, self.slots = forecasting.window_steps(step), forecasting.slot_count(step)
        # Each horizon lies so far from one window on to another, which may be the same.
        windows = [minutes / (self.window_steps * step) for minutes in FORECAST_MINUTES]
        self.earlier_windows = [math.floor(each) for each in windows]
        self.later_windows = [math.ceil(each) for each in windows]
        self.window_shares = self.table([each % 1 for each in windows])
        self.lag_shares = self.table(forecasting.lag_shares(step))
        self.last_slopes = self.lag_shares.shape[1]

    def state_fields(self) -> list[Field]:
        stages = self.config.stages
        return [
            *super().state_fields(),
            Field("linked", "1 if the next reading may be set against the last", counter=True),
            Field("age", "steps with a fresh reading", counter=True),
            Field("slopes", "of glucose in the last steps", (self.last_slopes,)),
            Field("followers", "mean slopes, swing, roughness, spacing", (FOLLOWERS,)),
            Field("day_mean", "of glucose"),
            Field("week_mean", "of glucose"),
            Field("spread", "of glucose about the week's mean"),
            Field("often_low", "the mean depth of glucose near a low"),
            Field("habit", "glucose less the day's mean, by hour", (HOURS,)),
            Field("seen", "by the watch network, at the last reading", (SEEN,)),
            Field("changes", "that were expected then, doses apart", (HORIZONS,)),
            Field("reaches", "of the population's band then", (BAND_PARTS,)),
            Field("settling_phase", "steps since the responses settled", counter=True),
            Field("waiting_weights", "of the responses, to be used next", (self.terms,)),
            Field("settled_weights", "of the responses that are in use", (self.terms,)),
            Field("waiting_doubt", "how much stronger insulin may be, as a share"),
            Field("settled_doubt", "the same, of those in use"),
            Field("stage_effects", "of a unit in each stage, by horizon", (2, stages * HORIZONS)),
            Field("window_phase", "steps into the correction's window", counter=True),
            Field("slot", "of that window", counter=True),
            Field("lessons", "that the correction has had", counter=True),
            Field("forecasts", "one from each recent window", (self.slots, SLOT)),
            Field("corrections", "of each feature, by horizon", (FEATURES, HORIZONS), flat=True),
            Field("band_widths", "over the population's", (BAND_PARTS,)),
        ]

    def stack_reals(self) -> dict[str, int]:
        reals, stages = super().stack_reals(), self.config.stages
        settling, outlook = 2 * self.terms + 16, 2 * stages + 20 * HORIZONS
        return reals | {
            **{call: reals.get(call, 0) + settling for call in ("init", "set_profile", "adopt")},
            "step": max(reals["step"], settling + 24),
            "forecast": outlook,
            "risk": outlook + (stages + 14) * HORIZONS,
            "learning": 0,
        }

    @cached_property
    def follower_rates(self) -> Array:
        """By the steps between two readings, less one."""
        spans, step = range(1, self.longest_span + 1), self.config.step_minutes
        return self.table([forecasting.follower_rates(span * step) for span in spans])

    @cached_property
    def signal_scales(self) -> Array:
        return self.table([2 ** (INPUT_BITS + by) for by in forecasting.SIGNAL_SHIFTS.values()])

    @cached_property
    def trend_weights(self) -> Array:
        """By term and horizon, for one count of an input."""
        return self.table(np.array(forecasting.UNTREATED_TREND).T / (1 << INPUT_BITS))

    @cached_property
    def layers(self) -> Layers:
        def layer(name: str, units: int, inputs: int, hidden: bool = False) -> Layer:
            weights, biases = (getattr(self.model, f"{name}_{x}") for x in ("weights", "biases"))
            return Layer.of(weights, biases, [UNIT_BITS] * units + [INPUT_BITS] * inputs, hidden)

        risk = layer("risk", WATCH_UNITS, DIRECT_SIGNALS)
        return Layers(
            layer("watch", 0, WATCH_SIGNALS, hidden=True),
            layer("band", WATCH_UNITS, DIRECT_SIGNALS),
            risk,
            Layer(risk.weights[:WARNING_OUTPUTS], risk.biases[:WARNING_OUTPUTS], risk.bits),
            layer("first", 0, SIGNALS, hidden=True),
            layer("second", FIRST_UNITS, 0, hidden=True),
            layer("last", SECOND_UNITS, SIGNALS),
        )

    @cached_property
    def dose_tables(self) -> DoseTables:
        stages, stage_minutes = self.config.stages, np.array(self.tuning.stage_minutes)
        times = np.minimum(np.arange(EFFECT_TIMES), len(DOSE_MINUTES) - 1)
        kernels = np.array([forecasting.dose_kernel(stages, each)[times] for each in stage_minutes])
        ages = np.array(DOSE_MINUTES)[times] / stage_minutes[:, None]
        exp = np.vectorize(algebra.exp)
        coarse, fine = np.arange(0, DOSE_MINUTES[-1], FINE_MINUTES), np.arange(FINE_MINUTES)
        tables = (
            kernels.reshape(2, -1, LANES, stages)
            .transpose(1, 0, 3, 2)
            .reshape(-1, 2, stages * LANES),
            ages / 2,
            exp(-ages) * [[-0.5], [0.5]],
            0.5 / stage_minutes,
            *(exp(minutes / stage_minutes[:, None]) for minutes in (coarse, fine)),
        )
        return DoseTables(*map(self.table, tables))

    @cached_property
    def bolus_bounds(self) -> Array:
        return self.table(forecasting.dose_guard(self.config.stages, self.tuning.stage_minutes[0]))
