"""The net under every reader: signs that a file was misread, or is not whole.

The bounds are far outside life, so that a warning is worth reading. None changes the record.
"""

from collections.abc import Iterator, Mapping, Sequence

import numpy as np

from glucofir.records.checks.missing import where_doses_are
from glucofir.records.checks.zigzag import zigzag
from glucofir.records.doses.injections import daily_dose
from glucofir.records.record import Record, Series
from glucofir.records.series import MINUTE, Mask, Points

LEAST_BASAL_U_PER_H = 0.04  # an infant's pump gives more
MOST_BASAL_U_PER_H = 8.0
BASAL_SHARE = (0.1, 0.85)  # of a day's insulin
DAILY_INSULIN_U = (3.0, 300.0)
MOST_BOLUS_U = 100.0
MOST_G_PER_U = 60.0
MOST_DAILY_CARBS_G = 1000.0
MOST_MEAL_G = 500.0
LEAST_LARGE_MEAL_G = 9.0
UNCOVERED_SHARE = (0.2, 0.35)  # at the ends, and in all: diaries skip days


def doubts(
    record: Record, readings: Points, formats: Sequence[str], dropped: Mapping[str, int]
) -> Iterator[str]:
    """`readings` are all of them, in order, labelled with the wall clock."""
    yield from _basal(record)
    yield from _holes(record)
    yield from _insulin(record)
    yield from _carbs(record)
    yield from _coverage(record, formats)
    yield from zigzag(readings)
    if count := dropped.get("dose with no amount"):
        yield f"Insulin is missing: doses with no amount were not read ({count:,})."
    # In automatic mode such entries are usual, and the day's total stands for them.
    if (count := dropped.get("basal with no rate or duration")) and not record.daily_totals:
        yield f"Basal is missing: entries with no rate or duration were not read ({count:,})."
    if (impossible := dropped.get("impossible glucose", 0)) > max(len(readings) / 4, 3):
        yield f"{impossible:,} readings are zero, negative or over 1,500 mg/dL, and were dropped."


def _hours(record: Record, rows: Mask) -> float:
    return float(rows.sum()) * record.step_minutes / 60


def _basal_rate(record: Record, least_hours: float) -> float:
    known = np.isfinite(record.basal_u)
    hours = _hours(record, known)
    return float(record.basal_u[known].sum()) / hours if hours >= least_hours else np.nan


def _per_day(record: Record, amounts: Series) -> float:
    """Over the days that have any, so that gaps in a log do not count."""
    given = amounts > 0
    days = len(np.unique(record.time[given].astype("datetime64[D]")))
    return float(amounts[given].sum()) / max(min(days, record.days), 1)


def _basal(record: Record) -> Iterator[str]:
    if record.stated_day or (record.long_acting_u > 0).any():
        return
    rate, boluses = _basal_rate(record, 3), _per_day(record, record.bolus_u)
    daily = 24 * _basal_rate(record, 20)
    share = daily / (daily + boluses) if boluses else np.nan
    if rate < LEAST_BASAL_U_PER_H or (share < BASAL_SHARE[0] and daily < 10):
        yield (
            f"Basal is near zero for a pump: {rate:.2g} U/h, beside {boluses:.0f} U of boluses a "
            "day. Check the unit of its rates and durations."
        )
    elif _basal_rate(record, 1) > MOST_BASAL_U_PER_H or (share > BASAL_SHARE[1] and daily > 100):
        rate = _basal_rate(record, 1)
        yield (
            f"Basal is far too high: {rate:.1f} U/h, or {24 * rate:.0f} U of insulin a day. "
            "Were rates in U/h, or percentages, read as units?"
        )


def _holes(record: Record) -> Iterator[str]:
    holes = record.unknown_basal & np.logical_or.accumulate(np.isfinite(record.basal_u)[::-1])[::-1]
    if holes.any():
        yield (
            f"Basal has gaps of {_hours(record, holes):.1f} hours in all, the first at "
            f"{record.time[holes][0]}. Some apps write only some of their temporary rates to Apple "
            "Health, so a gap may be the schedule or a suspension, and its insulin is unknown. "
            "Nightscout's treatments and profile, or the pump's export, have all of it."
        )


