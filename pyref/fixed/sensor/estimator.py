"""The hooks of `api` for `sensor`: the watch network alone, with no correction."""

from typing import cast

import numpy as np

from glucofir.pyref.api.storage import MARKS
from glucofir.pyref.api.structs import Record, only
from glucofir.pyref.fixed.arithmetic import Words
from glucofir.pyref.fixed.base import is_sound, scrub
from glucofir.pyref.fixed.forecast.band import can_look_ahead, draw_band, write_band
from glucofir.pyref.fixed.forecast.network import as_inputs, run_layer, run_watch
from glucofir.pyref.fixed.forecast.risk import Question, risk_of, write_warning
from glucofir.pyref.fixed.forecast.signals import follow_signals, gather_signals
from glucofir.pyref.fixed.forecast.signals import start_signals as start
from glucofir.pyref.fixed.forecast.state import CHANGES, WatchState
from glucofir.pyref.fixed.reading import note_reading
from glucofir.pyref.fixed.reading import reading_is_valid as sample_is_valid
from glucofir.pyref.fixed.sensor.plan import SensorPlan
from glucofir.pyref.kernels import Array

__all__ = [
    "forecast",
    "is_sound",
    "known_sample",
    "risk",
    "sample_is_valid",
    "scrub",
    "start",
    "take",
    "write_marks",
]


def gather_inputs(plan: SensorPlan, state: WatchState) -> Words:
    return as_inputs(plan, gather_signals(plan, state))


def run_network(plan: SensorPlan, state: WatchState) -> None:
    run_watch(plan, state, gather_inputs(plan, state))
    state.given[CHANGES] = run_layer(plan.layers["change"], state.given)


def take(plan: SensorPlan, state: WatchState, sample: Record, skipped: int) -> bool:
    reading = note_reading(plan, state, sample, skipped)
    follow_signals(plan, state, reading)
    if reading.present:
        run_network(plan, state)
    return True


def forecast(plan: SensorPlan, state: WatchState, out: Record) -> bool:
    if not can_look_ahead(plan, state):
        return False
    band = draw_band(plan, state)
    write_band(band, out)
    write_warning(plan, state, band, out)
    return True


def risk(plan: SensorPlan, state: WatchState, crossing: Record, out: Array) -> bool:
    if not can_look_ahead(plan, state):
        return False
    out[0] = risk_of(plan, state, draw_band(plan, state), cast(Question, crossing.item()))
    return True


def write_marks(plan: SensorPlan, state: WatchState) -> bytes:
    """There are no responses, and zeros tell other builds so."""
    return bytes(4 * MARKS)


def known_sample(plan: SensorPlan, number: int, noise: int) -> Record:
    return only(np.array([(number, number, 0, 6000 + (noise >> 26) * 32)], plan.api.sample))
