"""What the calls promise of every method: renumber, adopt and the guard."""

from dataclasses import replace

import numpy as np
import pytest
from support import THOROUGH, WITH_DOSES, need, random_samples

from glucofir import configure
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.codegen.equivalence import compare_read_outs
from glucofir.identification.workload import workload
from glucofir.pyref.api.crossing import Crossing, Side
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Flag, Profile, Status
from glucofir.pyref.presets import PRESETS
from glucofir.simulation import population, simulate

DAY, YEAR = 288, 365 * 288
PROFILE = Profile(daily_insulin_u=40, basal_u_per_hour=0.8, resting_glucose_mmol=7)
FOR_DEVICES = [name for name in PRESETS if PRESETS[name]["step_minutes"] == 5]
RETUNABLE = [name for name in PRESETS if configure(name).retunable]
SMALL = {"P": 4, "Mu": 2, "Md": 2, "step_minutes": 60, "solver": "schulz", "dtype": "float64"}
BUILDS = {name: {"preset": name} for name in FOR_DEVICES} | {
    "lagged": {"P": 4},
    "full": SMALL | {"preset": "full"},
    "toeplitz": {"P": 12, "Mu": 9, "Md": 9, "step_minutes": 60, "correlations": "toeplitz"},
}

WITH_RESPONSES = [name for name in BUILDS if name != "sensor"]

pytestmark = pytest.mark.slow


def started(profile=PROFILE, **settings):
    need("cc")
    return Compiled(build_for(configure(**settings)), profile)


def drop(estimator):
    return -estimator.responses()[1][0].min()


def blob_of(daily_insulin_u):
    """Of someone with another sensitivity."""
    return started(replace(PROFILE, daily_insulin_u=daily_insulin_u), preset="pump").save()


@pytest.fixture(scope="module")
def records():
    return [run.record for run in simulate(population("varied", 6, 77), "ordinary", 77, days=20)]


@pytest.fixture(params=[name for name in FOR_DEVICES if name in WITH_DOSES])
def trusted(request, records):
    """An estimator that has earned trust, and a day of samples that would keep it."""
    for record in records:
        profile, samples = workload(started(preset=request.param).plan, record)
        estimator = started(profile, preset=request.param)
        estimator.trace(samples[:-DAY], [])
        later = started(profile, preset=request.param)
        later.trace(samples, [])
        if estimator.summary()[1]["trusted"] and later.summary()[1]["trusted"]:
            return estimator, samples[-DAY:].copy()
    pytest.fail("nobody is trusted")


def test_renumber_repairs_a_sample_that_was_dated_a_year_ahead(trusted):
    estimator, samples = trusted
    learned, ahead = drop(estimator), samples[:1].copy()
    ahead["number"] += YEAR
    assert estimator.step(ahead[0]) == Status.GAP
    assert estimator.step(samples[1]) == Status.REPEATED
    assert estimator.renumber(samples["number"][1]) == Status.OK
    assert drop(estimator) == pytest.approx(learned, rel=0.01)
    statuses, outlooks = estimator.run(samples[1:])
    assert set(statuses) == {Status.OK}
    assert len(set(outlooks["glucose_mmol"][:, 0])) > DAY // 2
    assert estimator.summary()[1]["trusted"]


@pytest.mark.parametrize("shift", [YEAR, 2**32 - YEAR])
def test_a_clock_that_is_set_with_renumber_costs_nothing(trusted, shift):
    estimator, samples = trusted
    before = estimator.state_bytes()
    estimator.run(samples)
    undisturbed = estimator.save()
    estimator.load_state_bytes(before)
    estimator.renumber(estimator.next_number + shift)
    samples["number"] += np.uint32(shift)
    estimator.run(samples)
    estimator.renumber(estimator.next_number - shift)
    assert estimator.save() == undisturbed


