"""`glucofir train`, from a folder of records to a build that uses the model."""

import json
import shutil

import numpy as np
import pytest
from support import need, run_command

from glucofir import configure, identify, read_record
from glucofir.cli.main import main
from glucofir.pyref.model import load_model
from glucofir.studies.evaluation.forecasts import judge_forecasts
from glucofir.training.models import course, watch

FEW_ROWS = "time,glucose_mgdl\n" + "".join(f"2024-01-01T08:{m:02},100\n" for m in range(0, 60, 5))


@pytest.fixture(scope="module")
def clinic(tmp_path_factory):
    """Five patients, of whom one is moved out of the folder and kept for scoring."""
    folder = tmp_path_factory.mktemp("all") / "clinic"
    assert main(["simulate", "--patients", "5", "--days", "7", "--out", str(folder)]) == 0
    max(folder.glob("*.csv")).rename(folder.parent / "unseen.csv")
    (folder / "brief.csv").write_text(FEW_ROWS)
    return folder


@pytest.fixture
def brief_fit(monkeypatch):
    for module in (course, watch):
        monkeypatch.setattr(module, "RECIPE", module.RECIPE._replace(steps=400))


@pytest.mark.slow
def test_a_cohorts_model_serves_someone_like_them(capsys, clinic, tmp_path, brief_fit):
    need("cc")
    out = tmp_path / "clinic.json"
    status, output, error = run_command(capsys, "train", clinic, "--out", out, "--json")
    facts = json.loads(output[output.index("{") :])
    assert (status, facts["people"]) == (0, 4)
    assert 26 < facts["days"] <= 28  # those with readings
    assert "only 12 readings" in facts["left_out"][str(clinic / "brief.csv")]
    assert "the default model may do better" in error
    assert "clinic" not in out.read_text()

    (tmp_path / "build.toml").write_text('preset = "pump"\nmodel = "clinic.json"\n')
    config = configure(file=tmp_path / "build.toml")
    assert len(config.model.people) == 4 and config.model.people[0] not in out.read_text()
    scores = judge_forecasts(identify(read_record(clinic.parent / "unseen.csv"), config))
    assert scores["rmse_60"] < 0.8 * scores["held_60"]
    assert 0.8 < scores["band_60"] < 0.97


@pytest.mark.slow
def test_the_same_records_give_the_same_model_even_with_glucose_alone(capsys, tmp_path, brief_fit):
    rows = np.arange(700)
    times = np.datetime64("2024-01-01T00:00") + 5 * rows
    lines = (f"{t},{140 + 40 * np.sin(row / 20):.0f}\n" for t, row in zip(times, rows, strict=True))
    (tmp_path / "one.csv").write_text("time,glucose_mgdl\n" + "".join(lines))
    for name in ("first", "second"):
        words = ("train", tmp_path / "one.csv", "--out", tmp_path / name, "--credit", "Ours")
        status, _, error = run_command(capsys, *words)
        assert status == 0 and "its warning may miss most lows" in error
    assert (tmp_path / "first").read_text() == (tmp_path / "second").read_text()
    assert load_model(tmp_path / "first").source == "Ours"


@pytest.mark.parametrize(
    ("words", "message"),
    [
        ("folder --out new.json", "folder: no record is left to train on"),
        ("folder/brief.csv --out new.json", "brief.csv: only 12 readings"),
        ("absent.csv --out new.json", "absent.csv"),
        ("empty --out new.json", "empty: holds no record"),
        ("folder --out kept.json", "kept.json: exists already"),
        ("folder --out folder/brief.csv --force", "brief.csv: line 1: not JSON"),
        ("folder --out nowhere/new.json", "must name a file in a folder that exists"),
        ("folder --out new.json --seed -1", "--seed: must be 0 or more"),
        ("folder --out new.json --prior absent", "absent"),
    ],
)
def test_bad_input_is_refused_and_nothing_is_written(capsys, tmp_path, monkeypatch, words, message):
    monkeypatch.chdir(tmp_path)
    for name in ("folder", "empty"):
        (tmp_path / name).mkdir()
    (tmp_path / "folder" / "brief.csv").write_text(FEW_ROWS)
    shutil.copy(tmp_path / "folder" / "brief.csv", tmp_path / "kept.json")
    status, _, error = run_command(capsys, "train", *words.split())
    assert status == 2 and message in error
    assert [path.read_text() for path in tmp_path.rglob("*.*")] == [FEW_ROWS] * 2
