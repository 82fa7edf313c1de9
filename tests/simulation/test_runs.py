from dataclasses import replace
from functools import cache

import numpy as np
import pytest

from glucofir.base.errors import InputError
from glucofir.simulation import SCENARIOS, Scenario, population, simulate, simulator
from glucofir.simulation.body import Drive
from glucofir.simulation.integrator import Integrator


@cache
def runs(scenario, kind="paper", count=3, days=4, truth=False, step=5, **knobs):
    scenario = replace(SCENARIOS[scenario], **knobs)
    return simulate(population(kind, count, 1), scenario, 1, days, step, truth)


def column(group, name):
    return np.array([getattr(run.record, name) for run in group])


def sensor_error(group):
    return column(group, "glucose_mgdl") - [run.true_glucose_mgdl for run in group]


def replay(body, insulin_u, carbs_g):
    """Glucose as (copies, rows) for one patient, from inputs as (copies, rows)."""
    integrator, state = Integrator(body), np.repeat(body.rest, len(insulin_u), axis=2)
    glucose = []
    for insulin, carbs in zip(insulin_u.T, carbs_g.T, strict=True):
        state = integrator.step(state, Drive(insulin / 5, carbs / 5))
        glucose.append(body.glucose_mgdl(state)[0])
    return np.transpose(glucose)


@pytest.mark.parametrize("kind", ["paper", "hovorka"])
@pytest.mark.slow
def test_the_truth_is_the_effect_of_changing_the_recorded_inputs(kind):
    run = runs("paper", kind, truth=True)[0]
    record, truth = run.record, run.truth
    insulin = np.tile(record.basal_u + record.bolus_u, (3, 1))
    carbs = np.tile(record.carbs_g, (3, 1))
    dosed, fed = round(288 * truth.insulin_days[3]), round(288 * truth.carb_days[3])
    assert carbs[0, fed] > 0
    insulin[1, dosed] += 0.02
    carbs[2, fed] += 0.2
    same, more_insulin, more_carbs = replay(population(kind, 1, 1).body(), insulin, carbs) / 18.016

    assert 18.016 * same == pytest.approx(run.true_glucose_mgdl, abs=1e-6)
    for changed, start, amount, response in (
        (more_insulin, dosed, 0.02, truth.insulin_responses[3]),
        (more_carbs, fed, 0.2, truth.carb_responses[3]),
    ):
        effect = (changed - same)[start : start + 576] / amount
        assert effect == pytest.approx(response, abs=0.02 * np.abs(response).max())


@pytest.mark.slow
def test_the_papers_data_separate_insulin_from_carbs():
    ratios = []
    for run in runs("paper", count=8, days=15, truth=True):
        record, truth = run.record, run.truth
        inputs = ((record.bolus_u, truth.insulin_response), (record.carbs_g, truth.carb_response))
        parts = [np.convolve(amounts, response)[: len(record)] for amounts, response in inputs]
        regressors = np.column_stack([*parts, np.ones(len(record))])
        ratios.append(np.linalg.lstsq(regressors, record.glucose_mgdl / 18.016, rcond=None)[0][:2])
    assert np.median(ratios, axis=0) == pytest.approx([1, 1], abs=0.15)


@pytest.mark.slow
def test_the_papers_scenario_has_ninety_meals_and_its_noise():
    group = runs("paper", count=8, days=15, truth=True)
    assert np.median(np.count_nonzero(column(group, "carbs_g"), axis=1)) == 90
    assert sensor_error(group).std() / 18.016 == pytest.approx(0.1, rel=0.02)
    hours = np.round(24 * group[0].truth.insulin_days) % 24
    assert sorted(hours) == list(range(24))


@pytest.mark.parametrize("scenario", ["ordinary", "closed-loop"])
@pytest.mark.slow
def test_ordinary_life_looks_like_life(scenario):
    group = runs(scenario, "varied", 30, 12, True)
    glucose = column(group, "glucose_mgdl")
    readings = glucose[np.isfinite(glucose)]
    assert 135 < readings.mean() < 170
    assert 0.015 < np.mean(readings < 70) < 0.05
    assert 0.02 < np.isnan(glucose).mean() < 0.08
    assert 1.05 < sum(run.eaten_g.sum() for run in group) / column(group, "carbs_g").sum() < 1.3
    error = sensor_error(group)
    assert np.nanmean(error[:, 1:] * error[:, :-1]) > 0.7 * np.nanvar(error)
    for run in group:
        assert run.true_glucose_mgdl.min() > 15
        assert run.truth.peak_drop_mmol_per_u > 5 * run.truth.insulin_response.max()
        assert run.truth.carb_response.max() > -5 * run.truth.carb_response.min()


@pytest.mark.parametrize("kind", ["varied", "hovorka"])
def test_gross_overdoses_leave_no_glucose_negative(kind):
    group = runs("outliers", kind, 12, 2, dose_spread=1, sensitivity_step=3, white_noise_mgdl=20)
    lowest = [min(run.true_glucose_mgdl.min(), run.plasma_glucose_mgdl.min()) for run in group]
    assert 0 <= min(lowest) < 15
    assert column(group, "glucose_mgdl").min() == 0


