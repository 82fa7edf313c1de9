"""What `sensor` promises of its forecasts and risks. All readings here are simulated."""

import numpy as np
import pytest
from sensor.wearers import at_pace, build_of, readings_by_minute, samples_of, started
from support import THOROUGH, need

from glucofir import configure
from glucofir.base.errors import InputError
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.api.crossing import THRESHOLDS_MMOL, Crossing, Side
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import MGDL_PER_MMOL, Flag, Profile, Status
from glucofir.pyref.plan import Plan
from glucofir.pyref.presets import PRESETS
from glucofir.studies.endurance import months

pytestmark = pytest.mark.slow
DAY = 288
A_LOW_TONIGHT = Crossing(Side.BELOW, 420, 3.9)


@pytest.fixture(autouse=True)
def compiler():
    need("cc")


def rough(step_minutes, count):
    """With missing readings, each flag, and gaps that are short and long."""
    samples = samples_of(readings_by_minute()[0][::step_minutes][:count], step_minutes)
    random = np.random.default_rng(step_minutes)
    samples["flags"] = random.choice([0, 1, 8, 16, 32], count, p=[0.85, 0.12, 0.01, 0.01, 0.01])
    samples["number"] += np.cumsum(
        random.choice([0, 2, 40], count, p=[0.96, 0.03, 0.01]), dtype="u4"
    )
    return samples


@pytest.mark.parametrize("step_minutes", range(1, 16) if THOROUGH else [1, 2, 7, 15])
def test_every_pace_gives_the_bits_of_the_reference(step_minutes):
    compiled, samples = started(step_minutes), rough(step_minutes, 150)
    reference = Reference(compiled.plan)
    reference.init()
    assert compiled.run(samples)[1].tobytes() == reference.run(samples)[1].tobytes()
    assert compiled.state_bytes() == reference.state_bytes()
    assert compiled.selftest() == Status.OK


@pytest.mark.parametrize("step_minutes", [0, 16])
def test_any_other_pace_is_refused(step_minutes):
    with pytest.raises(InputError, match="step_minutes"):
        configure("sensor", step_minutes=step_minutes)


def test_a_one_minute_pace_warns_no_later_than_a_five_minute_one():
    quick, usual = at_pace(1), at_pace(5)
    assert len(usual.notice) > 50
    assert quick.notice.mean() >= usual.notice.mean() > 10
    assert np.mean(quick.notice > 0) >= np.mean(usual.notice > 0)
    assert np.mean(quick.notice >= usual.notice) > 0.95
    assert quick.false_alarms_a_day < min(1, 2 * usual.false_alarms_a_day)
    assert quick.rmse_mgdl < 1.03 * usual.rmse_mgdl


def test_two_readings_beat_the_last_value_and_tell_a_fall_from_a_rise():
    engine, errors = started(), []
    for mgdl in readings_by_minute():
        samples = samples_of(mgdl[::5])
        for row in range(0, len(samples) - 7, 37):
            engine.init()
            ahead = engine.run(samples[row : row + 2])[1]["glucose_mmol"][-1, 0]
            then, later = samples["glucose_mmol"][[row + 1, row + 7]]
            errors.append((ahead - later, then - later))
    ours, last_value = np.sqrt(np.mean(np.square(errors), axis=0))
    assert ours < 0.95 * last_value
    fall, level, rise = (started().run(samples_of([first, 78]))[1][-1] for first in (93, 78, 70))
    assert fall["low_risk"] > 2 * level["low_risk"] > 4 * rise["low_risk"]
    assert (fall["low_warning"], rise["low_warning"]) == (1, 0)


