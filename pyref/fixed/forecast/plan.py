"""The forecast's constants, tables and state: first what needs only glucose, then the rest."""

from functools import cached_property
from typing import ClassVar

from glucofir.pyref import forecasting as f
from glucofir.pyref.api.layout import Field
from glucofir.pyref.fixed.base import READING_FORMATS, IntegerPlan
from glucofir.pyref.fixed.forecast import constants, model
from glucofir.pyref.fixed.forecast.state import FOLLOWERS, GIVEN, HOURS, SLOT
from glucofir.pyref.fixed.ranges import Format, signed, unsigned
from glucofir.pyref.fixed.tuning import FixedTuning
from glucofir.pyref.interface import INSULIN

MEAN_LIMIT = 1 << 30  # of glucose, in Q24
GUARD_MARGIN = 6  # counts of a row of effects: more than rounding can take from the guard


def halves(name: str, comment: str, *shape: int) -> Field:
    """Whatever an int16 holds, nothing overflows, so these have no range."""
    return Field(name, comment, shape, dtype="<i2")


class WatchPlan(IntegerPlan):
    lags: ClassVar[int] = 2
    inputs: ClassVar[int] = f.WATCH_SIGNALS
    # The members with a range that a forecast or a risk computes with.
    looked_at: ClassVar[tuple[str, ...]] = ("glucose",)

    def plan_forecast(self) -> None:
        self.model = self.config.model
        self.signals = constants.Signals(self)
        self.band = constants.Band(self)
        self.risk = constants.Risk(self)
        self.watch_tables = constants.WatchTables(self, self.lags, self.inputs)
        self.layers = model.watch_layers(self.config.model)

    @cached_property
    def ranges_ahead(self) -> list[Format]:
        return [each for each in self.ranges if each.name in self.looked_at]

    def forecast_formats(self) -> list[Format]:
        return [
            *READING_FORMATS,
            unsigned("age", "steps with a fresh reading", self.signals.oldest_age),
            unsigned("week_mean", "of glucose, in Q24", MEAN_LIMIT),
            unsigned("spread", "its mean distance from that", MEAN_LIMIT),
            unsigned("often_low", "its mean depth near a low", MEAN_LIMIT),
            signed("followers", "mean slopes, swing, roughness, spacing", FOLLOWERS, 1 << 23),
        ]

    def forecast_fields(self) -> list[Field]:
        return [
            halves("last_slopes", "newest first, in Q13", self.watch_tables.lag_shares.shape[1]),
            halves("given", "by the networks, at the last reading", GIVEN),
        ]


class ForecastPlan(WatchPlan):
    tuning: FixedTuning
    lags, inputs = f.LAGS, f.SIGNALS
    looked_at = (*WatchPlan.looked_at, "scales", "response_turn", "to_come")

    def plan_forecast(self) -> None:
        super().plan_forecast()
        stages, stage_minutes = self.config.stages, self.tuning.stage_minutes
        self.habits = constants.Habits(self)
        self.doses = constants.Doses(self)
        self.correction = constants.Correction(self)
        self.outlook = constants.Outlook()
        self.dose_tables = constants.DoseTables(stages, stage_minutes)
        margin = GUARD_MARGIN / 2**model.INPUT_BITS
        self.layers |= model.course_layers(self.config.model) | {
            "warning": model.warning_layer(self.layers["risk"]),
            "trend": model.trend_layer(),
            "guard": model.guard_layer(stages, stage_minutes[INSULIN], margin),
        }

    @property
    def selftest_steps(self) -> int:
        """Enough for the correction to learn from two slots."""
        return (self.correction.slots + 1) * self.correction.window_steps + 1

    def forecast_formats(self) -> list[Format]:
        c = self.correction
        return [
            *super().forecast_formats(),
            unsigned("day_mean", "of glucose, in Q24", MEAN_LIMIT),
            signed("habit", "glucose less the day's mean, by hour", HOURS, 1 << 26),
            unsigned("response_turn", "of two settlings", 2 * self.doses.settling_turns - 1),
            signed("to_come", "of past doses, by horizon", 2 * f.HORIZONS, self.doses.most_to_come),
            unsigned("window_phase", "steps into the correction's window", c.window_steps - 1),
            unsigned("slot", "of that window", c.slots - 1),
            unsigned("slots_filed", "a bit for each", (1 << c.slots) - 1),
            unsigned("lessons", "that the correction has had", c.most_lessons),
            signed("personal", "the correction", f.HORIZONS * f.FEATURES, c.largest_coefficient),
            signed("band_widths", "a factor for each reach, in Q24", 4, c.most_width),
        ]

    def forecast_fields(self) -> list[Field]:
        stages, slots = self.config.stages, self.correction.slots
        return [
            *super().forecast_fields(),
            halves("stronger", "insulin may be, by copy, in Q13", 2),
            halves("settled_bits", "the Q of each of the next", 2, 2),
            halves("settled", "two copies of each response's weights", 2, 2, stages),
            halves("dose_rows", "their effects by horizon and stage", 2, 2, f.HORIZONS * stages),
            halves("forecasts", "a slot for each recent window", slots, SLOT + SLOT % 2),
        ]