@pytest.mark.slow
def test_only_the_closed_loop_moves_basal_and_it_follows_glucose():
    assert np.ptp(column(runs("ordinary", "varied", 30, 12, True), "basal_u"), axis=1).max() == 0
    for run in runs("closed-loop", "varied", 30, 12, True):
        assert run.record.basal_u.min() >= 0
        assert np.corrcoef(run.record.basal_u, run.true_glucose_mgdl)[0, 1] > 0.3


@pytest.mark.slow
def test_a_step_in_sensitivity_shows_in_the_truth_from_its_day():
    changed = runs("paper", days=8, truth=True, sensitivity_step=1.3, sensitivity_step_day=4)
    for after, plain in zip(changed, runs("paper", days=8, truth=True), strict=True):
        early, late = (
            after.truth.between(*days).peak_drop_mmol_per_u
            / plain.truth.between(*days).peak_drop_mmol_per_u
            for days in ((0, 2), (5, 8))
        )
        assert early == pytest.approx(1)
        assert 1.05 < late < 1.3
    with pytest.raises(InputError, match="probe"):
        changed[0].truth.between(20, 30)


@pytest.mark.slow
def test_the_papers_variants_change_what_they_name():
    drift, distorted = runs("drift"), runs("input-errors")
    assert np.abs(drift[0].true_glucose_mgdl - runs("paper")[0].true_glucose_mgdl).max() > 10
    assert np.mean(np.abs(sensor_error(runs("outliers"))) > 12) == pytest.approx(0.02, abs=0.008)
    assert np.array_equal(column(drift, "glucose_mgdl"), column(distorted, "glucose_mgdl"))
    for name in ("basal_u", "bolus_u", "carbs_g"):
        given = column(drift, name) > 0
        ratio = column(distorted, name)[given] / column(drift, name)[given]
        assert ratio.std() == pytest.approx(0.1, abs=0.03)


@pytest.mark.slow
def test_sensor_knobs():
    glucose = column(runs("paper", sensor_period_minutes=15), "glucose_mgdl")
    assert (np.isfinite(glucose) == (np.arange(4 * 288) % 3 == 2)).all()
    error = sensor_error(runs("paper", compression_lows_per_night=2))
    rows = np.nonzero(error < -15)[1]
    assert error.max() < 15
    assert len(rows) > 50
    assert np.mean(rows % 288 < 8 * 12) > 0.9


@pytest.mark.slow
def test_a_longer_step_sums_the_amounts_and_keeps_the_last_reading():
    fine, coarse = runs("paper"), runs("paper", step=20)
    assert np.array_equal(column(coarse, "glucose_mgdl"), column(fine, "glucose_mgdl")[:, 3::4])
    assert np.array_equal(coarse[0].plasma_insulin, fine[0].plasma_insulin[3::4])
    assert np.array_equal(coarse[0].record.time, fine[0].record.time[::4])
    for name in ("basal_u", "bolus_u", "carbs_g"):
        assert column(coarse, name) == pytest.approx(column(fine, name).reshape(3, -1, 4).sum(2))


@pytest.mark.slow
def test_a_patients_run_depends_on_the_seed_and_not_on_the_batch(monkeypatch):
    people = population("varied", 3, 1)
    together = column(simulate(people, "closed-loop", 1, 1), "glucose_mgdl")
    monkeypatch.setattr(simulator, "BATCH_PATIENTS", 2)
    apart, other = (simulate(people, "closed-loop", seed, 1, truth=False) for seed in (1, 2))
    assert column(apart, "glucose_mgdl") == pytest.approx(together, nan_ok=True)
    assert np.nanmax(np.abs(column(other, "glucose_mgdl") - together)) > 20
    assert apart[0].truth is None


@pytest.mark.parametrize(
    "knobs",
    [
        {"days": float("nan")},
        {"carb_error": -0.1},
        {"sensitivity_step": 0},
        {"sensor_period_minutes": 7},
    ],
)
def test_an_impossible_scenario_is_refused_by_name(knobs):
    with pytest.raises(InputError, match=next(iter(knobs))):
        Scenario(**knobs)


@pytest.mark.slow
def test_a_commercial_sensor_is_pinned_at_its_limits():
    group = runs("ordinary", "varied", disturbance_mgdl_per_min=2)
    true, shown = np.array([run.true_glucose_mgdl for run in group]), column(group, "glucose_mgdl")
    assert true.min() < 40 and true.max() > 400
    assert (np.nanmin(shown), np.nanmax(shown)) == (40, 400)


@pytest.mark.parametrize(
    ("careful", "careless"), [("ordinary", "careless"), ("closed-loop", "careless-closed-loop")]
)
def test_careless_people_live_the_same_life_and_log_other_carbs(careful, careless):
    first, second = (runs(name, "hovorka", 10, 3) for name in (careful, careless))
    for name in ("glucose_mgdl", "basal_u", "bolus_u"):
        np.testing.assert_array_equal(column(first, name), column(second, name))
    counted, logged = column(first, "carbs_g"), column(second, "carbs_g")
    assert np.array_equal(counted > 0, logged > 0)
    errors = np.log(logged[counted > 0] / counted[counted > 0])
    assert (errors.mean(), errors.std()) == pytest.approx((0, 0.3), abs=0.06)
