"""The fields that the forecast keeps. `ForecastPlan` says what each holds."""

from glucofir.pyref.fixed.base import ReadingState
from glucofir.pyref.floating.forecast.state import FEATURES
from glucofir.pyref.kernels import Array
from glucofir.pyref.model import OUTPUTS

OWN_FEATURES = 3  # a 1, and two of the network's changes; the rest are among its inputs

# Of a slot, after those inputs: the network's outputs by each path, the doses' share, and glucose.
LINEAR = FEATURES - OWN_FEATURES
DEEP = LINEAR + OUTPUTS
BY_DOSES = DEEP + OUTPUTS
READING = BY_DOSES + OUTPUTS
SLOT = READING + 1


class ForecastState(ReadingState):
    slopes: Array
    followers: Array
    flows: Array
    age: int
    day_mean: int
    week_mean: int
    habit: Array

    window_phase: int
    slot: int
    filed: int
    unfinished: int
    feature_turn: int
    features_growth: int
    features_inverse: Array
    coefficients: Array
    widths: Array
    slots: Array
    inputs: Array
    first: Array
    second: Array
