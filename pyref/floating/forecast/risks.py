"""The risk that a reading passes a threshold within a window.

The log odds rise with the threshold's nearness, with the doses' push and with the window, each by
construction. They are held up to what the band itself implies.
"""

import numpy as np

from glucofir.pyref.api.crossing import Crossing
from glucofir.pyref.api.structs import Record
from glucofir.pyref.floating.forecast.courses import lateness
from glucofir.pyref.floating.forecast.doses import (
    add_planned,
    find_stage_effects,
    past_changes,
    still_to_come,
)
from glucofir.pyref.floating.forecast.network import watch_windows
from glucofir.pyref.floating.forecast.plan import ForecastPlan
from glucofir.pyref.floating.forecast.state import ForecastState
from glucofir.pyref.forecasting import (
    BELOW,
    EDGE_LOG_ODDS,
    EDGE_STEEPNESS,
    HORIZONS,
    LARGEST_LOG_ODDS,
    LARGEST_RISK_REACH,
    RISK_DOSE_SHARE,
    RISK_MARGINS,
    RISK_WINDOWS,
    STEEPNESSES,
)
from glucofir.pyref.interface import CARBS, INSULIN
from glucofir.pyref.kernels import LANES, Array, Real, at_least, at_most, clamp


def logistic(log_odds: Real) -> Real:
    """With exp(x) as ((32 + x) ÷ (32 − x))¹⁶, so that no libm is needed."""
    odds_against = (32 - log_odds) / (32 + log_odds)
    for _ in range(4):
        odds_against *= odds_against
    return 1 / (1 + odds_against)


def minutes_from_reading(plan: ForecastPlan, state: ForecastState, minutes: int) -> int:
    return min(minutes + state.reading_age * plan.config.step_minutes, RISK_WINDOWS[-1])


def last_window(minutes: int) -> int:
    """The first that holds so many minutes, and never the very first."""
    return next(k for k in range(1, len(RISK_WINDOWS)) if RISK_WINDOWS[k] >= minutes)


def later_changes(plan: ForecastPlan, state: ForecastState, doses: Array, first: int) -> Array:
    """That doses make by four times beyond the horizons."""
    since_reading, changes = lateness(plan, state) * past_changes(plan, state)[:, 0], []
    for which in (INSULIN, CARBS):
        effects = find_stage_effects(plan, state, which, first)
        changes.append(still_to_come(plan, state, effects, which) + since_reading[which])
        add_planned(plan, state, doses, which, first, changes[which])
    return np.asarray(changes[INSULIN] + changes[CARBS])


def least_log_odds(ahead: Record, h: int, side: int, threshold: Real) -> Real:
    """That the band allows at one horizon."""
    edges = [ahead[name][h] for name in ("low_mmol", "glucose_mmol", "high_mmol")]
    least = type(threshold)(-LARGEST_LOG_ODDS)
    for edge, floor in zip(edges if side == BELOW else edges[::-1], EDGE_LOG_ODDS, strict=True):
        beyond = (-1 if side == BELOW else 1) * (edge - threshold)
        least = at_least(floor + EDGE_STEEPNESS * at_most(beyond, 0), least)
    return least


def probability_of(
    plan: ForecastPlan, state: ForecastState, crossing: Crossing, ahead: Record, by_doses: Array
) -> Real:
    """`by_doses` has their change at each of `DOSE_MINUTES`, as far as the window goes."""
    side, minutes = crossing.side, minutes_from_reading(plan, state, crossing.minutes)
    sign, threshold = -1 if side == BELOW else 1, plan.real(crossing.threshold_mmol)
    last, windows = last_window(minutes), watch_windows(plan, state, side)
    before = log_odds = plan.real(-LARGEST_LOG_ODDS)
    for k, (reach, steepness) in enumerate(windows[: last + 1]):
        # The network expects the usual doses. So their effect counts in full only beyond a margin.
        push = sign * by_doses[max(k - 1, 0)]
        push = RISK_DOSE_SHARE * push + plan.risk_dose_rest * at_least(push - RISK_MARGINS[k], 0)
        reach = clamp(reach, -LARGEST_RISK_REACH, LARGEST_RISK_REACH)
        own = clamp(steepness, *STEEPNESSES) * ((sign * (state.glucose - threshold) + reach) + push)
        if 1 <= k <= HORIZONS:
            own = at_least(own, least_log_odds(ahead, k - 1, side, threshold))
        before, log_odds = log_odds, clamp(own, log_odds, LARGEST_LOG_ODDS)
    start, end = RISK_WINDOWS[last - 1 : last + 1]
    share = plan.real(minutes - start) / plan.real(end - start)
    return logistic(clamp((1 - share) * before + share * log_odds, before, log_odds))


def changes_as_far(
    plan: ForecastPlan, state: ForecastState, doses: Array, by_horizon: Array, minutes: int
) -> Array:
    last = last_window(minutes_from_reading(plan, state, minutes))
    later = (later_changes(plan, state, doses, first) for first in range(HORIZONS, last, LANES))
    return np.concatenate([by_horizon, *later])
