"""The population's forecast: a small network that sees no new dose, and a share of the doses."""

from typing import NamedTuple

import numpy as np

from glucofir.pyref.floating.forecast.doses import still_to_come
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.signals import gather_signals
from glucofir.pyref.floating.forecast.state import (
    EXPECTED,
    FEATURES,
    FILED,
    FIRST_INPUT,
    NEAREST_CHANGE,
    READING,
    SLOT_SPREAD,
    ForecastState,
)
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array, Real, clamp, combine_rows, snap
from glucofir.pyref.model import HORIZONS, KNOTS, LOG_ODDS, PERSONAL_SIGNALS, SPREAD


class Opening(NamedTuple):
    inputs: Array  # of the network
    linear_path: Array  # its share of the outputs
    to_come: Array  # by input and horizon


def limited(plan: ForecastPlan, x: Array) -> Array:
    """A NaN gives the lower limit, as in `clamp`."""
    limit = plan.real(plan.tuning.signals.limit)
    return snap(np.where(x > -limit, np.minimum(x, limit), -limit))


def weigh(weights: Array, inputs: Array) -> Array:
    """The sums of a layer's units."""
    return combine_rows(weights, inputs)


def rectify(units: Array, biases: Array) -> Array:
    return np.where(units + biases > 0, units + biases, 0)


def open_slot(plan: ForecastPlan, slot: Array, state: ForecastState, weights: Array) -> Opening:
    """The part of a forecast that needs the present state."""
    inputs = limited(plan, (gather_signals(plan, state) - plan.centres) * plan.signal_scales)
    to_come = np.array([still_to_come(plan, state, weights, i) for i in (INSULIN, CARBS)])
    by_doses = plan.tuning.forecast.dose_share * (to_come[INSULIN] + to_come[CARBS])
    slot[FILED], slot[READING] = 1, state.glucose
    slot[FIRST_INPUT:FEATURES] = inputs[PERSONAL_SIGNALS]
    slot[EXPECTED:READING] = snap(state.glucose + by_doses)
    return Opening(inputs, weigh(plan.linear_weights, inputs), to_come)


def run_network(plan: ForecastPlan, slot: Array, inputs: Array, linear_path: Array) -> Real:
    """The rest of it. Returns the log odds of a low, before the doses."""
    tuning, (*hidden, last), units = plan.tuning.forecast, plan.layers, inputs
    for layer in hidden:
        units = rectify(weigh(layer.weights, units), layer.biases)
    outputs = (weigh(last.weights, units) + linear_path) + last.biases
    scales = np.array(tuning.output_scales, plan.real)
    slot[NEAREST_CHANGE:FIRST_INPUT] = limited(plan, scales * outputs[[0, HORIZONS - 1]])
    slot[EXPECTED:READING] = snap(slot[EXPECTED:READING] + outputs[:HORIZONS])
    slot[SLOT_SPREAD] = clamp(outputs[SPREAD], *tuning.spreads)
    log_odds: Real = outputs[LOG_ODDS]
    return log_odds


def usual_reaches(plan: ForecastPlan, horizon: int, forecast: Real) -> Array:
    """How far the population's band lies below and above a forecast at this level."""
    tuning = plan.tuning.forecast
    place = clamp(
        (forecast - tuning.first_knot_mmol) * (1 / tuning.knot_spacing_mmol), 0, KNOTS - 1
    )
    knot = min(int(place), KNOTS - 2)
    left, right = plan.bands[:, horizon, knot : knot + 2].T
    return np.asarray(left + (place - plan.real(knot)) * (right - left))
