"""Warnings of lows and highs, pooled over people, beside the level of glucose alone."""

from collections.abc import Sequence
from itertools import pairwise
from typing import NamedTuple

import numpy as np

from glucofir.identification.lows import LOW_MGDL, NOTICE_MINUTES, Crossings, Marks, Tally
from glucofir.identification.result import Identification
from glucofir.pyref.api.crossing import Crossing, Side
from glucofir.records.record import MGDL_PER_MMOL, Record, Series
from glucofir.studies.evaluation.known_truth import Scores
from glucofir.studies.evaluation.risks import risks_by_row

WARNED_SHARES = np.geomspace(0.0003, 0.3, 40)  # of the time; each gives a cut to try
RISK_EDGES = (0, 5, 20, 50, 100)  # per cent
CUTS = (10, 20, 30, 40, 50, 60, 70)  # per cent
STEEP_FALL_MGDL, STEEP_MINUTES, STEEP_UNDER_MGDL = 30, 15, 130
BEDTIME_MINUTES = (23 * 60, 23 * 60 + 30)
NIGHT = Crossing(Side.BELOW, 420, LOW_MGDL / MGDL_PER_MMOL)
LEAST_NIGHT_READINGS = 14  # half of what a 15-minute sensor gives


class Alarm(NamedTuple):
    side: Side
    threshold_mgdl: int
    false_alarms_a_day: float  # at which the catches are compared

    @property
    def crossing(self) -> Crossing:
        return Crossing(self.side, NOTICE_MINUTES, self.threshold_mgdl / MGDL_PER_MMOL)


ALARMS = {
    "urgent_lows": Alarm(Side.BELOW, 54, 0.3),
    "lows": Alarm(Side.BELOW, LOW_MGDL, 1.0),
    "near_lows": Alarm(Side.BELOW, 80, 1.0),
    "highs": Alarm(Side.ABOVE, 250, 1.0),
}
Risks = dict[Crossing, Series]


def alarm_risks(result: Identification) -> Risks:
    """Those beyond `low_risk` that are scored. A build without risks has none."""
    if result.low_risk is None:
        return {}
    asked = {
        alarm.crossing: Crossings.of(result.record, alarm.threshold_mgdl).watched
        for alarm in ALARMS.values()
        if alarm.threshold_mgdl != LOW_MGDL
    }
    return risks_by_row(result, asked | {NIGHT: _nights(result.record)[0]})


def judge_lows(results: Sequence[Identification]) -> Scores:
    """Those under 70 mg/dL. A preset with no risk of its own warns by its 30-minute forecast."""
    lows = [Crossings.of(result.record) for result in results]
    risks, warnings = zip(*map(_risk_and_warning, results), strict=True)
    own = pooled_tally(lows, warnings)
    if not own.lows:
        return {"lows": 0}
    scores = _judge_alarm("lows", results, risks) | {
        "lows_warned": own.caught / own.lows,
        "lows_warned_early": own.caught_early / own.lows,
        "false_alarms_a_day": own.false_alarms / own.days,
    }
    return scores if results[0].low_risk is None else scores | _calibration(results, lows, risks)


def judge_other_alarms(results: Sequence[Identification], risks: Sequence[Risks]) -> Scores:
    """`risks` has each person's `alarm_risks`."""
    scores = _judge_nights(results, [each[NIGHT] for each in risks]) if risks[0] else {}
    for name, alarm in ALARMS.items():
        if alarm.crossing in risks[0]:
            scores |= _judge_alarm(name, results, [each[alarm.crossing] for each in risks])
    return scores


def caught_at(
    false_alarms_a_day: float, crossings: Sequence[Crossings], risks: Sequence[Series]
) -> tuple[float, float]:
    """The shares caught and caught early, by one cut for everyone. A risk is any rising scale."""
    pairs = zip(crossings, risks, strict=True)
    watched = np.concatenate([risk[each.watched] for each, risk in pairs])
    if np.isnan(watched).all() or not any(len(each.starts) for each in crossings):
        return np.nan, np.nan
    curve = [(0.0, 0.0, 0.0)]
    for cut in np.nanquantile(watched, 1 - WARNED_SHARES):
        tally = pooled_tally(crossings, [risk > cut for risk in risks])
        shares = tally.caught / tally.lows, tally.caught_early / tally.lows
        curve.append((tally.false_alarms / tally.days, *shares))
        if curve[-1][0] > false_alarms_a_day:
            rates, *columns = zip(*curve[-2:], strict=True)
            caught, early = (float(np.interp(false_alarms_a_day, rates, each)) for each in columns)
            return caught, early
    return curve[-1][1:]


def pooled_tally(crossings: Sequence[Crossings], warnings: Sequence[Marks]) -> Tally:
    tallies = [each.tally(warned) for each, warned in zip(crossings, warnings, strict=True)]
    return Tally(*map(sum, zip(*tallies, strict=True)))