def _insulin(record: Record) -> Iterator[str]:
    boluses = _per_day(record, record.bolus_u)
    background = np.nan_to_num(24 * _basal_rate(record, 20)) + _per_day(
        record, record.long_acting_u
    )
    stated = record.stated_day
    daily = stated.insulin_u if stated else boluses + background
    too_little = background and boluses and daily < DAILY_INSULIN_U[0]
    if too_little or daily > DAILY_INSULIN_U[1]:
        yield f"Daily insulin is {daily:,.1f} U, far outside what people take. Check its unit."
    elif (large := record.bolus_u > MOST_BOLUS_U).any():
        yield _stray(record, "A bolus of", record.bolus_u, large, "U")
    elif boluses * BASAL_SHARE[0] > background * (1 - BASAL_SHARE[0]) and background >= 10:
        yield (
            f"Boluses of {boluses:.0f} U a day are out of all proportion to {background:.0f} U of "
            "basal insulin. Check their unit, and that none counts twice."
        )
    given = np.flatnonzero(record.bolus_u > 0)
    carbs = _per_day(record, record.carbs_g)
    few = len(given) >= 3 and boluses < (1 - BASAL_SHARE[1]) * background
    if few and not too_little and (carbs > MOST_G_PER_U * boluses or boluses < background / 50):
        yield (
            f"Boluses are near zero: {boluses:.2g} U a day, beside {background:.0f} U of basal "
            f"insulin and {carbs:.0f} g of carbs. Check their unit."
        )
    if len(given) > 6 and not background and not (record.basal_u > 0).any() and not stated:
        seconds = given.astype(np.float64) * record.step_minutes * MINUTE
        least = daily_dose(seconds, record.bolus_u[given])
        if np.isfinite(least) and not (record.carbs_g[record.bolus_u >= least] > 0).any():
            yield (
                f"Boluses of {least:g} U or more come once a day, like long-acting insulin. "
                f"If they are, give --long-acting-from {least:g}."
            )


def _carbs(record: Record) -> Iterator[str]:
    daily, meals = _per_day(record, record.carbs_g), record.carbs_g[record.carbs_g > 0]
    if daily > MOST_DAILY_CARBS_G:
        yield f"Daily carbs are {daily:,.0f} g, far outside what people eat. Check their unit."
    elif (large := record.carbs_g >= MOST_MEAL_G).any():
        yield _stray(record, "Carbs of", record.carbs_g, large, "g")
    elif len(meals) >= 3 and meals.max() <= LEAST_LARGE_MEAL_G and daily < 40 and record.days > 0.9:
        yield (
            f"Daily carbs are {daily:.0f} g, and no meal is over {meals.max():g} g. "
            "If they count exchanges, give --exchange-grams."
        )


def _stray(record: Record, what: str, amounts: Series, large: Mask, unit: str) -> str:
    row = int(np.argmax(large))
    return (
        f"{what} {amounts[row]:g} {unit} at {record.time[row]}: that is far outside life, "
        f"and may be a slip in typing ({large.sum()} such)."
    )


def _coverage(record: Record, formats: Sequence[str]) -> Iterator[str]:
    read = np.flatnonzero(np.isfinite(record.glucose_mgdl))
    per_hour = 60 / record.step_minutes
    stated = np.array(list(record.daily_totals), dtype="datetime64[D]")
    basal = np.isfinite(record.basal_u)
    if len(stated):
        basal |= np.isin(record.time.astype("datetime64[D]"), stated)
    stopped = (record.basal_u == 0) & ~(record.long_acting_u > 0).any() & (record.basal_u > 0).any()
    # Where each has entries, and the hours that may pass without one: at an end, and between two.
    logs = {
        "boluses": (record.bolus_u > 0, 17, 120),
        "basal entries": (basal, 2, 4),
        "basal rates above zero": (~stopped, 12, 12),
        "carbs": (record.carbs_g > 0, 72, np.inf),
    }
    for what, (entered, at_an_end, between) in logs.items():
        if not len(rows := np.flatnonzero(entered)):
            continue
        silences = np.diff(rows, prepend=read[0], append=read[-1]) / per_hour
        allowed = np.concatenate([[at_an_end], np.full(len(rows) - 1, between), [at_an_end]])
        if np.all(silences <= allowed):
            continue
        bare = read[(silences > allowed)[np.searchsorted(rows, read)] & ~entered[read]]
        outside = np.sum((bare < rows[0]) | (bare > rows[-1]))
        if np.any(np.array([outside, len(bare)]) / len(read) >= UNCOVERED_SHARE):
            advice = f" {where_doses_are(formats)}" if what == "boluses" else ""
            yield (
                f"The {what} cover only part of the readings: there are none for "
                f"{len(bare) / len(read):.0%} of them, starting at {record.time[bare[0]]}.{advice}"
            )
