import json
import re
from pathlib import Path

import numpy as np
import pytest
from support import need, run_command, shared

from glucofir import configure
from glucofir.simulation import Truth, population, simulate
from glucofir.simulation.export import record_csv
from glucofir.studies.evaluation import study, tables, tracking
from glucofir.studies.evaluation.faults import FAULTS
from glucofir.studies.evaluation.known_truth import judge_patients, true_figures


def test_true_figures_of_two_triangles():
    minutes = (np.arange(200) + 0.5) * 5
    insulin = -np.interp(minutes, [0, 202.5, 600], [0, 2, 0])
    carbs = np.interp(minutes, [0, 62.5, 300], [0, 0.1, 0])
    figures = true_figures(Truth(insulin[None], carbs[None], np.zeros(1), np.zeros(1)))
    assert list(figures.values()) == pytest.approx([2, 0.1, 20, 202.5, 62.5, 402.5, 182.5])


@pytest.mark.slow
@pytest.mark.parametrize(("life", "seed"), [("ordinary", 4100), ("closed-loop", 4101)])
def test_ordinary_life_meets_the_published_accuracy(life, seed):
    """With margins for 36 patients; docs/results/accuracy.md has the figures for 200."""
    need("cc")
    scores = judge_patients(simulate(population("varied", 36, seed), life, seed), configure())
    assert 0.85 < scores["ratio"] < 1.15
    assert scores["error"] < min(0.24, 0.75 * scores["prior_error"])
    assert scores["covered_peak_drop_mmol_per_u"] > 0.75
    assert scores["trusted_when_shifted"] == 0
    assert scores["trusted"] > 0.35 and scores["trusted_and_close"] > 0.65


@pytest.mark.slow
def test_real_people_get_right_signs_and_useful_forecasts(capsys):
    need("cc")
    status, out, _ = run_command(capsys, "evaluate", shared("data/real"), "--patients", 0, "--json")
    groups = json.loads(out)["records"]
    scores = groups["all"]
    assert status == 0
    assert scores["people"] == groups["odd_half"]["people"] + groups["even_half"]["people"]
    assert scores["signs"] >= 0.95
    for minutes in (30, 60, 120):
        assert scores[f"rmse_{minutes}"] <= 0.86 * scores[f"held_{minutes}"]
        assert scores[f"rmse_{minutes}"] <= 1.01 * scores[f"ridge_{minutes}"]
        assert 0.85 <= scores[f"band_{minutes}"] <= 0.95
    assert {Path(name).name[:3] for name in json.loads(out)["basal_delayed"]} == {"az_"}


@pytest.mark.slow
def test_the_command_prints_every_table(patient, tmp_path, capsys, monkeypatch):
    """One patient stands for all, as simulating them takes most of the time."""
    need("cc")
    for module in (study, tracking):
        monkeypatch.setattr(module, "simulate", lambda *_, **__: [patient])
    (tmp_path / "a.csv").write_text(record_csv(patient.record.rows(0, 25 * 288)))
    words = ("evaluate", tmp_path, "--preset", "pump", "--beside", "cgm", "--json")
    words += ("--only", ",".join(study.PARTS))
    status, out, _ = run_command(capsys, *words)
    facts = json.loads(
        out, object_hook=lambda d: {k: np.nan if v is None else v for k, v in d.items()}
    )
    rows = [tables.SIMULATED, tables.TRACKING, tables.UNTREATED, *tables.OF_RECORDS.values()]
    labels = [*(label for each in rows for label in each), *(f.label for f in FAULTS.values())]
    alone = "".join(tables.tables(facts))
    both = "".join(tables.tables_side_by_side({"pump": facts, **facts["beside"]}))
    missing = [label for label in labels if f"| {label}" not in alone or label not in both]
    assert all(re.search("lone|steep falls", label) for label in missing), missing  # it has none
    assert status == 0 and "Hovorka closed loop" in alone
    errors = (each["simulated"]["open_loop"]["error"] for each in (facts, facts["beside"]["cgm"]))
    assert re.search(r"its error, median +\| {:.1%} +\| {:.1%} ".format(*errors), both)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--patients 0", "at least 1"),
        ("--beside pump3", "must be one of pump"),
        ("--beside preset=cgm+P=6", "comes first"),
        ("--only lows", "needs records"),
        ("--only fault", "the parts are"),
        ("a.csv --only faults", "reads no record"),
        ("a.csv --only faults --patients 0", "needs patients"),
    ],
)
def test_nobody_to_judge_is_refused(capsys, words, cause):
    status, _, err = run_command(capsys, "evaluate", *words.split())
    assert status == 2 and cause in err
