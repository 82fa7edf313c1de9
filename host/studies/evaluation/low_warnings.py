"""Warnings of lows, pooled over people, beside the level of glucose alone."""

from collections.abc import Sequence
from itertools import pairwise

import numpy as np

from glucofir.identification.lows import LOW_MGDL, NOTICE_MINUTES, Crossings, Marks, Tally
from glucofir.identification.result import Identification
from glucofir.records.record import Series
from glucofir.studies.evaluation.known_truth import Scores

FALSE_ALARMS_A_DAY = 1.0
WARNED_SHARES = np.geomspace(0.001, 0.3, 40)  # of the time; each gives a threshold to try
RISK_EDGES = (0, 5, 20, 50, 100)  # per cent


def judge_lows(results: Sequence[Identification]) -> Scores:
    """A preset with no risk of its own warns by its 30-minute forecast."""
    lows = [Crossings.of(result.record) for result in results]
    risks, warnings = zip(*map(_risk_and_warning, results), strict=True)
    own = _pooled(lows, warnings)
    if not own.lows:
        return {"lows": 0}
    levels = [-result.record.glucose_mgdl for result in results]
    return {
        "lows": own.lows,
        "lows_caught": caught_at_one_false_alarm(lows, risks),
        "lows_caught_by_level": caught_at_one_false_alarm(lows, levels),
        "lows_warned": own.caught / own.lows,
        "false_alarms_a_day": own.false_alarms / own.days,
        **(_calibration(lows, risks) if results[0].low_risk is not None else {}),
    }


def caught_at_one_false_alarm(lows: Sequence[Crossings], risks: Sequence[Series]) -> float:
    """The share of lows, with one threshold for everyone. A risk may be on any rising scale."""
    watched = np.concatenate([risk[each.watched] for each, risk in zip(lows, risks, strict=True)])
    if np.isnan(watched).all():
        return np.nan
    false_alarms, caught = [0.0], [0.0]
    for threshold in np.nanquantile(watched, 1 - WARNED_SHARES):
        tally = _pooled(lows, [risk > threshold for risk in risks])
        false_alarms.append(tally.false_alarms / tally.days)
        caught.append(tally.caught / tally.lows)
        if false_alarms[-1] > FALSE_ALARMS_A_DAY:
            return float(np.interp(FALSE_ALARMS_A_DAY, false_alarms[-2:], caught[-2:]))
    return caught[-1]


def _risk_and_warning(result: Identification) -> tuple[Series, Marks]:
    if result.low_risk is not None and result.low_warning is not None:
        return result.low_risk, result.low_warning == 1
    forecast = result.forecast_mgdl[NOTICE_MINUTES]
    return -forecast, forecast < LOW_MGDL


def _pooled(lows: Sequence[Crossings], warnings: Sequence[Marks]) -> Tally:
    tallies = [each.tally(warned) for each, warned in zip(lows, warnings, strict=True)]
    return Tally(*map(sum, zip(*tallies, strict=True)))


def _calibration(lows: Sequence[Crossings], risks: Sequence[Series]) -> Scores:
    """The mean risk that was given, and how often a low followed, by the size of that risk."""
    given = np.concatenate([risk[each.watched] for each, risk in zip(lows, risks, strict=True)])
    followed = np.concatenate([each.coming[each.watched] for each in lows])
    scores = {}
    for least, most in pairwise(RISK_EDGES):
        inside = (100 * given >= least) & ((100 * given < most) | (most == RISK_EDGES[-1]))
        if inside.any():
            scores[f"risk_from_{least}"] = float(given[inside].mean())
            scores[f"followed_from_{least}"] = float(followed[inside].mean())
    return scores
