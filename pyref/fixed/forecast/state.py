"""The fields that the forecast keeps. The plans say what each holds."""

from glucofir.pyref.fixed.base import ReadingState
from glucofir.pyref.forecasting import FEATURES, HORIZONS, SEEN
from glucofir.pyref.kernels import Array

MEAN_SLOPES = 5
SWING, ROUGHNESS, SPACING = range(MEAN_SLOPES, MEAN_SLOPES + 3)  # of `followers`
FOLLOWERS = SPACING + 1
HOURS = 24

# What the networks gave at the last reading starts with all that the watch's outputs see.
CHANGES = slice(SEEN, SEEN + HORIZONS)  # of glucose, in Q11
REACHES = slice(CHANGES.stop, CHANGES.stop + 4)  # of the band, by side: near and extra
GIVEN = REACHES.stop

# A slot starts with the correction's features, in Q12. Then come these.
EXPECTED = FEATURES  # glucose by horizon, in Q9
SLOT_REACHES = EXPECTED + HORIZONS  # as given, before the widths
SLOT_READING = SLOT_REACHES + 4  # in Q9
SLOT = SLOT_READING + 1


class WatchState(ReadingState):
    age: int
    week_mean: int
    spread: int
    often_low: int
    followers: Array
    last_slopes: Array
    given: Array


class ForecastState(WatchState):
    day_mean: int
    habit: Array

    response_turn: int
    settled: Array
    settled_bits: Array
    stronger: Array
    dose_rows: Array
    to_come: Array

    window_phase: int
    slot: int
    slots_filed: int
    lessons: int
    personal: Array
    band_widths: Array
    forecasts: Array
