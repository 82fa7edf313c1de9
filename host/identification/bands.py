"""90% bands around the responses: the person's, and the population's."""

from typing import NamedTuple

import numpy as np

from glucofir.identification.engine import restored
from glucofir.identification.result import Identification
from glucofir.pyref.interface import INSULIN, Z90
from glucofir.records.record import Series


class Band(NamedTuple):
    low: Series
    high: Series


def lag_minutes(response: Series, step_minutes: int) -> Series:
    return (np.arange(len(response), dtype=np.float64) + 0.5) * step_minutes


def response_band(result: Identification, which: int) -> Band | None:
    """Lag by lag, and equal to the read-out's interval at the peak. None where that has none.

    The error at a lag has three parts: θ's covariance, and the biases that the read-outs allow
    for in size and in timing. The peak's interval is scaled by that error, or by the response
    itself in a method that cannot tell it.
    """
    summary = result.summary
    figure = summary.peak_drop_mmol_per_u if which == INSULIN else summary.peak_rise_mmol_per_g
    if figure.value is None or figure.low is None or figure.high is None:
        return None
    size = -result.insulin_response if which == INSULIN else result.carb_response
    reach = size
    if known := restored(result.config, result.state).response_error(which):
        bias = known.closed_loop_bias if "dosing_follows_glucose" in summary.doubts else 1
        stretched = lag_minutes(size, 1) * np.gradient(size) if len(size) > 1 else size
        biases = (bias * known.size_bias * size) ** 2 + (bias * known.peak_bias * stretched) ** 2
        error = np.sqrt(known.variance + biases)
        reach = error * (size.max() / (error[size.argmax()] or 1))  # lag 0 alone has no error
    less = size + reach * (figure.low / figure.value - 1)
    more = size + reach * (figure.high / figure.value - 1)
    return Band(-more, -less) if which == INSULIN else Band(less, more)


def population_band(result: Identification, which: int) -> Band:
    """The prior's own spread, for people with this daily insulin."""
    config = result.config
    mean = result.prior_insulin_response if which == INSULIN else result.prior_carb_response
    scale = config.prior.scales(result.profile.daily_insulin_u)[which]
    spread = np.sqrt((config.prior.components[:, which] ** 2).sum(axis=0))
    minutes = lag_minutes(mean, config.step_minutes)
    reach = Z90 * scale * np.interp(minutes, config.prior.minutes, spread)
    return Band(mean - reach, mean + reach)