def test_renumber_starts_the_count_and_needs_a_state():
    estimator = started(preset="cgm")
    assert (estimator.renumber(2**32 - 1), estimator.next_number) == (Status.OK, 2**32 - 1)
    assert estimator.step(random_samples(estimator.plan, 1)[0]) == Status.GAP
    estimator.load_state_bytes(bytes(len(estimator.state_bytes())))
    assert estimator.renumber(5) == Status.BAD_STATE


@pytest.mark.parametrize("donor_daily_u", [20, 80])
@pytest.mark.parametrize("name", WITH_RESPONSES)
def test_an_adopted_response_follows_a_new_profile_in_proportion(name, donor_daily_u):
    estimator = started(**BUILDS[name])
    samples, usual = random_samples(estimator.plan, 30, missing=1), drop(estimator)
    samples["insulin_u"] = samples["carbs_g"] = 0
    assert estimator.adopt(blob_of(donor_daily_u)) == Status.OK
    adopted = drop(estimator)
    assert abs(np.log(adopted / usual)) > 0.2
    for daily_u, tolerance, later in ((40.5, 0.01, samples[:15]), (50, 0.1, samples[15:])):
        assert estimator.set_profile(replace(PROFILE, daily_insulin_u=daily_u)) == Status.OK
        estimator.run(later)
        assert drop(estimator) == pytest.approx(adopted * 40 / daily_u, rel=tolerance)


