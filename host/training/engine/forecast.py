"""The population's forecast, the person's correction of it, the band and the risk of a low."""

import numpy as np

from glucofir.pyref.floating.forecast.tuning import ForecastTuning
from glucofir.pyref.floating.tuning import FloatingTuning
from glucofir.pyref.interface import FORECAST_MINUTES
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import HORIZONS, KNOTS, PERSONAL_SIGNALS, SPREAD, PopulationModel
from glucofir.training.engine.intake import STEP_MINUTES

FEATURES = 3 + len(PERSONAL_SIGNALS)
SIDES = np.array([[-1], [1]])


def standardised(model: PopulationModel, tuning: FloatingTuning, signals: Array) -> Array:
    limit = tuning.signals.limit
    return np.asarray(np.clip((signals - model.centres) * model.scales, -limit, limit))


def network(model: PopulationModel, inputs: Array) -> Array:
    first = np.maximum(inputs @ model.first_weights + model.first_biases, 0)
    second = np.maximum(first @ model.second_weights + model.second_biases, 0)
    return np.asarray(np.hstack([second, inputs]) @ model.last_weights + model.last_biases)


def features_of(tuning: FloatingTuning, inputs: Array, outputs: Array) -> Array:
    limit = tuning.signals.limit
    changes = np.clip(outputs[:, [0, HORIZONS - 1]] * tuning.forecast.output_scales, -limit, limit)
    return np.column_stack([np.ones(len(inputs)), changes, inputs[:, PERSONAL_SIGNALS]])


def spread_of(tuning: ForecastTuning, outputs: Array) -> Array:
    return np.asarray(np.clip(outputs[:, SPREAD], *tuning.spreads))


def knot_shares(tuning: ForecastTuning, forecast: Array) -> Array:
    """Linear interpolation, as a share for each knot along a new last axis."""
    place = (forecast - tuning.first_knot_mmol) / tuning.knot_spacing_mmol
    place = np.minimum(np.maximum(place, 0), KNOTS - 1)
    return np.asarray(np.maximum(1 - abs(place[..., None] - np.arange(KNOTS)), 0))


def reaches(bands: Array, tuning: ForecastTuning, forecast: Array, spread: Array) -> Array:
    """How far the population's band lies from `forecast`, by side and horizon."""
    return np.asarray(
        spread[:, None, None] * np.vecdot(knot_shares(tuning, forecast)[:, None], bands)
    )


def risk_of(tuning: ForecastTuning, log_odds: Array) -> Array:
    """The logistic function, with exp(x) as ((32 + x) ÷ (32 − x))¹⁶."""
    x = np.clip(log_odds, -tuning.largest_log_odds, tuning.largest_log_odds)
    return np.asarray(1 / (1 + ((32 - x) / (32 + x)) ** 16))


class Correction:
    """Recursive ridge regression of the population forecast's errors, and the band's widths.

    The first reading of each window is filed in a slot, and tops up the ridge. Another step
    learns from the oldest slot.
    """

    def __init__(self, bands: Array, tuning: ForecastTuning, people: int) -> None:
        self.bands, self.tuning = bands, tuning
        self.windows = np.array(FORECAST_MINUTES) // (tuning.window_steps * STEP_MINUTES)
        slots = self.windows[-1] + 2  # oldest first, and the open window's last
        self.filed = np.zeros((people, slots), bool)
        self.features = np.zeros((people, slots, FEATURES))
        self.forecasts = np.zeros((people, slots, HORIZONS))
        self.glucose, self.spreads = np.zeros((2, people, slots))
        self.inverse = np.tile(np.eye(FEATURES) / tuning.ridge, (people, 1, 1))
        self.coefficients = np.zeros((people, FEATURES, HORIZONS))
        self.widths = np.ones((people, 2, HORIZONS))
        self.turns = np.zeros(people, int)

    def file(
        self, who: Array, features: Array, forecast: Array, glucose: Array, spread: Array
    ) -> None:
        self.filed[who, -1] = True
        self.features[who, -1], self.forecasts[who, -1] = features[who], forecast[who]
        self.glucose[who, -1], self.spreads[who, -1] = glucose[who], spread[who]

    def close_window(self) -> None:
        for table in (self.filed, self.features, self.forecasts, self.glucose, self.spreads):
            table[:, :-1] = table[:, 1:]
        self.filed[:, -1] = False

    def of(self, features: Array) -> Array:
        return np.asarray((features[:, None] @ self.coefficients)[:, 0])

    def learn(self, who: Array) -> None:
        tuning, features = self.tuning, self.features[:, 0]
        forecast = self.forecasts[:, 0] + self.of(features)
        known = who[:, None] & self.filed[:, self.windows]
        errors = known * (self.glucose[:, self.windows] - forecast)
        reach = self.widths * reaches(self.bands, tuning, forecast, self.spreads[:, 0])
        factors = np.where(SIDES * errors[:, None] > reach, tuning.widen, tuning.narrow)
        self.widths = np.clip(self.widths * np.where(known[:, None], factors, 1), *tuning.widths)
        largest = np.array(tuning.largest_errors_mmol)
        self.update(features, who * 1.0, np.clip(errors, -largest, largest))
        self.filed[who, 0] = False

    def top_up(self, who: Array) -> None:
        """Forget a little, and give one entry what all of them lost: a reading of zero."""
        lost, entry = 1 / self.tuning.memory_windows, np.eye(FEATURES)[self.turns % FEATURES]
        self.inverse /= (1 - lost * who)[:, None, None]
        self.update(entry, who * (FEATURES * self.tuning.ridge * lost), -self.of(entry))
        self.turns += who

    def update(self, features: Array, weight: Array, errors: Array) -> None:
        k = self.inverse @ features[..., None]
        gain = (weight / (1 + weight * np.vecdot(features, k[..., 0])))[:, None, None]
        self.coefficients += gain * k * errors[:, None]
        self.inverse -= gain * (k * k.mT)
