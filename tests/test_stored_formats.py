"""What users stored with a release must open, whole, in every later one.

The files in fixtures/ were written by the release that introduced their format, and responses.json
is what that release read from its states. Never regenerate them: a failure here means that a
user's file has stopped working.
"""

import json

import numpy as np
import pytest
from support import FIXTURES, need, random_samples, run_command

from glucofir import Estimator, InputError, configure
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Profile, Status
from glucofir.pyref.migrations.states import opens
from glucofir.pyref.plan import Plan
from glucofir.pyref.prior import load_prior

V1 = FIXTURES / "v1"
RECORDED = json.loads((V1 / "recorded.json").read_text())
STATES = {
    listing.parent / f"{name}.state": held
    for listing in sorted(FIXTURES.glob("v*/responses.json"))
    for name, held in json.loads(listing.read_text()).items()
}
ANYONE = Profile(50, 1, 7)
each_state = pytest.mark.parametrize(
    "path", STATES, ids=lambda path: str(path.relative_to(FIXTURES))
)


def config_of(state):
    if state.stem == "custom":
        return configure(file=state.with_name("manifest.json"))
    return configure(state.stem)


def assert_same_responses(responses, held, within):
    for found, name in zip(responses, ("insulin", "carbs"), strict=True):
        peak = np.abs(held[name]).max()
        np.testing.assert_allclose(found[:: held["every"]], held[name], atol=within * peak)


@pytest.mark.parametrize(("preset", "fingerprint"), RECORDED["fingerprints"].items())
def test_a_preset_knows_the_fingerprint_that_it_had(preset, fingerprint):
    assert opens(Plan(configure(preset)), int(fingerprint, 16))


def test_a_prior_opens_whole():
    stored = json.loads((V1 / "prior.json").read_text())
    prior = load_prior(V1 / "prior.json")
    for key in ("minutes", "mean", "components", "drift", "carb_scaling", "source"):
        assert np.array_equal(getattr(prior, key), stored[key])


@pytest.mark.parametrize(
    "path",
    [path for name in ("config.toml", "manifest.json") for path in sorted(FIXTURES.rglob(name))],
    ids=lambda path: str(path.relative_to(FIXTURES)),
)
def test_a_configuration_and_its_manifest_give_a_build_that_opens_their_states(path):
    manifest, config = json.loads(path.with_name("manifest.json").read_text()), configure(file=path)
    manifest["config"].pop("family", None)
    assert config.as_dict().items() >= manifest["config"].items()
    assert opens(Plan(config), int(manifest["fingerprint"], 16))


def test_a_manifest_from_before_the_guard_was_the_default_gives_no_guard():
    assert not configure(file=V1 / "manifest.json").guard


@each_state
@pytest.mark.slow
def test_a_saved_state_keeps_its_responses_and_its_days(path):
    need("cc")
    estimator, held = Estimator(config_of(path), **vars(ANYONE)), STATES[path]
    estimator.restore(path.read_bytes())
    responses = estimator.responses()
    for found, name in zip(responses, ("insulin", "carbs"), strict=True):
        peak = np.abs(found[:: held["every"]]).max()
        assert peak == pytest.approx(np.abs(held[name]).max(), rel=0.04)
    if path.parent == V1 and path.stem != "custom":
        # These builds had no floor under insulin's early effect, and their states lie below it.
        engine = Reference(Plan(estimator.config), ANYONE)
        engine.restore(path.read_bytes())
        responses = engine.unbounded_responses()
    assert_same_responses(responses, held, within=0.001)
    assert estimator.summary().days == pytest.approx(held["days"], abs=1e-3)
    assert estimator.next_number == held["next_number"]


@each_state
@pytest.mark.slow
def test_the_c_goes_on_from_a_saved_state_as_the_reference_does(path):
    need("cc")
    build = build_for(config_of(path))
    samples, saves = random_samples(build.plan, 12), []
    samples["number"] += STATES[path]["next_number"]
    for engine in (Reference(build.plan, ANYONE), Compiled(build, ANYONE)):
        assert engine.restore(path.read_bytes()) == Status.OK
        assert [engine.step(sample) for sample in samples] == [Status.OK] * len(samples)
        assert engine.forecast()[0] == Status.OK
        saves.append(engine.save())
    assert saves[0] == saves[1]


def test_a_sensors_state_goes_on_with_its_reading():
    """The figures are those that version 2 read from the file."""
    sensor = Estimator(configure("sensor"))
    sensor.restore((FIXTURES / "v2" / "sensor.state").read_bytes())
    assert sensor.next_number == 5789664
    assert sensor.forecast().glucose_mmol[30] == pytest.approx(6.871, abs=0.3)


@pytest.mark.parametrize("preset", ["pump2", "tiny"])
def test_a_retuned_build_adopts_the_whole_of_an_old_state(preset):
    path = V1 / "second" / f"{preset}.state"
    engine = Reference(Plan(configure(preset, bound_above=4)), ANYONE)
    assert engine.restore(path.read_bytes()) == Status.INCOMPATIBLE
    assert engine.adopt(path.read_bytes()) == Status.OK
    assert engine.next_number == STATES[path]["next_number"]
    assert_same_responses(engine.responses()[1], STATES[path], within=0.001)


def test_a_dump_is_inspected_from_its_manifest(capsys):
    words = ("inspect", V1 / "custom.state", "--config", V1 / "manifest.json")
    status, out, _ = run_command(capsys, *words)
    assert (status, "2.7 days in memory" in out, "0.5570" in out) == (0, True, True)


@pytest.mark.parametrize(
    ("name", "key", "opener"),
    [
        ("config.toml", "version = ", lambda path: configure(file=path)),
        ("manifest.json", '"version": ', lambda path: configure(file=path)),
        ("prior.json", '"version": ', load_prior),
    ],
)
def test_a_later_version_is_refused_as_such(tmp_path, name, key, opener):
    (tmp_path / name).write_text((V1 / name).read_text().replace(f"{key}1", f"{key}99", 1))
    with pytest.raises(InputError, match=rf"{name}: version: .*99"):
        opener(tmp_path / name)
