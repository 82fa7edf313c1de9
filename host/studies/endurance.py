"""Years of a preset beside its method in float64: `python -m glucofir.studies.endurance`.

The person is linear, with slow disturbances and a noisy sensor: what is on trial is the
arithmetic. Each life is one that starves the estimator in its own way.
"""

import argparse
import math
import sys
from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import astuple, dataclass
from pathlib import Path
from typing import Any

import numpy as np

from glucofir.base.errors import GlucofirError
from glucofir.base.progress import progress
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.identification.workload import workload
from glucofir.pyref.api.structs import sample_dtype
from glucofir.pyref.config import Config, resolve
from glucofir.pyref.fixed.plan import in_float64
from glucofir.pyref.interface import INSULIN, Flag, Profile, Status
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan
from glucofir.records.record import MGDL_PER_MMOL, Record
from glucofir.studies.comparison.people import read_people

# Each with the years that it runs for by default. `sensor` learns no responses.
BUILDS = {
    "pump": 10.0,
    "cgm": 10.0,
    "tiny": 10.0,
    "lagged-cg": 2.0,
    "lagged-schulz": 2.0,
    "full": 1.0,
}
LAGS = 6
TOLERANCE = 0.02
MONTH_DAYS = 365 / 12
HEADER = """\
| preset | life | years | samples | faults | at the end | worst month | the drop | forecasts |
|---|---|--:|--:|--:|--:|--:|--:|--:|"""

HABITS = ("ordinary", "constant", "no meals", "proportional")
MIXED_YEAR = (
    *("ordinary", "constant", "constant", "ordinary", "no meals", "no meals"),
    *("switched off", "proportional", "proportional", "no sensor", "ordinary", "ordinary"),
)
LIVES = {"mixed": MIXED_YEAR} | {habit: (habit,) for habit in HABITS}

PROFILE = Profile(daily_insulin_u=45.0, basal_u_per_hour=0.9, resting_glucose_mmol=8.0)
GRAMS_PER_UNIT = 12.0
SENSOR_DAYS = 10
CONSTANT_U_PER_HOUR = 1.5
CONSTANT_MMOL = 7.0  # whatever the insulin does, so that there is a residual to round
FLICKER_MMOL = 1 / 16  # once an hour, or the sensor would count as stuck and teach nothing


@dataclass(frozen=True)
class Endurance:
    samples: int
    faults: int  # calls of either build that failed, or months that left a state unsound
    last_difference: float  # between the builds' responses, relative, in the worse of the two
    worst_difference: float  # the same, at the end of any month
    worst_drop: float  # the same, of the deepest drop alone
    worst_forecast_mmol: float  # between any two forecasts

    @property
    def passed(self) -> bool:
        return not self.faults and self.last_difference <= TOLERANCE


def config_of(build: str, **settings: Any) -> Config:
    """A preset, or `pump` with lags and the solver that is named."""
    if build.startswith("lagged-"):
        return resolve("pump", P=LAGS, solver=build.removeprefix("lagged-"), **settings)
    return resolve(build, **settings)


def _hump(peak_minutes: float, step_minutes: int) -> Array:
    x = np.arange(0, 1440, step_minutes) / peak_minutes
    return np.asarray((x * np.exp(1 - x)) ** 2)


def _doses(habit: str, hours: Array, step_minutes: int, random: np.random.Generator) -> Array:
    """Insulin beyond the basal rate, and carbs."""
    if habit == "constant":  # not zero, so that one direction is excited for ever
        return np.outer([CONSTANT_U_PER_HOUR, 0], np.full(len(hours), step_minutes / 60))
    chance = (hours > 7) * step_minutes / (17 * 60)  # of what happens once in a waking day
    eats = (random.random(len(hours)) < 3.5 * chance) & (habit != "no meals")
    carbs = eats * random.uniform(15, 70, len(hours)).round()
    insulin = carbs / GRAMS_PER_UNIT
    if habit != "proportional":
        insulin *= random.uniform(0.6, 1.3, len(hours))
        insulin += (random.random(len(hours)) < chance) * random.uniform(0.5, 2, len(hours))
    return np.array([insulin, carbs])


