"""What the header promises, on the compiled C and a simulated patient."""

from dataclasses import astuple, replace

import numpy as np
import pytest
from support import FIXTURES, need, shared

from glucofir import Estimator, configure, identify, read_record
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.identification.workload import workload
from glucofir.pyref.interface import FIGURES, Dose, Flag, Profile, Status
from glucofir.records.record import MGDL_PER_MMOL
from glucofir.simulation import population, simulate

DAY = 288
BUILDS = {"pump": {}, "cgm": {"preset": "cgm"}, "lagged": {"preset": "pump", "P": 4}}

pytestmark = pytest.mark.slow


@pytest.fixture(scope="module")
def patients():
    return simulate(population("varied", 6, 77), "ordinary", 77, days=20)


@pytest.fixture(params=BUILDS)
def config(request):
    need("cc")
    return configure(**BUILDS[request.param])


@pytest.fixture
def running(config, patients):
    """An estimator ten days in, and the samples that follow."""
    build = build_for(config)
    profile, samples = workload(build.plan, patients[0].record)
    estimator = Compiled(build, profile)
    estimator.run(samples[: 10 * DAY])
    return estimator, samples[10 * DAY :].copy()


def twin_of(estimator):
    twin = Compiled(build_for(estimator.plan.config), Profile(50, 1, 7))
    assert twin.restore(estimator.save()) == Status.OK
    return twin


def drop(estimator):
    return estimator.summary()[1]["peak_drop_mmol_per_u"]["value"]


def test_it_learns_more_than_its_prior_knew(config, patients):
    results = [identify(run.record, config) for run in patients]
    truth = np.array([run.truth.peak_drop_mmol_per_u for run in patients])
    learned = np.array([each.summary.peak_drop_mmol_per_u.value for each in results])
    prior = np.array([-each.prior_insulin_response.min() for each in results])
    assert np.abs(learned / truth - 1).mean() < 0.7 * np.abs(prior / truth - 1).mean()
    for result in results:
        for name in FIGURES:
            figure = getattr(result.summary, name)
            assert figure.value is None or 0 < figure.low < figure.value < figure.high
        shares = [day.peak_drop_mmol_per_u.prior_share for _, day in result.history]
        assert shares[-1] < shares[1] <= 1


def test_records_that_cannot_support_the_figures_are_never_trusted(config, patients):
    trusted = [run.record for run in patients if identify(run.record, config).summary.trusted]
    assert trusted
    for record in trusted:
        nothing, moved = np.zeros(len(record)), np.roll(record.glucose_mgdl, 3 * DAY)
        cases = {
            "no_boluses": replace(record, bolus_u=nothing),
            "no_meals": replace(record, carbs_g=nothing),
            "too_few_days": record.rows(0, DAY),
            "boluses_follow_carbs": replace(record, bolus_u=record.carbs_g / 10),
        }
        for code, case in cases.items():
            summary = identify(case, config).summary
            assert not summary.trusted
            assert code in summary.doubts
        assert not identify(replace(record, glucose_mgdl=moved), config).summary.trusted


def test_a_sensor_alone_gets_forecasts_and_no_read_outs(config, patients):
    unknown = np.full(len(patients[0].record), np.nan)
    record = replace(patients[0].record, basal_u=unknown, bolus_u=unknown, carbs_g=unknown)
    result = identify(record, config)
    assert all(getattr(result.summary, name).value is None for name in FIGURES)
    now, later = record.glucose_mgdl[3 * DAY : -6], record.glucose_mgdl[3 * DAY + 6 :]
    error = result.forecast_mgdl[30][3 * DAY : -6] - later
    assert np.nanmean(error**2) < 0.8 * np.nanmean((now - later) ** 2)


def test_a_fifteen_minute_sensor_gives_nearly_the_same_estimate(config, patients):
    record = patients[0].record
    thinned = np.where(np.arange(len(record)) % 3 == 1, record.glucose_mgdl, np.nan)
    full, thin = (identify(r, config) for r in (record, replace(record, glucose_mgdl=thinned)))
    assert thin.insulin_response.min() == pytest.approx(full.insulin_response.min(), rel=0.1)
    assert np.isfinite(thin.forecast_mgdl[60][DAY:]).mean() > 0.9


@pytest.mark.parametrize("kind", ["outliers", "compression", "pinned"])
def test_dirty_readings_hardly_move_the_estimate(config, patients, kind):
    record = patients[0].record
    glucose, row = record.glucose_mgdl.copy(), np.arange(len(record))
    if kind == "outliers":
        glucose[row % 97 == 0] += 8 * MGDL_PER_MMOL
    elif kind == "compression":
        glucose[(row % (2 * DAY) >= 30) & (row % (2 * DAY) < 40)] *= 0.55
    else:
        glucose[row % (3 * DAY) < 24] = 400
    clean, dirty = (identify(r, config) for r in (record, replace(record, glucose_mgdl=glucose)))
    assert dirty.insulin_response.min() == pytest.approx(clean.insulin_response.min(), rel=0.15)


