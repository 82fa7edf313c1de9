"""All that the estimator asks of the forecast when the state changes."""

from glucofir.pyref.api.structs import Record
from glucofir.pyref.common.checks import has
from glucofir.pyref.floating.forecast.correction import drop_slots, expect_course, open_window
from glucofir.pyref.floating.forecast.doses import follow_responses, take_responses
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.signals import follow_level, follow_slope, start_signals
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.interface import Flag
from glucofir.pyref.kernels import Real


def start_forecast(plan: ForecastPlan, state: ForecastState) -> None:
    start_signals(plan, state)
    take_responses(plan, state)
    state.band_widths[:] = 1


def follow_forecast(
    plan: ForecastPlan, state: ForecastState, sample: Record, rise: Real, span: int, skipped: int
) -> None:
    """Last in a step. If it had a reading, glucose rose by `rise` in the last `span` steps."""
    jumped = has(sample, Flag.NEW_SENSOR | Flag.CALIBRATION)
    if jumped:  # which is no trend
        state.linked = 0
    if jumped or skipped > plan.short_gap_steps:
        drop_slots(state)
    follow_responses(plan, state)
    open_window(plan, state)
    if state.reading_age <= plan.fresh_steps:
        follow_level(plan, state)
    if state.reading_age == 0:
        follow_slope(plan, state, rise, span)
        expect_course(plan, state)
