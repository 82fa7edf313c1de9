"""The fields that the forecast keeps. `ForecastPlan.state_fields` says what each holds."""

from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.kernels import Array, Real
from glucofir.pyref.model import HORIZONS

LAST_SLOPES, MEAN_SLOPES = 3, 5
SWING, ROUGHNESS, SPACING = range(MEAN_SLOPES, MEAN_SLOPES + 3)  # of `followers`
FOLLOWERS = SPACING + 1
FLOWS = 3
HOURS = 24

# A slot starts with the personal correction's features, of which the first is 1 if it is filed.
FILED, NEAREST_CHANGE, FURTHEST_CHANGE, FIRST_INPUT = range(4)
FEATURES = 12
EXPECTED = FEATURES
READING, SLOT_SPREAD = EXPECTED + HORIZONS, EXPECTED + HORIZONS + 1
SLOT = SLOT_SPREAD + 1


class ForecastState(LearnState):
    linked: int
    age: int
    window_phase: int
    slot: int
    feature_turn: int
    unfinished: int

    slopes: Array
    followers: Array
    flows: Array
    day_mean: Real
    week_mean: Real
    habit: Array

    slots: Array
    inputs: Array
    linear_path: Array
    features_inverse: Array
    coefficients: Array
    widths: Array