def test_a_bound_holds_a_figure_and_says_so(config, patients):
    tight = replace(config, bound_below=0.99, bound_above=1.01)
    result = identify(patients[0].record, tight)
    figure = result.summary.peak_drop_mmol_per_u
    assert figure.at_bound
    assert "at_bound" in result.summary.doubts
    assert figure.value == pytest.approx(-result.prior_insulin_response.min(), rel=0.011)


@pytest.mark.parametrize(
    ("field", "value"),
    [
        ("glucose_mmol", np.nan),
        ("glucose_mmol", 120),
        ("insulin_u", -1),
        ("insulin_u", np.inf),
        ("carbs_g", 1e4),
        ("minute_of_day", 1440),
        ("flags", 16),
    ],
)
def test_a_bad_sample_is_refused_and_changes_nothing(running, field, value):
    estimator, samples = running
    before = estimator.state_bytes()
    samples["flags"][0], samples[field][0] = 0, value
    assert estimator.step(samples[0]) == Status.BAD_INPUT
    assert estimator.state_bytes() == before


def test_a_repeat_is_refused_and_a_skip_is_a_gap(running):
    estimator, samples = running
    statuses = [estimator.step(samples[index]) for index in (0, 0, 5, 4, 6)]
    assert statuses == [Status.OK, Status.REPEATED, Status.GAP, Status.REPEATED, Status.OK]


def test_learning_pauses_while_an_unknown_dose_matters(running):
    estimator, samples = running
    twin, hours = twin_of(estimator), samples[:48]
    hours["flags"][:16] |= Flag.NO_INSULIN.value
    estimator.run(hours)
    hours["glucose_mmol"] += np.linspace(0, 8, len(hours))
    twin.run(hours)
    assert np.array_equal(estimator.state.theta, twin.state.theta)


def test_more_insulin_never_raises_the_forecast(running):
    estimator, samples = running
    for sample in samples[:DAY:7]:
        sample["number"], sample["flags"] = estimator.next_number, 0
        sample["glucose_mmol"] = 9 + 0.1 * (estimator.next_number % 2)
        twin = twin_of(estimator)
        estimator.step(sample)
        sample["insulin_u"] += 3
        twin.step(sample)
        planned = [estimator.forecast([Dose(0, units)])[1]["glucose_mmol"] for units in (0, 1, 4)]
        assert np.all(np.diff(planned, axis=0) <= 0)
        assert planned[1][-1] < planned[0][-1]
        assert np.all(twin.forecast()[1]["glucose_mmol"] <= planned[0])
        assert estimator.forecast([Dose(0, 0, 30)])[1]["glucose_mmol"][1] > planned[0][1]


def test_there_is_no_forecast_from_a_stale_reading(running):
    estimator, samples = running
    samples["flags"], samples["glucose_mmol"][0] = Flag.NO_GLUCOSE, 7
    samples["flags"][0] = 0
    outlooks = estimator.run(samples[:9])[1]
    assert (outlooks["glucose_mmol"][:, 0] > 0).tolist() == [True] * 7 + [False] * 2
    assert estimator.forecast()[0] == Status.NO_READING


def test_a_new_profile_keeps_what_was_learned(running):
    estimator, samples = running
    twin = twin_of(estimator)
    daily, basal, resting = astuple(estimator.standing.profile)
    assert twin.set_profile(Profile(1.2 * daily, basal, resting)) == Status.OK
    for each in (estimator, twin):
        each.run(samples[:10])
    assert 0.9 * drop(estimator) < drop(twin) < drop(estimator)


@pytest.mark.parametrize("successor", ["pump", "cgm"])
def test_another_configuration_starts_from_the_learned_responses(running, successor):
    estimator, samples = running
    profile = estimator.standing.profile
    updated = Compiled(build_for(configure(successor, alpha=1.1)), profile)
    learned, prior = estimator.responses()[1][0], updated.responses()[1][0]
    assert updated.restore(estimator.save()) == Status.INCOMPATIBLE
    assert updated.adopt(estimator.save()) == Status.OK
    updated.run(samples[:20])
    adopted = updated.responses()[1][0]
    assert np.linalg.norm(adopted - learned) < 0.3 * np.linalg.norm(prior - learned)


def test_the_published_method_gives_no_figure_for_a_response_of_the_wrong_sign():
    config = configure(file=FIXTURES / "v1" / "manifest.json")
    estimator = Estimator(config, **vars(Profile(50, 1, 7)))
    estimator.restore((FIXTURES / "v1" / "custom.state").read_bytes())
    (insulin, carbs), summary = estimator.responses(), estimator.summary()
    assert insulin.sum() > 0 < carbs.sum()
    assert "wrong_sign" in summary.doubts
    assert summary.peak_drop_mmol_per_u.value is summary.balance_g_per_u.value is None
    assert summary.peak_rise_mmol_per_g.value > 0


def test_on_a_real_record_lags_have_the_right_sign_only_with_the_whitener():
    record, sizes = read_record(shared("data/real/az_05.csv")), {"P": 40, "Mu": 29, "Md": 19}
    assert "wrong_sign" in identify(record, configure("full", **sizes)).summary.doubts
    result = identify(record, configure(**sizes))
    assert result.insulin_response.sum() < 0 < result.carb_response.sum()