def months(life: str, count: int, step_minutes: int, seed: int) -> Iterator[Array]:
    """Each month's samples, in float32. Their numbers wrap around in the middle of the life."""
    random, steps = np.random.default_rng(seed), round(MONTH_DAYS * 1440 / step_minutes)
    responses = (
        -0.9 * _hump(200, step_minutes),
        0.1 * _hump(110, step_minutes),
        0.1 * (step_minutes / 5) ** 0.5 * _hump(90, step_minutes),  # to what nobody logs
    )
    history = np.zeros((3, len(responses[0]) - 1))
    for month in range(count):
        habit = LIVES[life][month % len(LIVES[life])]
        step = month * steps + np.arange(steps)
        minute = step * step_minutes % 1440
        noise = random.normal(size=(2, steps))
        inputs = np.vstack([_doses(habit, minute / 60, step_minutes, random), noise[0]])
        padded = np.hstack([history, inputs])
        history = padded[:, steps:]
        effect = sum(np.convolve(x, h, "valid") for x, h in zip(padded, responses, strict=True))

        samples = np.zeros(steps, sample_dtype(np.float32))
        samples["number"] = (step - count * steps // 2) % 2**32
        samples["minute_of_day"] = minute
        reading = np.clip(PROFILE.resting_glucose_mmol + effect + 0.15 * noise[1], 2.2, 22.2)
        flat = CONSTANT_MMOL + FLICKER_MMOL * (minute % 60 == 0)
        samples["glucose_mmol"] = flat if habit == "constant" else reading
        samples["insulin_u"] = inputs[0] + PROFILE.basal_u_per_hour * step_minutes / 60
        samples["carbs_g"] = inputs[1]
        new_sensor = (step % (SENSOR_DAYS * 1440 // step_minutes) == 0) & (habit != "constant")
        samples["flags"] = Flag.NO_GLUCOSE if habit == "no sensor" else new_sensor * Flag.NEW_SENSOR
        if habit != "switched off":
            yield samples


def _differences(own: Compiled, exact: Compiled) -> tuple[float, float]:
    """Relative, between the worse of the two responses, and between the deepest drops."""
    ours, theirs = own.responses()[1], exact.responses()[1]
    if ours is None or theirs is None:
        return float("inf"), float("inf")
    apart = [np.linalg.norm(a - b) / np.linalg.norm(b) for a, b in zip(ours, theirs, strict=True)]
    return float(max(apart)), abs(float(ours[INSULIN].min() / theirs[INSULIN].min()) - 1)


def _beside_float64(preset: str, profile: Profile, parts: Iterable[Array]) -> Endurance:
    own = config_of(preset)
    exact = in_float64(own) if own.dtype == "int32" else own.changed(dtype="float64")
    estimators = [Compiled(build_for(config), profile) for config in (own, exact)]
    statuses: Counter[int] = Counter()
    taken, differences, forecast_gap = 0, [], 0.0
    for samples in parts:
        forecasts = []
        for estimator in estimators:
            of_steps, outlooks = estimator.run(samples.astype(estimator.plan.sample_dtype))
            statuses.update([*of_steps.tolist(), estimator.summary()[0]])
            statuses[Status.FAULT] += not estimator.save()
            forecasts.append(outlooks["glucose_mmol"])
        taken += len(samples)
        differences.append(_differences(*estimators))
        forecast_gap = max(forecast_gap, float(np.abs(forecasts[0] - forecasts[1]).max()))
    faults = statuses.total() - statuses[Status.OK] - statuses[Status.GAP]
    worst, worst_drop = np.max(differences, axis=0).tolist()
    return Endurance(taken, faults, differences[-1][0], worst, worst_drop, forecast_gap)


def endure(preset: str, life: str, years: float, seed: int = 1) -> Endurance:
    count = max(round(12 * years), 1)
    given = months(life, count, config_of(preset).step_minutes, seed)
    return _beside_float64(preset, PROFILE, progress(given, f"{preset}, {life}", count))


def endure_records(preset: str, records: Sequence[Record]) -> Endurance:
    """The worst of any record, in each figure."""
    plan, found = Plan(config_of(preset)), []
    for record in progress(records, preset):
        profile, samples = workload(plan, record)
        parts = np.array_split(samples, math.ceil(record.days / MONTH_DAYS))
        found.append(astuple(_beside_float64(preset, profile, parts)))
    taken, faults, *differences = zip(*found, strict=True)
    return Endurance(sum(taken), sum(faults), *map(max, differences))


def _years(text: str) -> float:
    if not 0 < (years := float(text)) <= 1000:
        raise argparse.ArgumentTypeError(f"must be above 0 and at most 1000, not {text}")
    return years


def _runs(given: argparse.Namespace) -> Iterator[tuple[str, str, str, Endurance]]:
    records = [person.record for person in read_people(given.records or [], {})]
    for preset in [given.preset] if given.preset else BUILDS:
        if records:
            years = sum(record.days for record in records) / 365
            yield preset, f"{len(records)} records", f"{years:.1f}", endure_records(preset, records)
            continue
        years = given.years or BUILDS.get(preset, 1.0)
        for life in [given.life] if given.life else LIVES:
            yield preset, life, f"{years:g}", endure(preset, life, years)


def main(arguments: Sequence[str] | None = None) -> int:
    parser = argparse.ArgumentParser("python -m glucofir.studies.endurance", description=__doc__)
    add = parser.add_argument
    add("--preset", choices=[*BUILDS, "paper"], help="default: all but paper")
    add("--life", choices=LIVES, help="default: each in turn")
    add("--years", type=_years, help="default: 10, but 2 with lags, and 1 for full and paper")
    add("--records", type=Path, nargs="+", metavar="RECORD", help="people, in place of the lives")
    given = parser.parse_args(arguments)
    if given.records and (given.life or given.years):
        parser.error("--records takes no --life or --years")

    print(HEADER)
    passed = True
    try:
        for preset, life, years, result in _runs(given):
            passed = passed and result.passed
            print(
                f"| `{preset}` | {life} | {years} | {result.samples:,} | {result.faults} "
                f"| {result.last_difference:.3%} | {result.worst_difference:.3%} "
                f"| {result.worst_drop:.3%} | {result.worst_forecast_mmol * MGDL_PER_MMOL:.3f} |",
                flush=True,
            )
    except GlucofirError as error:
        parser.exit(2, f"error: {error}\n")
    return 0 if passed else 1


if __name__ == "__main__":
    sys.exit(main())
