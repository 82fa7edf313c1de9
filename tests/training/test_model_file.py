"""The file of a population model."""

import json
import re

import numpy as np
import pytest
from support import FIXTURES, run_command

from glucofir import InputError, configure
from glucofir.codegen.build import build_for
from glucofir.pyref.forecasting import SIGNAL_NAMES, SIGNAL_SHIFTS
from glucofir.pyref.migrations.models import KEPT_SIGNALS
from glucofir.pyref.model import FOLDER, load_model, people_path
from glucofir.pyref.plan import Plan
from glucofir.training.engine.networks import course

FIRST, SHIPPED = FIXTURES / "v1" / "model.json", FOLDER / "default.json"


def changed(folder, original=SHIPPED, **items):
    content = json.loads(original.read_text()) | items
    (folder / "mine.json").write_text(
        json.dumps({k: v for k, v in content.items() if v is not None})
    )
    return folder / "mine.json"


def test_a_first_version_gives_the_changes_that_it_gave_without_doses():
    old = {key: np.array(value) for key, value in json.loads(FIRST.read_text()).items()}
    standard = np.pad(np.random.default_rng(0).normal(size=(50, 26)), [(0, 0), (0, 6)])
    first = np.maximum(standard @ old["first_weights"] + old["first_biases"], 0)
    second = np.maximum(first @ old["second_weights"] + old["second_biases"], 0)
    expected = np.hstack([second, standard]) @ old["last_weights"] + old["last_biases"]

    signals = dict(zip(KEPT_SIGNALS, (standard / old["scales"] + old["centres"]).T, strict=False))
    signals |= {"level": signals["level"] - 8, "often_low": np.ones(50), "spread": np.ones(50)}
    inputs = np.column_stack([signals[name] * 2.0 ** SIGNAL_SHIFTS[name] for name in SIGNAL_NAMES])
    model = load_model(FIRST)
    np.testing.assert_allclose(course(model, inputs), expected[:, :4], atol=1e-9)
    assert np.array_equal(model.risk_weights, load_model("default").risk_weights)
    assert (model.source, model.people) == (old["source"], tuple(old["people"]))


def test_a_first_version_is_written_as_the_second_and_keeps_its_own_numbers(tmp_path):
    stored, model = json.loads(FIRST.read_text()), load_model(FIRST)
    (tmp_path / "again.json").write_text(model.to_json())
    again = load_model(tmp_path / "again.json")
    assert again.as_dict() == model.as_dict() and again.as_dict()["version"] == 2
    assert stored.keys() - again.first_version.keys() == {"format", "version", "source", "people"}
    assert all(stored[key] == values for key, values in again.first_version.items())


@pytest.mark.parametrize(
    ("original", "items", "message"),
    [
        (SHIPPED, {"version": 3}, "version: this release reads models up to version 2, not 3"),
        (SHIPPED, {"format": "glucofir-prior"}, "not a model"),
        (SHIPPED, {"risk_biases": None}, "risk_biases: missing"),
        (SHIPPED, {"first_biases": [float("nan")] * 16}, "first_biases: must be 16 numbers"),
        (SHIPPED, {"first_weights": [[0], [0, 1]]}, "first_weights: must be 28 by 16 numbers"),
        (SHIPPED, {"last_biases": "four"}, "last_biases: must be 4 numbers"),
        (SHIPPED, {"warning_risk": 1}, "warning_risk: must be a number from 0.01 to 0.99"),
        (SHIPPED, {"first_version": 1}, "centres: missing"),
        (FIRST, {"centres": [0] * 31}, "centres: must be 32 numbers from -50 to 50"),
        (FIRST, {"people": ["Ann"]}, "people: must be a list of marks"),
    ],
)
def test_a_bad_model_is_refused_with_the_place(tmp_path, original, items, message):
    with pytest.raises(InputError, match=f"mine.json: {re.escape(message)}"):
        load_model(changed(tmp_path, original, **items))


def test_a_models_people_are_read_from_the_file_beside_it(tmp_path):
    path = changed(tmp_path)
    assert load_model(path).people == ()
    people_path(path).write_bytes(b"0123abcd\r\nffffffff\r\n")
    assert load_model(path).people == ("0123abcd", "ffffffff")
    people_path(path).write_text("Ann")
    with pytest.raises(InputError, match=r"mine\.json\.people: people: must be a list of marks"):
        load_model(path)


@pytest.mark.slow
@pytest.mark.parametrize("name", ["default", FIRST])
def test_nothing_that_is_generated_tells_who_took_part(tmp_path, capsys, name):
    assert run_command(capsys, "generate", "--model", name, "--out", tmp_path)[0] == 0
    files = [SHIPPED, *(path for path in tmp_path.rglob("*") if path.is_file())]
    text, people = "".join(path.read_text() for path in files), load_model(name).people
    assert people and [mark for mark in people if mark in text] == []


def test_only_a_models_numbers_are_in_the_fingerprint(tmp_path):
    def fingerprint(**items):
        return Plan(configure("pump", model=changed(tmp_path, **items))).fingerprint

    assert fingerprint() == fingerprint(source="other words")
    assert fingerprint() != fingerprint(last_biases=[0] * 4)


def test_a_preset_without_a_model_refuses_one():
    with pytest.raises(InputError, match="model"):
        configure("paper", model=FIRST)


@pytest.mark.slow
def test_the_credit_stays_a_comment(tmp_path):
    source = "Clinic */ #error ??/\n/* Miklovičová \\"
    text = build_for(configure("pump", model=changed(tmp_path, source=source))).source
    comment = text[text.index("/* The population model") :].split("*/")[0]
    assert "Clinic" in comment and "Miklovičová" in comment
    assert not re.search(r"/\*|\\|\?\?", comment[2:])
