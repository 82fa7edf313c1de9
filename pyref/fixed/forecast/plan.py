"""The forecast's constants, tables and state."""

from glucofir.pyref.api.layout import Field
from glucofir.pyref.fixed.base import READING_FORMATS, IntegerPlan
from glucofir.pyref.fixed.forecast import constants
from glucofir.pyref.fixed.forecast.model import Network
from glucofir.pyref.fixed.forecast.state import SLOT
from glucofir.pyref.fixed.forecast.tables import ForecastTables
from glucofir.pyref.fixed.ranges import (
    GROWTH_LIMIT,
    Format,
    inverse,
    signed,
    unsigned,
)
from glucofir.pyref.floating.forecast.state import FEATURES, FLOWS, FOLLOWERS, HOURS, LAST_SLOPES
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.model import HORIZONS, SECOND_UNITS, SIGNALS


class ForecastPlan(IntegerPlan):
    def plan_forecast(self, exact: FloatingPlan) -> None:
        self.model, self.model_credit = exact.model, exact.model_credit
        self.horizon_windows = exact.horizon_windows
        self.forecast_tables = ForecastTables(exact)
        self.network = Network(exact, self.forecast_tables)
        self.doses = constants.Doses(exact)
        self.signals = constants.Signals(exact)
        self.population = constants.Population(exact)
        self.correction = constants.Correction(exact)
        self.outlook = constants.Outlook(exact)

    @property
    def selftest_steps(self) -> int:
        """Enough for the correction to learn from two slots."""
        return (self.population.slots + 1) * self.correction.window_steps

    def forecast_formats(self) -> list[Format]:
        plan, correction, growth = self, self.correction, GROWTH_LIMIT
        return [
            *READING_FORMATS,
            signed("slopes", "of glucose in the last steps", LAST_SLOPES, 1 << 23),
            signed("followers", "mean slopes, swing, roughness, spacing", FOLLOWERS, 1 << 23),
            signed("flows", "of each input's effect: now, and two means", 2 * FLOWS, 1 << 26),
            unsigned("age", "steps with a fresh reading", plan.signals.oldest_age),
            unsigned("day_mean", "of glucose", 1 << 30),
            unsigned("week_mean", "of glucose", 1 << 30),
            signed("habit", "glucose less the day's mean, by hour", HOURS, 1 << 26),
            unsigned("window_phase", "steps into a window", correction.window_steps - 1),
            unsigned("slot", "of that window", plan.population.slots - 1),
            unsigned("filed", "a bit for each slot, by its age", (1 << plan.population.slots) - 1),
            unsigned("unfinished", "1 after a filing", 1),
            unsigned("feature_turn", "entry that the correction tops up next", FEATURES - 1),
            unsigned("features_growth", "as `growth`", growth),
            inverse("features_inverse", "of the sum of the features' squares", FEATURES),
            signed("coefficients", "of each feature, by horizon", HORIZONS * FEATURES, 1 << 29),
            signed("widths", "by horizon and side", 2 * HORIZONS, correction.most_width),
        ]

    def forecast_fields(self) -> list[Field]:
        """Those that have no range but their type's."""
        shape = (self.population.slots, SLOT)
        terms = 2 * self.config.stages
        return [
            Field("slots", "the population's recent forecasts", shape, dtype="<i2"),
            Field(
                "inputs", "of the network, by a slot's parity", (2, SIGNALS + terms), dtype="<i2"
            ),
            Field(
                "first",
                "its first layer, likewise",
                (2, len(self.network.first.biases)),
                dtype="<i2",
            ),
            Field("second", "its second", (2, SECOND_UNITS), dtype="<i2"),
        ]
