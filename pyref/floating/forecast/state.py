"""The fields that the forecast keeps. `ForecastPlan.state_fields` says what each holds."""

from glucofir.pyref.floating.learn.state import LearnState
from glucofir.pyref.forecasting import FEATURES, FOLLOWER_MINUTES, HORIZONS
from glucofir.pyref.kernels import Array, Real

FOLLOWERS = len(FOLLOWER_MINUTES)
MEAN_SLOPES = SWING = FOLLOWERS - 3  # of `followers`
ROUGHNESS, SPACING = SWING + 1, SWING + 2
HOURS = 24


NEAR, EXTRA = 0, 1  # the two parts of the band on each side
BAND_PARTS = 4  # by side, then part

# A slot starts with the correction's features, of which the first is 1 if it is filed.
FILED, NEAREST_CHANGE, FURTHEST_CHANGE, FIRST_PERSONAL = range(4)
EXPECTED = FEATURES
REACHES = EXPECTED + HORIZONS
READING = REACHES + BAND_PARTS
SLOT = READING + 1


class ForecastState(LearnState):
    linked: int
    age: int
    window_phase: int
    slot: int
    lessons: int
    settling_phase: int

    slopes: Array
    followers: Array
    day_mean: Real
    week_mean: Real
    spread: Real
    often_low: Real
    habit: Array

    seen: Array
    changes: Array
    reaches: Array

    waiting_weights: Array
    settled_weights: Array
    waiting_doubt: Real
    settled_doubt: Real
    stage_effects: Array

    forecasts: Array
    corrections: Array
    band_widths: Array
