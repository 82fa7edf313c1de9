"""The population's two networks. One watches for risks, and the other gives the likely course."""

from typing import NamedTuple

import numpy as np

from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.forecasting import DIRECT_SIGNALS, RISK_WINDOWS, WATCH_SIGNALS
from glucofir.pyref.kernels import Array
from glucofir.pyref.kernels.layers import as_input, hidden_layer, output_layer


class Answers(NamedTuple):
    seen: Array  # the watch network's units, then the first inputs
    reaches: Array
    changes: Array


def run_networks(plan: ForecastPlan, inputs: Array) -> Answers:
    layers = plan.layers
    seen = np.append(hidden_layer(layers.watch, inputs[:WATCH_SIGNALS]), inputs[:DIRECT_SIGNALS])
    second = hidden_layer(layers.second, hidden_layer(layers.first, inputs))
    changes = output_layer(layers.last, np.append(second, inputs), plan.real)
    return Answers(seen, output_layer(layers.band, seen, plan.real), changes)


def watch_windows(plan: ForecastPlan, state: ForecastState, side: int) -> Array:
    """By window: how far glucose may reach to this side, and how steeply the risk then falls."""
    outputs = output_layer(plan.layers.risk, as_input(state.seen), plan.real)
    return np.asarray(outputs.reshape(2, len(RISK_WINDOWS), 2)[side])
