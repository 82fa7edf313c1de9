"""The file of a population model."""

import json
import re

import numpy as np
import pytest
from support import FIXTURES

from glucofir import InputError, configure
from glucofir.codegen.build import build_for
from glucofir.pyref.model import ARRAYS, load_model
from glucofir.pyref.plan import Plan

STORED = FIXTURES / "v1" / "model.json"


def changed(folder, **items):
    content = json.loads(STORED.read_text()) | items
    (folder / "mine.json").write_text(
        json.dumps({k: v for k, v in content.items() if v is not None})
    )
    return folder / "mine.json"


def test_a_stored_model_opens_whole():
    stored, model = json.loads(STORED.read_text()), load_model(STORED)
    assert all(np.array_equal(getattr(model, key), stored[key]) for key in ARRAYS)
    assert json.loads(model.to_json()) == stored


@pytest.mark.parametrize(
    ("items", "message"),
    [
        ({"version": 2}, "version: this release reads models of version 1, not 2"),
        ({"format": "glucofir-prior"}, "not a model"),
        ({"bands": None}, "bands: missing"),
        ({"centres": [0] * 31}, "centres: must be 32 numbers from -50 to 50"),
        ({"first_biases": [float("nan")] * 16}, "first_biases: must be 16 numbers"),
        ({"first_weights": [[0], [0, 1]]}, "first_weights: must be 32 by 16 numbers"),
        ({"last_biases": "six"}, "last_biases: must be 6 numbers"),
        ({"warning_risk": 1}, "warning_risk: must be a number from 0.01 to 0.99"),
        ({"people": ["Ann"]}, "people: must be a list of marks"),
    ],
)
def test_a_bad_model_is_refused_with_the_place(tmp_path, items, message):
    with pytest.raises(InputError, match=f"mine.json: {re.escape(message)}"):
        load_model(changed(tmp_path, **items))


def test_only_a_models_numbers_are_in_the_fingerprint(tmp_path):
    def fingerprint(**items):
        return Plan(configure("pump", model=changed(tmp_path, **items))).fingerprint

    assert fingerprint() == fingerprint(source="other words", people=[])
    assert fingerprint() != fingerprint(last_biases=[0] * 6)


def test_a_preset_without_a_model_refuses_one():
    with pytest.raises(InputError, match="model"):
        configure("pump", model=STORED)


@pytest.mark.slow
def test_the_credit_stays_a_comment(tmp_path):
    source = "Clinic */ #error ??/\n/* Miklovičová \\"
    text = build_for(configure("pump", model=changed(tmp_path, source=source))).source
    comment = text[text.index("/* The population model") :].split("*/")[0]
    assert "Clinic" in comment and "Miklovicova" in comment
    assert not re.search(r"/\*|\\|\?\?", comment[2:])
