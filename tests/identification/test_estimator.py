"""glucofir.Estimator."""

import copy
import pickle

import numpy as np
import pytest

import glucofir
from glucofir import Estimator, InputError
from glucofir.identification.engine import start_engine
from glucofir.identification.workload import workload
from glucofir.pyref.interface import Flag, Profile
from glucofir.pyref.plan import Plan

PROFILE = {"daily_insulin_u": 40, "basal_u_per_hour": 0.9, "resting_glucose_mmol": 7}
SAMPLE = {"number": 5, "minute_of_day": 480, "glucose_mmol": 6.8, "insulin_u": 0.1, "carbs_g": 45}


@pytest.fixture
def estimator():
    started = Estimator(**PROFILE)
    started.step(**SAMPLE | {"number": 4})
    return started


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["pump", "full", "tiny"])
def test_call_by_call_it_equals_identify(record, preset):
    config, record = glucofir.configure(preset), record.rows(0, 1100)
    profile, samples = workload(Plan(config), record)
    estimator = Estimator(config, **vars(profile))
    for number, minute, flags, glucose, insulin, carbs in samples.tolist():
        reading, new = None if flags & Flag.NO_GLUCOSE else glucose, bool(flags & Flag.NEW_SENSOR)
        assert estimator.step(number, minute, reading, insulin, carbs, new_sensor=new) == "OK"
    result = glucofir.identify(record, config)
    assert (estimator.save(), estimator.summary()) == (result.state, result.summary)
    np.testing.assert_array_equal(estimator.responses()[0], result.insulin_response)
    assert estimator.forecast().glucose_mmol[60] * 18.016 == result.forecast_mgdl[60][-1]


def test_planned_doses_move_the_forecast(estimator):
    plain = estimator.forecast().glucose_mmol
    assert list(plain) == [30, 60, 90, 120]
    assert estimator.forecast([(0, 3.0, 0.0)]).glucose_mmol[120] < plain[120]
    later = estimator.forecast(np.array([[60, 0, 20]])).glucose_mmol
    assert later[60] == plain[60] and later[120] > plain[120]


@pytest.mark.parametrize(
    ("call", "expected"),
    [
        (lambda e: e.step(**SAMPLE | {"number": 4}), "step: REPEATED"),
        (lambda e: e.step(**SAMPLE | {"number": -1}), "BAD_INPUT: number"),
        (lambda e: e.step(**SAMPLE | {"number": 5.5}), "BAD_INPUT: number"),
        (lambda e: e.step(**SAMPLE | {"number": 10**400}), "BAD_INPUT: number"),
        (lambda e: e.step(**SAMPLE | {"minute_of_day": 1440}), "BAD_INPUT: minute_of_day"),
        (lambda e: e.step(**SAMPLE | {"glucose_mmol": 120}), "BAD_INPUT: glucose_mmol .* 40"),
        (lambda e: e.step(**SAMPLE | {"insulin_u": np.nan}), "BAD_INPUT: insulin_u"),
        (lambda e: e.step(**SAMPLE | {"carbs_g": "45"}), "BAD_INPUT: carbs_g"),
        (lambda e: e.step(**SAMPLE, below_range=True, above_range=True), "below and above"),
        (lambda e: e.forecast([(0, 1e300, 0)]), "forecast: BAD_INPUT"),
        (lambda e: e.forecast([(-5, 1, 0)]), "BAD_INPUT: minutes_ahead"),
        (lambda e: e.forecast((0, 3, 0)), "BAD_INPUT: a dose is three numbers"),
        (lambda e: e.forecast([(0, 1, 0)] * 33), "BAD_ARGUMENT"),
        (lambda e: e.restore(e.save()[:-1]), "restore: CORRUPT"),
        (lambda e: e.restore(b""), "restore: CORRUPT"),
        (lambda e: e.adopt("state.bin"), "adopt: BAD_ARGUMENT"),
        (lambda e: e.set_profile(daily_insulin_u=0), "BAD_INPUT: daily_insulin_u"),
        (lambda e: Estimator("pump", **PROFILE), "configure"),
    ],
)
def test_a_refused_call_names_its_status_and_changes_nothing(estimator, call, expected):
    before = estimator.save()
    with pytest.raises(InputError, match=expected):
        call(estimator)
    assert estimator.save() == before


def test_gaps_and_stale_readings(estimator):
    assert estimator.step(20, 560, None, None, None) == "GAP"
    assert estimator.next_number == 21
    with pytest.raises(InputError, match="NO_READING"):
        estimator.forecast()


@pytest.mark.slow
def test_another_configuration_adopts_what_it_cannot_restore(record):
    learned, other = glucofir.identify(record), Estimator(glucofir.configure("cgm"), **PROFILE)
    with pytest.raises(InputError, match="INCOMPATIBLE"):
        other.restore(learned.state)
    other.adopt(learned.state)
    assert other.responses()[0].min() == pytest.approx(learned.insulin_response.min(), rel=0.1)


def test_set_profile_keeps_the_other_fields(estimator):
    estimator.set_profile(daily_insulin_u=40.5)
    assert vars(estimator.profile) == PROFILE | {"daily_insulin_u": 40.5}


@pytest.mark.parametrize(
    "clone", [copy.copy, copy.deepcopy, lambda e: pickle.loads(pickle.dumps(e))]
)
def test_a_copy_goes_its_own_way(estimator, clone):
    twin = clone(estimator)
    twin.step(**SAMPLE)
    assert (estimator.next_number, twin.next_number) == (5, 6)
    estimator.step(**SAMPLE)
    assert estimator.save() == twin.save()


@pytest.mark.parametrize("preset", ["pump", "tiny"])
@pytest.mark.parametrize(
    ("keywords", "flags"),
    [
        ({"below_range": True, "glucose_mmol": None}, Flag.BELOW_RANGE),
        ({"above_range": True, "glucose_mmol": 99}, Flag.ABOVE_RANGE),
        ({"partial_insulin": True, "insulin_u": 8}, Flag.PARTIAL_INSULIN),
        ({"partial_carbs": True}, Flag.PARTIAL_CARBS),
    ],
)
def test_each_keyword_is_the_samples_flag(preset, keywords, flags):
    config, given = glucofir.configure(preset), SAMPLE | keywords
    estimator, engine = Estimator(config, **PROFILE), start_engine(config, Profile(**PROFILE))
    sample = (5, 480, flags, 6.8, given["insulin_u"], 45)
    engine.step(np.array([sample], engine.plan.sample_dtype)[0])
    estimator.step(**given)
    assert estimator.save() == engine.save()