def test_adopt_on_a_running_state_drops_its_trust_and_its_certainty(trusted):
    estimator, samples = trusted
    fresh = started(estimator.standing.profile, **estimator.plan.config.as_dict())
    due, foreign = estimator.next_number, blob_of(estimator.standing.profile.daily_insulin_u / 2)
    assert estimator.adopt(foreign) == fresh.adopt(foreign) == Status.OK
    assert (drop(estimator), estimator.next_number) == (drop(fresh), due)
    assert not estimator.trace(samples[: DAY // 2], ["summary"])[1]["summary"]["trusted"].any()
    assert estimator.summary()[1]["peak_drop_mmol_per_u"]["prior_share"] > 0.25


@pytest.mark.parametrize("preset", RETUNABLE)
def test_an_update_of_a_bound_or_the_forgetting_keeps_everything(preset, records):
    profile, samples = workload(started(preset=preset).plan, records[0])
    old = started(profile, preset=preset)
    old.trace(samples[: 10 * DAY], [])
    new = started(profile, preset=preset, bound_below=0.4, bound_above=4, forgetting=0.9997)
    for updated in (new, Reference(new.plan, profile)):
        assert updated.restore(old.save()) == Status.INCOMPATIBLE
        assert updated.adopt(old.save()) == Status.OK
        assert updated.state.kept[4:].tolist() == old.state.kept[4:].tolist()
        assert updated.step(samples[10 * DAY]) == Status.OK
        assert updated.adopt(old.save()) == Status.OK  # it is running now
        assert updated.summary()[1]["days"] == 0


@pytest.mark.parametrize("guard", [False, True] if THOROUGH else [True])
@pytest.mark.parametrize("name", WITH_RESPONSES)
def test_the_reference_makes_these_calls_as_the_c_does(name, guard):
    compiled = started(guard=guard, **BUILDS[name])
    reference, samples = Reference(compiled.plan, PROFILE), random_samples(compiled.plan, 90)
    for index, call in enumerate(
        [
            lambda each: each.run(samples[:60])[1].tobytes(),
            lambda each: each.set_profile(Profile(31.7, 0.5, 6)),
            lambda each: each.adopt(blob_of(15)),
            lambda each: each.set_profile(Profile(44.1, 0.5, 6)),
            lambda each: each.renumber(58),
            lambda each: each.selftest(),
            lambda each: each.run(samples[60:])[1].tobytes(),
            lambda each: each.restore(each.save()),
        ]
    ):
        assert call(reference) == call(compiled)
        assert reference.state_bytes() == compiled.state_bytes(), index
    assert compare_read_outs(reference, compiled, 0) is None
    assert compiled.selftest() == Status.OK


@pytest.mark.parametrize("name", [*FOR_DEVICES, "lagged"])
def test_with_the_guard_every_call_reports_every_flipped_bit(name):
    estimator = started(guard=True, **BUILDS[name])
    api, samples = estimator.plan.api, random_samples(estimator.plan, 81, missing=0)
    estimator.run(samples[:80])
    sound, blob = estimator.state_bytes(), np.frombuffer(estimator.save(), np.uint8).copy()
    calls = {read: (np.zeros(1, struct),) for read, struct in api.read_outs.items()}
    calls["forecast"] = (*api.planned(), *calls["forecast"])
    calls |= {"step": (api.encode_samples(samples[80:]),), "renumber": (7,)}
    calls["step_and_forecast"] = (api.encode_samples(samples[80:]), np.zeros(1, api.outlook))
    if api.risks:
        asked = api.encode_crossing(Crossing(Side.BELOW, 30, 3.9)), np.zeros(1, api.probability)
        calls["risk"] = (*api.planned(), *asked)
    calls["save"] = blob, len(blob)
    if api.doses:
        calls |= {"set_profile": (api.encode_profile(PROFILE),), "adopt": calls["save"]}
    assert calls.keys() == api.calls.keys() - {"init", "restore", "selftest", "next_number"}

    raw = estimator.state.raw
    for at, bit in np.ndindex(len(raw), 8):
        raw[at] ^= 1 << bit
        statuses = {estimator.call(call, *arguments) for call, arguments in calls.items()}
        assert (statuses, estimator.next_number) == ({Status.BAD_STATE}, 0), (at, bit)
        raw[at] ^= 1 << bit
    assert estimator.state_bytes() == sound
    for call, arguments in calls.items():
        estimator.load_state_bytes(sound)
        assert estimator.call(call, *arguments) == Status.OK, call


@pytest.mark.parametrize("name", [*FOR_DEVICES, "lagged"])
def test_step_and_forecast_is_a_step_and_then_a_forecast(name):
    both, apart = started(**BUILDS[name]), started(**BUILDS[name])
    samples = random_samples(both.plan, 90, missing=0)
    samples["flags"][40:50] = Flag.NO_GLUCOSE
    samples["number"][60:] += 3
    seen = set()
    for sample in [*samples, samples[0]]:
        status, outlook = both.step_and_forecast(sample)
        stepped, (forecast, expected) = apart.step(sample), apart.forecast()
        if stepped == Status.REPEATED:
            expected = None
        assert status == (stepped if forecast == Status.OK else forecast)
        assert (outlook, both.state_bytes()) == (expected, apart.state_bytes())
        seen.add(status)
    assert seen == {Status.OK, Status.GAP, Status.NO_READING, Status.REPEATED}


def test_the_guard_sees_the_same_bit_flipped_in_two_words():
    estimator = started(guard=True, preset="cgm")
    estimator.run(random_samples(estimator.plan, 80))
    words = estimator.state.raw.view(np.uint32)
    for bit, other in np.ndindex(32, len(words) - 21):
        pair = [20, 21 + other]
        words[pair] ^= np.uint32(1 << bit)
        assert estimator.renumber(0) == Status.BAD_STATE, (bit, other)
        words[pair] ^= np.uint32(1 << bit)


@pytest.mark.parametrize("preset", FOR_DEVICES)
def test_the_guard_changes_no_result_and_no_blob_and_restore_mends_the_state(preset):
    bare, guarded = started(preset=preset, guard=False), started(preset=preset, guard=True)
    samples = random_samples(bare.plan, 100)
    assert bare.run(samples)[1].tobytes() == guarded.run(samples)[1].tobytes()
    assert bare.save() == guarded.save()
    for each in (guarded, Reference(guarded.plan, PROFILE)):
        each.state.raw[100] ^= 1
        assert (each.forecast(), each.save()) == ((Status.BAD_STATE, None), b"")
        assert each.restore(bare.save()) == Status.OK
        assert each.save() == bare.save()
