"""What every header promises of its calls, held on each preset's compiled C."""

import functools
from dataclasses import replace

import numpy as np
import pytest
from support import WITH_DOSES

from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import RANGES, Dose, Doubt, Flag, Status
from glucofir.pyref.presets import PRESETS
from glucofir.studies.endurance import PROFILE, months

SHORT_TAPS = {"P": 9, "Mu": 8, "Md": 6}
UNKNOWN = {"glucose_mmol": Flag.NO_GLUCOSE, "insulin_u": Flag.NO_INSULIN, "carbs_g": Flag.NO_CARBS}
pytestmark = pytest.mark.slow
every_preset = pytest.mark.parametrize("preset", PRESETS)
with_doses = pytest.mark.parametrize("preset", WITH_DOSES)


@functools.cache
def month_of(preset):
    build = build_for(resolve(preset, **SHORT_TAPS if preset in ("paper", "full") else {}))
    return build, next(months("ordinary", 1, build.plan.config.step_minutes, seed=5))


def after(preset, days, **changes):
    """An estimator that has lived so long, and the samples that come next."""
    build, samples = month_of(preset)
    estimator, count = Compiled(build, PROFILE), build.plan.steps(days * 1440)
    samples = changed(samples, **changes)
    assert not estimator.trace(samples[:count], [])[0].any()
    return estimator, samples[count:]


def changed(samples, **changes):
    samples = samples.copy()
    for name, value in changes.items():
        samples[name] = value
    return samples


@every_preset
def test_a_value_past_its_limit_changes_nothing(preset):
    estimator, samples = after(preset, 2)
    before = estimator.state_bytes()
    for name in RANGES if preset in WITH_DOSES else ["glucose_mmol"]:
        low, high = RANGES[name]
        for value in (low - 0.1, high + 0.1, np.nan, np.inf):
            if name in UNKNOWN:
                status = estimator.step(changed(samples[:1], flags=0, **{name: value})[0])
            else:
                status = estimator.set_profile(replace(PROFILE, **{name: value}))
            assert status == Status.BAD_INPUT, (name, value)
    assert estimator.state_bytes() == before
    assert estimator.step(samples[0]) == Status.OK


@every_preset
def test_a_repeat_is_refused_and_a_skip_is_a_gap(preset):
    estimator, samples = after(preset, 2)
    assert estimator.step(samples[0]) == Status.OK
    before = estimator.state_bytes()
    assert (estimator.step(samples[0]), estimator.state_bytes()) == (Status.REPEATED, before)
    assert (estimator.step(samples[2]), estimator.step(samples[3])) == (Status.GAP, Status.OK)


@every_preset
def test_a_flagged_value_is_never_read(preset):
    for name, flag in UNKNOWN.items():
        states = set()
        for value in (0, 5, np.nan):
            estimator, samples = after(preset, 1)
            assert estimator.step(changed(samples[:1], flags=flag, **{name: value})[0]) == Status.OK
            states.add(estimator.state_bytes())
        assert len(states) == 1, name


@with_doses
def test_an_unknown_dose_pauses_learning(preset):
    """An hour of readings that would otherwise move the response hardly does."""
    moves = []
    for flags in (0, Flag.NO_INSULIN):
        ends = []
        for glucose in (5, 15):
            estimator, samples = after(preset, 2.4)
            hour = samples[: estimator.plan.steps(60)]
            estimator.trace(changed(hour, flags=flags, glucose_mmol=glucose), [])
            ends.append(np.concatenate(estimator.responses()[1]))
        moves.append(np.abs(ends[0] - ends[1]).max())
        assert bool(estimator.standing.pause) == bool(flags)
    assert moves[1] < 0.1 * moves[0]


@every_preset
def test_a_stale_reading_gives_no_forecast(preset):
    estimator, samples = after(preset, 2)
    fresh = 30 // estimator.plan.config.step_minutes
    estimator.trace(changed(samples[:fresh], flags=Flag.NO_GLUCOSE), [])
    assert estimator.forecast()[0] == Status.OK
    estimator.trace(changed(samples[fresh : fresh + 1], flags=Flag.NO_GLUCOSE), [])
    api = estimator.plan.api
    out = np.frombuffer(bytearray(b"\xa5" * api.outlook.itemsize), api.outlook)
    assert estimator.call("forecast", *api.planned(), out) == Status.NO_READING
    assert not any(out.tobytes())


@with_doses
def test_more_insulin_never_raises_the_forecast(preset):
    estimator, samples = after(preset, 0)
    for part in np.array_split(samples, 40):
        estimator.trace(part, [])
        plans = [[Dose(minutes, units)] for units in (0, 0.5, 8) for minutes in (0, 40)]
        ahead = np.array([estimator.forecast(each)[1]["glucose_mmol"] for each in plans])
        assert (ahead[2:] <= ahead[:-2]).all()
    assert ahead[4, -1] < ahead[0, -1] or not estimator.plan.has_intervals


@with_doses
def test_trust_needs_days_meals_and_recent_data(preset):
    def doubts(estimator):
        summary = estimator.summary()[1]
        assert bool(summary["trusted"]) == (not summary["doubts"])
        return Doubt(int(summary["doubts"]))

    grown, samples = after(preset, 20)
    if not grown.plan.has_intervals:
        assert Doubt.NOT_ASSESSED in doubts(grown)
        return
    assert not doubts(grown) & (Doubt.TOO_FEW_DAYS | Doubt.NO_MEALS)
    assert Doubt.TOO_FEW_DAYS in doubts(after(preset, 6)[0])
    assert Doubt.NO_MEALS in doubts(after(preset, 20, carbs_g=0)[0])
    a_year_on = (samples["number"][:288].astype(int) + 365 * 288) % 2**32
    grown.run(changed(samples[:288], number=a_year_on))
    assert Doubt.TOO_FEW_DAYS in doubts(grown)


@every_preset
def test_a_restored_state_goes_on_unbroken(preset):
    unbroken, samples = after(preset, 2)
    restored = Compiled(month_of(preset)[0], None)
    assert restored.restore(unbroken.save()) == Status.OK
    for each in (unbroken, restored):
        assert not each.trace(samples[:500], [])[0].any()
    assert restored.state_bytes() == unbroken.state_bytes()


@with_doses
def test_another_builds_blob_is_adopted_and_never_restored(preset):
    donor = after("pump" if preset == "cgm" else "cgm", 25)[0]
    estimator = Compiled(month_of(preset)[0], PROFILE)
    before = estimator.state_bytes()
    assert (estimator.restore(donor.save()), estimator.state_bytes()) == (
        Status.INCOMPATIBLE,
        before,
    )

    def distance():
        """Between the drops after two hours."""
        theirs, ours = (
            each.responses()[1][0][120 // each.plan.config.step_minutes]
            for each in (donor, estimator)
        )
        return abs(theirs - ours)

    first = distance()
    assert estimator.adopt(donor.save()) == Status.OK
    assert distance() < 0.5 * first
    assert not estimator.summary()[1]["trusted"]
