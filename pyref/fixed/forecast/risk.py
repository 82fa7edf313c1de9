"""The probability that a reading passes a threshold within some time. Log odds are in Q10."""

from collections.abc import Sequence

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import ONE, limited, product
from glucofir.pyref.fixed.forecast.band import Band, age_of_reading
from glucofir.pyref.fixed.forecast.network import run_units
from glucofir.pyref.fixed.forecast.plan import WatchPlan
from glucofir.pyref.fixed.forecast.signals import towards
from glucofir.pyref.fixed.forecast.state import WatchState
from glucofir.pyref.fixed.reading import in_mmol
from glucofir.pyref.fixed.structs import MILLION
from glucofir.pyref.forecasting import ABOVE, BELOW, DOSE_MINUTES, HORIZONS, RISK_WINDOWS

Question = tuple[int, int, int]  # a crossing's side, minutes and threshold in umol/L
NO_EFFECTS = (0,) * len(DOSE_MINUTES)


def logistic(plan: WatchPlan, log_odds: int) -> int:
    """In millionths."""
    quarter, along = divmod(abs(log_odds), 256)
    nearer, further = plan.watch_tables.tails[quarter : quarter + 2].tolist()
    tail: int = (nearer * (256 - along) + further * along) >> 5
    return tail if log_odds < 0 else MILLION - tail


def push_of(plan: WatchPlan, window: int, towards_threshold: int) -> int:
    """The network expects the usual doses, so their effect counts in full only past a margin."""
    beyond = max(towards_threshold - (int(plan.watch_tables.risk_margins[window]) << 8), 0)
    return int(towards(beyond, towards_threshold, plan.risk.risk_dose_share))


def odds_by_network(
    plan: WatchPlan, state: WatchState, side: int, window: int, past_threshold: int
) -> int:
    """`past_threshold` is how far glucose is past it now, and so mostly negative."""
    c, first = plan.risk, 2 * (side * len(RISK_WINDOWS) + window)
    reach, steepness = run_units(plan.layers["risk"], state.given, slice(first, first + 2)).tolist()
    distance = limited(past_threshold + (reach << 6), -c.furthest_mmol, c.furthest_mmol)
    return int(product(distance, limited(steepness, c.least_steepness, c.most_steepness)))


def larger(a: int, b: int) -> int:
    return max(a, b)


def odds_by_band(plan: WatchPlan, band: Band, horizon: int, side: int, threshold: int) -> int:
    """The least that agree with the band: its near edge, its middle and its far edge."""
    curves, sign = (band[::-1], 1) if side == ABOVE else (band, -1)
    shortfalls = (max(sign * (threshold - int(curve[horizon])), 0) for curve in curves)
    floors = zip(plan.watch_tables.edge_log_odds.tolist(), shortfalls, strict=True)
    return int(max(floor - (short * plan.risk.edge_steepness >> 6) for floor, short in floors))


def minutes_from_reading(plan: WatchPlan, state: WatchState, minutes: int) -> int:
    return min(minutes + age_of_reading(plan, state) * plan.signals.step_minutes, RISK_WINDOWS[-1])


def risk_of(
    plan: WatchPlan,
    state: WatchState,
    band: Band,
    asked: Question,
    by_doses: Sequence[int] = NO_EFFECTS,
) -> int:
    """In millionths. `by_doses` is by `DOSE_MINUTES`, as far as the question reaches."""
    side, threshold = asked[0], in_mmol(plan, asked[2])
    minutes, most = minutes_from_reading(plan, state, asked[1]), plan.risk.largest_log_odds
    sign, odds, start = 1 if side == ABOVE else -1, -most, 0
    for window, end in enumerate(RISK_WINDOWS):
        before, push = odds, push_of(plan, window, sign * by_doses[max(window - 1, 0)])
        past_threshold = sign * (state.glucose - threshold) + push
        odds = larger(odds, odds_by_network(plan, state, side, window, past_threshold))
        if 1 <= window <= HORIZONS:
            odds = larger(odds, odds_by_band(plan, band, window - 1, side, threshold))
        odds = min(odds, most)
        if minutes <= end:
            break
        start = end
    along = min((minutes - start) * int(plan.watch_tables.per_window[window]), ONE)
    return logistic(plan, towards(before, odds, along))


def write_warning(
    plan: WatchPlan,
    state: WatchState,
    band: Band,
    out: Record,
    by_doses: Sequence[int] = NO_EFFECTS,
) -> None:
    a_low = BELOW, plan.risk.low_minutes, plan.risk.low_umol
    out["low_risk_ppm"] = risk_of(plan, state, band, a_low, by_doses)
    out["low_warning"] = out["low_risk_ppm"] >= plan.risk.warning_risk_ppm
