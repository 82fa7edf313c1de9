"""The sizes and tables of the forecast."""

import re
import textwrap
import unicodedata
from functools import cached_property
from typing import NamedTuple

import numpy as np

from glucofir.pyref import algebra
from glucofir.pyref.api.layout import Field
from glucofir.pyref.common.plan import symmetric
from glucofir.pyref.config import Config
from glucofir.pyref.floating.forecast.state import (
    FEATURES,
    FLOWS,
    FOLLOWERS,
    HOURS,
    LAST_SLOPES,
    SLOT,
)
from glucofir.pyref.floating.learn.plan import LearnPlan
from glucofir.pyref.interface import CARBS, FORECAST_MINUTES, INSULIN
from glucofir.pyref.kernels import Array, padded
from glucofir.pyref.model import HORIZONS, LONGEST_SOURCE, OUTPUTS, SIGNALS, PopulationModel
from glucofir.pyref.plan import Tuning


class Layer(NamedTuple):
    weights: Array  # by input, then unit
    biases: Array


class ForecastPlan(LearnPlan):
    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        super().__init__(config, tuning)
        self.model: PopulationModel = config.model
        forecast = self.tuning.forecast
        self.window_steps = forecast.window_steps
        window = self.window_steps * config.step_minutes
        self.horizon_windows = [minutes // window for minutes in FORECAST_MINUTES]
        self.slots = self.horizon_windows[-1] + 2  # the oldest, its future, and the open window
        self.feature_growth = 1 / (1 - 1 / forecast.memory_windows)
        self.feature_top_up = FEATURES * forecast.ridge / forecast.memory_windows
        self.longest_span = self.fresh_steps + 1

    def state_fields(self) -> list[Field]:
        return [
            *super().state_fields(),
            Field("linked", "1 if the next reading may be set against the last", counter=True),
            Field("age", "steps with a fresh reading", counter=True),
            Field("slopes", "of glucose in the last steps", (LAST_SLOPES,)),
            Field("followers", "mean slopes, swing, roughness, spacing", (FOLLOWERS,)),
            Field("flows", "of each input's effect: now, and two means", (2, FLOWS)),
            Field("day_mean", "of glucose"),
            Field("week_mean", "of glucose"),
            Field("habit", "glucose less the day's mean, by hour", (HOURS,)),
            Field("window_phase", "steps into the correction's window", counter=True),
            Field("slot", "of that window", counter=True),
            Field("feature_turn", "entry that the correction's ridge tops up next", counter=True),
            Field("slots", "the population's recent forecasts", (self.slots, SLOT)),
            Field("unfinished", "the slot that waits for the network, plus 1", counter=True),
            Field("inputs", "of the network, for that slot", (SIGNALS,)),
            Field("linear_path", "its share of the network's outputs", (padded(OUTPUTS),)),
            symmetric("features_inverse", "of the sum of the features' squares", FEATURES),
            Field("coefficients", "of each feature, by horizon", (FEATURES, HORIZONS), flat=True),
            Field("widths", "of the band over the population's, by side", (2, HORIZONS)),
        ]

    def stack_reals(self) -> dict[str, int]:
        reals, model = super().stack_reals(), self.terms + 8
        network = sum(len(layer.weights) for layer in self.layers) + 2 * padded(OUTPUTS)
        return reals | {
            "step": reals["step"] + self.terms + model,
            "forecast": model + network + SLOT + 10 * HORIZONS,
            "learning": 0,
        }

    @cached_property
    def horizon_moves(self) -> Array:
        """By input, stage (the last first) and horizon: the change in a unit's share of it."""
        moves = [
            [
                self.shapes.impulse(which, t) - self.shapes.impulse(which, 0)
                for t in FORECAST_MINUTES
            ]
            for which in (INSULIN, CARBS)
        ]
        return self.table(np.flip(moves, 2).transpose(0, 2, 1))

    @cached_property
    def follower_rates(self) -> Array:
        """By the steps between two readings, less one."""
        minutes = self.config.step_minutes * np.arange(1, self.longest_span + 1)
        memories = self.tuning.signals.follower_minutes
        return self.table(
            [[1 - algebra.exp(-span / each) for each in memories] for span in minutes]
        )

    @cached_property
    def flow_rates(self) -> Array:
        return self.table([1, *(1 - self.kept(each) for each in self.tuning.signals.flow_minutes)])

    @cached_property
    def centres(self) -> Array:
        return self.table(self.model.centres)

    @cached_property
    def signal_scales(self) -> Array:
        return self.table(self.model.scales)

    @cached_property
    def layers(self) -> tuple[Layer, ...]:
        def layer(weights: Array, biases: Array) -> Layer:
            units = padded(len(biases))
            return Layer(self.table(weights, len(weights), units), self.table(biases, units))

        model = self.model
        return (
            layer(model.first_weights, model.first_biases),
            layer(model.second_weights, model.second_biases),
            layer(model.last_weights[:-SIGNALS], model.last_biases),
        )

    @cached_property
    def linear_weights(self) -> Array:
        """The path from the signals straight to the outputs."""
        return self.table(self.model.last_weights[-SIGNALS:], SIGNALS, padded(OUTPUTS))

    @cached_property
    def bands(self) -> Array:
        return self.table(self.model.bands)

    @property
    def model_credit(self) -> list[str]:
        """The model's source as lines of a comment. It is a user's text, so little is let by."""
        letters = unicodedata.normalize("NFKD", self.model.source[:LONGEST_SOURCE])
        unaccented = "".join(each for each in letters if not unicodedata.combining(each))
        text = re.sub(r"[^A-Za-z0-9 .,:;()/+&'-]", " ", unaccented)
        return textwrap.wrap(re.sub("/+", "/", text), 90)