def area_under_roc(scores: Series, happened: Marks) -> float:
    """How often a case that happened scores over one that did not. A tie counts half."""
    others = np.sort(scores[~happened])
    if not (len(others) and happened.any()):
        return np.nan
    places = [np.searchsorted(others, scores[happened], side) for side in ("left", "right")]
    return float(np.mean(places) / len(others))


def _judge_alarm(name: str, results: Sequence[Identification], risks: Sequence[Series]) -> Scores:
    side, threshold, false_alarms = ALARMS[name]
    crossings = [Crossings.of(result.record, threshold) for result in results]
    events = [each.events() for each in crossings]
    levels = [(1 if side == Side.ABOVE else -1) * result.record.glucose_mgdl for result in results]
    scores: Scores = {}
    for key, kind in ((name, crossings), (f"{name}_events", events)):
        scores[key] = sum(len(each.starts) for each in kind)
        scores[f"{key}_caught"], scores[f"{key}_early"] = caught_at(false_alarms, kind, risks)
    by_level = caught_at(false_alarms, crossings, levels)
    scores[f"{name}_caught_by_level"], scores[f"{name}_early_by_level"] = by_level
    for cut in CUTS if scores[name] and results[0].low_risk is not None else ():
        tally = pooled_tally(crossings, [100 * risk >= cut for risk in risks])
        scores[f"{name}_false_alarms_from_{cut}"] = tally.false_alarms / tally.days
        scores[f"{name}_caught_from_{cut}"] = tally.caught / tally.lows
        scores[f"{name}_early_from_{cut}"] = tally.caught_early / tally.lows
    return scores


def _risk_and_warning(result: Identification) -> tuple[Series, Marks]:
    if result.low_risk is not None and result.low_warning is not None:
        return result.low_risk, result.low_warning == 1
    forecast = result.forecast_mgdl[NOTICE_MINUTES]
    return -forecast, forecast < LOW_MGDL


def _calibration(
    results: Sequence[Identification], lows: Sequence[Crossings], risks: Sequence[Series]
) -> Scores:
    """The mean risk, and how often a low followed: by that risk's size, and in steep falls."""
    given, followed = np.concatenate(risks), np.concatenate([each.coming for each in lows])
    scored = np.concatenate([each.watched for each in lows]) & np.isfinite(given)
    groups = {
        f"from_{least}": (100 * given >= least) & ((100 * given < most) | (most == RISK_EDGES[-1]))
        for least, most in pairwise(RISK_EDGES)
    }
    groups["in_steep_falls"] = np.concatenate([_falls_steeply(each.record) for each in results])
    scores = {}
    for name, rows in groups.items():
        if (inside := rows & scored).any():
            scores[f"risk_{name}"] = float(given[inside].mean())
            scores[f"followed_{name}"] = float(followed[inside].mean())
    return scores


def _falls_steeply(record: Record) -> Marks:
    glucose, rows = record.glucose_mgdl, max(STEEP_MINUTES // record.step_minutes, 1)
    fall = np.append(np.full(rows, np.nan), glucose)[: len(glucose)] - glucose
    steep = fall * STEEP_MINUTES >= STEEP_FALL_MGDL * rows * record.step_minutes
    return np.asarray(steep & (glucose < STEEP_UNDER_MGDL))


def _nights(record: Record) -> tuple[Marks, Marks]:
    """The first reading from 23:00 of each night that can be scored, and whether a low followed."""
    glucose, minute = record.glucose_mgdl, record.minute_of_day
    rows = np.flatnonzero(
        np.isfinite(glucose) & (minute >= BEDTIME_MINUTES[0]) & (minute < BEDTIME_MINUTES[1])
    )
    length = NIGHT.minutes // record.step_minutes
    bedtimes, low = np.zeros((2, len(glucose)), bool)
    for row in rows[np.diff(rows, prepend=-length) >= length]:
        night = glucose[row + 1 : row + 1 + length]
        bedtimes[row] = (
            glucose[row] >= LOW_MGDL and np.isfinite(night).sum() >= LEAST_NIGHT_READINGS
        )
        low[row] = np.any(night < LOW_MGDL)
    return bedtimes, low


def _judge_nights(results: Sequence[Identification], risks: Sequence[Series]) -> Scores:
    given = np.concatenate(risks)
    if not (asked := np.isfinite(given)).any():
        return {}
    low = np.concatenate([_nights(result.record)[1] for result in results])[asked]
    levels = np.concatenate([result.record.glucose_mgdl for result in results])[asked]
    return {
        "nights": int(asked.sum()),
        "night_risk": float(given[asked].mean()),
        "night_lows": float(low.mean()),
        "night_auc": area_under_roc(given[asked], low),
        "night_auc_by_level": area_under_roc(-levels, low),
    }
