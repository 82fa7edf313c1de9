"""The likely course and its band, from now on, however old the last reading is."""

from typing import Any, NamedTuple

from glucofir.pyref.api.structs import Record
from glucofir.pyref.fixed.arithmetic import Words, clipped, product, rounded, words
from glucofir.pyref.fixed.forecast.plan import WatchPlan
from glucofir.pyref.fixed.forecast.signals import towards
from glucofir.pyref.fixed.forecast.state import CHANGES, REACHES, WatchState
from glucofir.pyref.forecasting import ABOVE, BELOW, HORIZONS
from glucofir.pyref.kernels import Array

NO_EFFECTS = words([0] * HORIZONS)


class Band(NamedTuple):
    """By horizon, from the lower edge to the upper."""

    low: Words
    likely: Words
    high: Words


def can_look_ahead(plan: WatchPlan, state: WatchState) -> bool:
    """A forecast reads few of the words that have a range, and checks only those."""
    values = ((each, words(getattr(state, each.name))) for each in plan.ranges_ahead)
    return all(each.low <= x.min() and x.max() <= each.high for each, x in values)


def age_of_reading(plan: WatchPlan, state: WatchState) -> int:
    """In steps. An older reading gives no forecast."""
    return min(state.reading_age, plan.fresh_steps)


def lateness(plan: WatchPlan, state: WatchState) -> int:
    """The reading's age, as a share of the time from one horizon to the next."""
    return age_of_reading(plan, state) * plan.band.horizons_a_step


def aged(plan: WatchPlan, state: WatchState, changes: Array) -> Words:
    """From Q11, by horizon after the reading, to Q16, by horizon from now."""
    wide = words(changes) << 5
    return words(towards(wide, wide[[*range(1, HORIZONS), -1]], lateness(plan, state)))


def reach_at(near: Any, extra: Any, share: Any) -> Any:
    return (near << 5) + ((extra * share) >> 9)


def share_at(plan: WatchPlan, state: WatchState) -> Words:
    """Of the extra reach, by horizon from now."""
    shares = plan.watch_tables.band_shares
    return words(towards(shares[:-1], shares[1:], lateness(plan, state)))


def reach_of(plan: WatchPlan, state: WatchState, side: int) -> Words:
    """How far the band lies to one side of the likely course."""
    near, extra = words(state.given[REACHES]).reshape(2, 2)[side]
    reach = reach_at(near, extra, share_at(plan, state))
    is_wider = plan.api.doses and state.missing > 0
    return words(reach + product(reach, plan.band.missing_widening) * is_wider)


def in_range_of_api(plan: WatchPlan, mmol: Words) -> Words:
    return clipped(mmol, plan.band.least_mmol, plan.band.most_mmol)


def draw_band(plan: WatchPlan, state: WatchState, by_doses: Words = NO_EFFECTS) -> Band:
    """No reach depends on a dose, so each curve falls with insulin."""
    change = aged(plan, state, state.given[CHANGES]) + product(by_doses, plan.band.dose_share)
    likely = in_range_of_api(plan, state.glucose + change)
    low = in_range_of_api(plan, likely - reach_of(plan, state, BELOW))
    return Band(low, likely, in_range_of_api(plan, likely + reach_of(plan, state, ABOVE)))


def in_umol(mmol: Any) -> Any:
    return rounded(product(mmol, 16000), 4)


def write_band(band: Band, out: Record) -> None:
    out["low_umol"], out["glucose_umol"], out["high_umol"] = map(in_umol, band)
