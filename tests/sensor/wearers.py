"""What `sensor` does at other paces, and with little history, on simulated people.

No record with a reading every minute is at hand. So these readings are made: the simulator's plasma
glucose, interpolated to each minute, with a lag, slow and fast noise, and rounding to 1 mg/dL.

PYTHONPATH=tests python -m sensor.wearers
"""

import functools
from typing import NamedTuple

import numpy as np

from glucofir import configure
from glucofir.base.markdown import markdown_table
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.identification.lows import any_after, any_before
from glucofir.pyref.interface import MGDL_PER_MMOL
from glucofir.simulation import population, simulate

PEOPLE, DAYS, SEED = 12, 14, 23
LAG_MINUTES, DRIFT_MINUTES, DRIFT_MGDL, JITTER_MGDL = 8, 20, 6, 1
LOW_MGDL, NOTICE_MINUTES = 70, 30


@functools.cache
def build_of(step_minutes):
    return build_for(configure("sensor", step_minutes=step_minutes))


def started(step_minutes=5):
    engine = Compiled(build_of(step_minutes), None)
    engine.init()
    return engine


def samples_of(mgdl, step_minutes=5, first=0):
    samples = np.zeros(len(mgdl), build_of(step_minutes).plan.sample_dtype)
    samples["number"] = first + np.arange(len(mgdl))
    samples["minute_of_day"] = samples["number"] * step_minutes % 1440
    samples["glucose_mmol"] = np.asarray(mgdl) / MGDL_PER_MMOL
    return samples


def _lagged(values, minutes):
    kernel = np.exp(-np.arange(10 * minutes) / minutes)
    padded = np.append(np.full(len(kernel) - 1, values[0]), values)
    return np.convolve(padded, kernel / kernel.sum(), "valid")


@functools.cache
def readings_by_minute():
    random, everyone = np.random.default_rng(SEED), []
    for run in simulate(population("varied", PEOPLE, SEED), "careless", SEED, DAYS):
        plasma = run.plasma_glucose_mgdl
        minutes = np.arange(5 * (len(plasma) - 1))
        glucose = _lagged(np.interp(minutes / 5, np.arange(len(plasma)), plasma), LAG_MINUTES)
        drift = _lagged(random.normal(size=len(minutes)), DRIFT_MINUTES)
        glucose += DRIFT_MGDL * drift / drift.std() + random.normal(0, JITTER_MGDL, len(minutes))
        everyone.append(glucose.round().clip(40, 400))
    return everyone


class Pace(NamedTuple):
    notice: np.ndarray  # minutes, for each low; 0 if no warning came before it
    false_alarms_a_day: float
    rmse_mgdl: float  # at 30 minutes


def at_pace(step_minutes):
    """Every pace is judged by the same lows: those of the readings of every minute."""
    notice, false_alarms, errors = [], 0, []
    for mgdl in readings_by_minute():
        outlooks = started(step_minutes).run(samples_of(mgdl[::step_minutes], step_minutes))[1]
        low, warned = mgdl < LOW_MGDL, np.zeros(len(mgdl), bool)
        warned[::step_minutes] = outlooks["low_warning"]
        for start in np.flatnonzero(low & ~any_before(low, NOTICE_MINUTES)):
            before = np.flatnonzero(warned[max(start - NOTICE_MINUTES, 0) : start][::-1])
            notice.append(before[-1] + 1 if len(before) else 0)
        alarms = warned & ~any_before(warned, NOTICE_MINUTES)
        false_alarms += np.sum(alarms & ~low & ~any_after(low, NOTICE_MINUTES))
        later = mgdl[30::step_minutes]
        errors.append(MGDL_PER_MMOL * outlooks["glucose_mmol"][: len(later), 0] - later)
    rmse = np.sqrt(np.mean(np.concatenate(errors) ** 2))
    return Pace(np.array(notice), false_alarms / (PEOPLE * DAYS), rmse)


def main():
    rows = []
    for step_minutes in (1, 3, 5, 10, 15):
        notice, false_alarms, rmse = at_pace(step_minutes)
        caught = f"{np.mean(notice > 0):.0%} of {len(notice)}"
        rows.append(
            [
                str(step_minutes),
                caught,
                f"{notice.mean():.1f}",
                f"{false_alarms:.2f}",
                f"{rmse:.1f}",
            ]
        )
    titles = ["`step_minutes`", "lows warned of", "mean notice, min", "false alarms a day"]
    print(markdown_table([*titles, "RMSE at 30 min, mg/dL"], rows))


if __name__ == "__main__":
    main()
