"""glucofir control, from the command line."""

import io
import json
from contextlib import redirect_stdout
from itertools import product

import numpy as np
import pytest
from support import WITH_DOSES, need

from glucofir import configure
from glucofir.cli.main import main
from glucofir.simulation import population, simulate
from glucofir.studies.control import study
from glucofir.studies.control.outcomes import Outcome
from glucofir.studies.control.tables import SCORES, study_text, verdict


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The JSON, the study behind it, and its figure."""
    need("cc")
    figure, studies, run_study = tmp_path_factory.mktemp("control") / "a.png", [], study.run_study

    def kept(*arguments):
        studies.append(run_study(*arguments))
        return studies[0]

    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as printed:
        patch.setattr(study, "run_study", kept)
        assert main(["control", "--quick", "--json", "--figure", str(figure)]) == 0
    return json.loads(printed.getvalue()), studies[0], figure


def by_arm(result):
    return {(r["body"], r["controller"], r["responses"]): r for r in result["results"]}


@pytest.mark.slow
def test_every_arm_is_reported_and_paired(made):
    arms = by_arm(made[0])
    names = (
        ("uva-padova", "hovorka"),
        ("calculator", "predictive"),
        ("population", "learned", "true"),
    )
    assert list(arms) == list(product(*names))
    for (body, controller, responses), arm in arms.items():
        assert 0 <= arm["below_54"] <= arm["below_70"] <= 100 - arm["time_in_range"]
        assert arm["worst"]["time_in_range"] == min(arm["patients"]["time_in_range"])
        if responses != "population":
            change = arm["change"]["time_in_range"]
            gained = arm["time_in_range"] - arms[body, controller, "population"]["time_in_range"]
            assert change["low"] < change["value"] == pytest.approx(gained)
            assert change["value"] < change["high"]
    assert made[2].read_bytes().startswith(b"\x89PNG")
    assert f"{arms['hovorka', 'predictive', 'true']['time_in_range']:.1f}" in study_text(made[1])


@pytest.mark.slow
def test_prediction_beats_the_calculator_and_no_glucose_is_negative(made):
    result, arms = made[0], by_arm(made[0])
    for body in ("uva-padova", "hovorka"):
        calculator, predictive = (arms[body, c, "true"] for c in ("calculator", "predictive"))
        assert predictive["time_in_range"] > calculator["time_in_range"] + 3
    assert min(r["lowest_mgdl"] for r in result["results"] + result["other_controllers"]) >= 0
    assert result["minimum_variance_as_published"][-1]["ours"] >= 0


@pytest.fixture(scope="module")
def patients():
    return simulate(population("varied", 3, 1), "ordinary", 1, days=4)


@pytest.mark.slow
@pytest.mark.parametrize("preset", WITH_DOSES)
def test_every_preset_gives_responses_on_the_scale_of_the_true_ones(preset, patients):
    need("cc")
    sources = study.responses_of(patients, configure(preset))
    start, true = sources["population"], sources["true"]
    for ours, theirs in ((start.insulin, true.insulin), (start.carbs, true.carbs)):
        assert 1 / 3 < np.median(ours.sum(axis=1) / theirs.sum(axis=1)) < 3
    assert not np.allclose(start.insulin, sources["learned"].insulin)


def test_a_build_without_responses_is_refused(capsys):
    assert main(["control", "--preset", "sensor"]) == 2
    assert "no responses" in capsys.readouterr().err


def test_the_verdict_names_harm_beside_gain():
    def outcome(**scores):
        return Outcome({key: np.arange(6.0) + scores.get(key, 0) for key in SCORES}, 50)

    arm = study.Arm(
        "body", "calculator", "learned", outcome(time_in_range=5, below_70=2), outcome()
    )
    single, harm, gain = verdict([arm]).splitlines()
    assert "in 6 of 6 " in single
    assert harm.endswith("body, calculator (more time under 70).")
    assert gain.endswith("body, calculator.")
    few = Outcome({key: np.zeros(4) for key in SCORES}, 50)
    assert verdict([study.Arm("body", "calculator", "learned", few, few)]).startswith("Too few")


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--patients 0", "--patients"),
        ("--seed -1", "seed"),
        ("--seed 9001", "made a shipped prior"),
        ("--figure a.csv", ".svg or .png"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, cause, capsys):
    assert main(["control", *words.split()]) == 2
    assert cause in capsys.readouterr().err


def test_it_takes_no_record(capsys):
    with pytest.raises(SystemExit):
        main(["control", "anna.csv"])
    assert "anna.csv" in capsys.readouterr().err
