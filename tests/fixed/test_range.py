"""Input that the formats cannot hold is reported, and a word outside its range is damage."""

import numpy as np
import pytest

from glucofir.codegen.compiling.compiled import Compiled
from glucofir.codegen.equivalence import verify
from glucofir.pyref.interface import Pause, Profile, Status
from glucofir.studies.endurance import PROFILE

pytestmark = pytest.mark.slow


def progress_and_drop(build, month, daily_insulin_u, bolus_u):
    """Of a person with one bolus in the record that never went in."""
    samples = month[:4000].copy()
    samples["insulin_u"] *= daily_insulin_u / PROFILE.daily_insulin_u
    samples["insulin_u"][2000] += bolus_u
    person = Profile(daily_insulin_u, daily_insulin_u / 50, PROFILE.resting_glucose_mmol)
    engine = Compiled(build, person)
    return engine.trace(samples, ["learning"])[1]["learning"], engine.responses()[1][0].min()


def test_a_dose_that_does_not_fit_pauses_learning_and_says_so(tiny, month):
    progress, drop = progress_and_drop(tiny, month, 15, bolus_u=95)
    reported = np.flatnonzero(progress["pauses"] & Pause.OUT_OF_RANGE.value)
    assert reported.tolist() == list(range(2000, 2000 + 36 * 12))
    assert not progress["learning"][reported].any() and progress["learning"][-1]
    assert drop == pytest.approx(progress_and_drop(tiny, month, 15, bolus_u=0)[1], rel=0.1)


def test_a_huge_dose_that_fits_is_followed_as_in_float64(tiny, exact, month):
    progress, drop = progress_and_drop(tiny, month, 45, bolus_u=95)
    assert not np.any(progress["pauses"] & Pause.OUT_OF_RANGE.value)
    assert drop == pytest.approx(progress_and_drop(exact, month, 45, bolus_u=95)[1], rel=0.01)


@pytest.mark.parametrize("person", [Profile(2, 20, 3), Profile(40, 1, 7), Profile(500, 0, 25)])
def test_no_valid_input_faults_however_wild(tiny, month, person):
    random, count = np.random.default_rng(1), len(month)
    month["glucose_mmol"] = random.choice([1, 2.3, 7, 22, 40], count)
    rates = np.repeat(random.choice([0, 0.01, 0.2, 1], count // 120), 120)
    month["insulin_u"] = 100 * (random.random(count) < rates) * random.random(count)
    month["carbs_g"] = 500 * (random.random(count) < rates[::-1]) * random.random(count)
    month["flags"] = random.integers(32, size=count) * (random.random(count) < 0.01)
    engine = Compiled(tiny, person)
    assert set(engine.run(month)[0].tolist()) == {Status.OK}
    assert engine.summary()[0] == Status.OK
    assert verify(tiny, person, month[:400]).passed


def test_any_word_outside_its_range_is_noticed_at_once(tiny, month):
    engine = Compiled(tiny, PROFILE)
    engine.run(month[:100])
    healthy = engine.state_bytes()
    for place, low, high in tiny.plan.checked_words.T.tolist():
        for value in (low - 1, high + 1):
            engine.load_state_bytes(healthy)
            engine.state.raw.view("<i4")[place] = value
            assert not engine.save()
            assert engine.step(month[100]) in (Status.FAULT, Status.BAD_STATE)