def test_a_restored_state_carries_the_habits_but_not_the_trend_to_the_next_sensor():
    hours = np.arange(10 * DAY) / 12
    often_low, steady = 115 + 65 * np.sin(hours), 150 + 10 * np.sin(hours)
    first_hour = samples_of(120 + np.arange(12) % 2, first=len(hours) + 24)
    first_hour["flags"][0] = Flag.NEW_SENSOR

    def on_next_sensor(history):
        old, new = started(), started()
        old.trace(samples_of(history), [])
        assert new.restore(old.save()) == Status.OK
        outlooks = new.run(first_hour)[1]
        return new.risk(A_LOW_TONIGHT)[1], MGDL_PER_MMOL * outlooks["glucose_mmol"][0, 0]

    (more, _), (unknown, _), (less, ahead) = map(on_next_sensor, (often_low, [], steady))
    assert more > 1.2 * unknown and unknown > 1.2 * less
    ended_in_a_dive = np.append(steady[:-6], np.linspace(150, 80, 6))
    assert on_next_sensor(ended_in_a_dive)[1] == pytest.approx(ahead, abs=2)


@pytest.mark.parametrize("step_minutes", [1, 15])
def test_two_mixed_years_cause_no_fault_and_leave_no_drift(step_minutes):
    """They have months that are constant, without a sensor and switched off, and numbers wrap."""
    old, young = started(step_minutes), started(step_minutes)
    life = [each.astype(old.plan.sample_dtype) for each in months("mixed", 24, step_minutes, 1)]
    for engine, lived in ((old, life), (young, life[-2:])):
        assert all(engine.trace(month, [])[0].max() <= Status.GAP for month in lived)
    ahead = [engine.forecast()[1]["glucose_mmol"] for engine in (old, young)]
    assert np.abs(np.diff(ahead, axis=0)).max() < 0.01


def test_a_risk_never_falls_with_a_longer_time_or_a_nearer_threshold():
    engine, samples = started(), rough(5, 4 * DAY)
    for part in np.array_split(samples, 25):
        engine.trace(part, [])
        for side in Side if engine.forecast()[0] == Status.OK else ():
            thresholds = np.linspace(*THRESHOLDS_MMOL[side], 12)[:: 1 if side == Side.BELOW else -1]
            windows = (20, 21, 29, 30, 31, 45, 60, 61, 119, 120, 200, 419, 420)
            risks = [[engine.risk(Crossing(side, m, x))[1] for m in windows] for x in thresholds]
            assert min(np.diff(risks, axis=axis).min() for axis in (0, 1)) >= 0
            assert 0 <= risks[0][0] < risks[-1][-1] <= 1


@pytest.mark.parametrize("step_minutes", [5, 15])
def test_its_risks_are_those_of_the_floating_point_network(step_minutes):
    """Within 20 minutes, where neither build holds a risk up to its own band."""
    config = configure("cgm", step_minutes=step_minutes, dtype="float64")
    exact, ours = Compiled(build_for(config), Profile(40, 0, 7)), started(step_minutes)
    samples = rough(step_minutes, 1300)
    samples["flags"] &= ~np.uint16(Flag.NO_GLUCOSE)
    pairs = []
    for part in np.array_split(samples, 300):
        glucose = float(part["glucose_mmol"][-1])
        crossing = Crossing(Side.BELOW, 20, np.clip(glucose - 0.7, *THRESHOLDS_MMOL[Side.BELOW]))
        exact.trace(part.astype(exact.plan.sample_dtype), [])
        ours.trace(part, [])
        pairs.append([each.risk(crossing)[1] for each in (exact, ours)])
    assert np.std(pairs) > 0.05
    assert np.abs(np.diff(pairs)).max() < 0.01


def test_a_state_outlives_a_change_of_the_learners_defaults_but_not_of_its_pace(monkeypatch):
    before = build_of(5).plan.fingerprint
    monkeypatch.setitem(PRESETS["sensor"], "forgetting", 0.9998)
    assert Plan(configure("sensor")).fingerprint == before != build_of(1).plan.fingerprint


def test_the_header_is_short_and_names_no_dose():
    header = build_of(5).header
    assert not [word for word in ("insulin", "carb", "profile", "adopt") if word in header]
    assert header.count("\n") < 200
