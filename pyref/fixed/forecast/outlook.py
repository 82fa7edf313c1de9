"""The forecast's share of a step, the outlook with its untreated course, and the risks."""

from typing import NamedTuple, cast

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import Words, limited, product, words
from glucofir.pyref.fixed.forecast.band import (
    aged,
    can_look_ahead,
    draw_band,
    in_range_of_api,
    in_umol,
    reach_of,
    write_band,
)
from glucofir.pyref.fixed.forecast.correction import learn_lesson, pass_window, personalise
from glucofir.pyref.fixed.forecast.course import follow_habits, gather_inputs, run_course
from glucofir.pyref.fixed.forecast.doses import (
    foresee_doses,
    restart_responses,
    settle_responses,
    waiting_copy,
)
from glucofir.pyref.fixed.forecast.network import run_layer, run_watch
from glucofir.pyref.fixed.forecast.risk import (
    Question,
    minutes_from_reading,
    risk_of,
    write_warning,
)
from glucofir.pyref.fixed.forecast.signals import follow_signals, start_signals
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.reading import Reading
from glucofir.pyref.fixed.state import FixedState
from glucofir.pyref.forecasting import BELOW, DOSE_MINUTES, HORIZONS, TREND_SIGNALS, WATCH_UNITS
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import Array


class Effects(NamedTuple):
    """What past and planned doses will yet do."""

    by_input: Words  # and then by `DOSE_MINUTES`
    both: Words


def start_forecast(plan: FixedPlan, state: FixedState) -> None:
    start_signals(plan, state)
    state.day_mean, state.band_widths[:] = state.week_mean, 1 << 24
    restart_responses(plan, state)


def follow_forecast(plan: FixedPlan, state: FixedState, reading: Reading) -> None:
    """Both networks run here, so that a forecast only reads what they gave."""
    if reading.long_gap or reading.calibration or reading.new_sensor:
        state.slots_filed = 0
    settle_responses(plan, state)
    follow_signals(plan, state, reading)
    if reading.fresh:
        follow_habits(plan, state)
    learn_lesson(plan, state)
    if reading.present:
        inputs = gather_inputs(plan, state)
        run_watch(plan, state, inputs)
        run_course(plan, state, inputs)
        personalise(plan, state, inputs)
    pass_window(plan, state)


def find_effects(plan: FixedPlan, state: FixedState, doses: Array, times: int) -> Effects:
    by_input = words([foresee_doses(plan, state, i, doses, times) for i in (INSULIN, CARBS)])
    return Effects(by_input, by_input.sum(axis=0))


def write_untreated(plan: FixedPlan, state: FixedState, effects: Effects, out: Record) -> None:
    c, signals = plan.outlook, [int(state.given[WATCH_UNITS + i]) for i in TREND_SIGNALS]
    trend = run_layer(plan.layers["trend"], words([*signals, max(signals[-1], 0)]))
    course = state.glucose + aged(plan, state, trend) + effects.both

    stronger = int(state.stronger[1 - waiting_copy(plan, state)])
    doubt = product(limited(stronger - (1 << 13), 0, 1 << 14) << 3, c.insulin_doubt)
    fall, rise = (-effects.by_input[INSULIN]).clip(0), effects.by_input[CARBS].clip(0)
    margins = plan.dose_tables.untreated_margins
    margins = product(margins << 4, c.missing_margin) if state.missing else margins
    margins = margins + product(reach_of(plan, state, BELOW), c.untreated_reach_share)
    margins = margins + product(fall, min(doubt, 1 << 16)) + product(rise, c.carb_doubt)
    out["untreated_umol"] = in_umol(in_range_of_api(plan, course))
    out["untreated_low_umol"] = in_umol(in_range_of_api(plan, course - margins))


def forecast(plan: FixedPlan, state: FixedState, doses: Array, out: Record) -> bool:
    if not can_look_ahead(plan, state):
        return False
    effects = find_effects(plan, state, doses, HORIZONS)
    band = draw_band(plan, state, effects.both)
    write_band(band, out)
    write_warning(plan, state, band, out, effects.both.tolist())
    write_untreated(plan, state, effects, out)
    to_come = words(state.to_come[HORIZONS - 1 :: HORIZONS])
    out["insulin_to_come_umol"], out["carbs_to_come_umol"] = in_umol(to_come)
    out["doses_missing"] = state.missing > 0
    return True


def risk(plan: FixedPlan, state: FixedState, doses: Array, crossing: Record, out: Array) -> bool:
    is_beyond = abs(words(state.cascade)).max() > plan.limits.cascade_limit
    if not can_look_ahead(plan, state) or is_beyond:
        return False
    asked = cast(Question, crossing.item())
    minutes = minutes_from_reading(plan, state, asked[1])
    times = max(HORIZONS, sum(each < minutes for each in DOSE_MINUTES) + 1)
    both = find_effects(plan, state, doses, times).both
    out[0] = risk_of(plan, state, draw_band(plan, state, both[:HORIZONS]), asked, both.tolist())
    return True
