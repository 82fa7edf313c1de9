"""glucofir compare, from the command line."""

import json
import re
import subprocess
import sys

import numpy as np
import pytest
from support import ROOT

from glucofir import configure, identify
from glucofir.cli.main import main
from glucofir.identification.hindsight import record_mark
from glucofir.records import read_record
from glucofir.rivals.catalogue import FORECASTERS
from glucofir.rivals.ours import Ours
from glucofir.rivals.tuned import RIVALS
from glucofir.studies.comparison.builds import builds_for
from glucofir.studies.comparison.people import read_people

HELD = ["--method", "last-value"]


@pytest.fixture(scope="module")
def folder(tmp_path_factory):
    path = tmp_path_factory.mktemp("people")
    assert main(["simulate", "--out", str(path), "--patients", "2", "--days", "4"]) == 0
    (path / "INDEX.csv").write_text("file,days\n")
    return path


def run(capsys, *words):
    capsys.readouterr()
    assert main(["compare", *map(str, words), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_a_person_in_a_folder_counts_however_the_file_was_saved(folder, tmp_path):
    first, second = (path.read_text() for path in sorted(folder.glob("varied*.csv")))
    (tmp_path / "a.csv").write_text(first)
    (tmp_path / "b.CSV").write_text("Ben\n" + second.replace(",", ";").upper(), "utf-16")
    (tmp_path / "INDEX.csv").write_text("file,days\n")
    assert [person.record.days for person in read_people([tmp_path], {})] == [4, 4]


@pytest.mark.slow
def test_a_folder_of_people_with_the_documented_plugin(folder, tmp_path, capsys):
    example = re.search(
        r"```python\n(.*?)```", (ROOT / "docs/comparison.md").read_text("utf-8"), re.S
    )
    (tmp_path / "mine.py").write_text(example[1])
    plugin, figure = f"{tmp_path / 'mine.py'}:half_way_home", tmp_path / "out.png"
    result = run(capsys, folder, *HELD, "--plugin", plugin, "--figure", figure)
    pump, held, mine = result["methods"]
    assert [m["method"] for m in (pump, held, mine)] == ["pump", "last-value", "half_way_home"]
    assert len(result["people"]) == 2
    glucose = read_record(sorted(folder.glob("varied*.csv"))[0]).glucose_mgdl[864:]
    expected = np.sqrt(np.nanmean((glucose[12:] - glucose[:-12]) ** 2))
    assert held["people"][0]["rmse_60_mgdl"] == pytest.approx(expected)
    assert held["against_reference"]["rmse_60_mgdl"]["value"] > 0
    assert figure.read_bytes().startswith(b"\x89PNG")


@pytest.mark.slow
def test_every_method_runs_on_a_simulated_patient(capsys, monkeypatch):
    monkeypatch.delenv("GLUCOFIR_OREF0", raising=False)
    rows = run(capsys, "--patients", 1, "--days", 4)["methods"]
    assert [row["method"] for row in rows] == ["pump", *RIVALS, "prior"]
    assert tuple(RIVALS) == FORECASTERS
    assert 0.2 < rows[0]["people"][0]["drop_ratio"] < 5


@pytest.mark.slow
def test_a_trained_preset_is_scored_without_the_person(folder):
    config, records = configure("pump"), [each.record for each in read_people([folder], {})]
    method = builds_for({"ours": config}, records, folds=2)["ours"].method
    for record, other in (records, records[::-1]):
        trained = method.held_out[record]
        assert trained.model.people == (record_mark(other),)
    expected = identify(record, trained).forecast_mgdl[60]
    np.testing.assert_array_equal(method(record).forecast_mgdl[60], expected)


@pytest.mark.slow
def test_no_score_on_a_person_seen_in_training_passes_unmarked(folder, capsys, monkeypatch):
    mark = configure("pump").model.people[0]
    monkeypatch.setattr("glucofir.identification.hindsight.record_mark", lambda _: mark)
    monkeypatch.setattr("glucofir.rivals.catalogue.FORECASTERS", ("last-value",))
    person = sorted(folder.glob("varied*.csv"))[0]
    flattered = run(capsys, person)
    assert flattered["trained"] == {"pump": {"folds": 0, "seen_in_training": flattered["people"]}}
    assert main(["compare", str(person)]) == 0
    assert "pump is flattered" in capsys.readouterr().out
    assert main(["compare", str(person), "--folds", "2"]) == 2
    assert "folds need two people" in capsys.readouterr().err


@pytest.mark.slow
def test_the_sensor_is_scored_on_forecasts_alone(capsys):
    words = "--patients 1 --days 4 --preset sensor --method last-value --method prior"
    sensor, held, prior = (row["people"][0] for row in run(capsys, *words.split())["methods"])
    assert sensor["rmse_30_mgdl"] != held["rmse_30_mgdl"] and not sensor["diverged"]
    assert "drop_ratio" in prior and "drop_ratio" not in sensor


@pytest.mark.slow
def test_a_coarser_estimator_is_scored_where_its_step_ends(folder):
    record, config = (
        read_record(next(folder.glob("varied*.csv"))),
        configure("pump", step_minutes=15),
    )
    ours = Ours(config)
    assert ours.every_rows == 3
    expected = identify(record, config).forecast_mgdl[60]
    np.testing.assert_array_equal(ours(record).forecast_mgdl[60][2::3], expected)


@pytest.mark.slow
def test_the_prior_is_where_the_estimator_starts(folder):
    record, ours = read_record(next(folder.glob("varied*.csv"))), Ours(configure("pump"))
    stubborn = Ours(configure("pump", alpha=1e6))(record)
    assert ours.prior(record).drops[0][1] == pytest.approx(stubborn.drops[-1][1], rel=0.01)


@pytest.mark.parametrize(
    ("words", "message"),
    [
        (["nowhere.csv"], "nowhere.csv"),
        (["--days", "2"], "at least 4"),
        (["--days", "nan"], "at least 4"),
        (["--patients", "0"], "at least one patient"),
        (["a.csv", "--patients", "3"], "for simulated patients"),
        (["--folds", "1"], "at least 2"),
        (["--folds", "2", "--patients", "1", "--days", "4"], "needs records"),
        (["--figure", "a.csv"], ".svg or .png"),
        (["--figure", "nowhere/a.svg"], "cannot be written"),
        (["--method", "autotune"], "npm install"),
        (["--paper", "avila", "a.csv"], "takes no records"),
        (["--plugin", "mine.py"], "FILE.py:FUNCTION"),
        (["--plugin", "mine.py:absent"], "no function absent"),
        (["--plugin", "mine.py:wrong", "--patients", "1", "--days", "4", *HELD], "an Estimate"),
    ],
)
def test_bad_input_is_named(words, message, tmp_path, capsys, monkeypatch):
    monkeypatch.delenv("GLUCOFIR_OREF0", raising=False)
    monkeypatch.chdir(tmp_path)
    (tmp_path / "mine.py").write_text("wrong = len\n")
    assert main(["compare", *words]) == 2
    assert message in capsys.readouterr().err


@pytest.mark.slow
def test_without_scipy_the_ridge_works_and_the_command_says_what_to_install():
    program = (
        "import sys; sys.modules['scipy'] = sys.modules['matplotlib'] = None\n"
        "from glucofir.rivals import ridge_arx\n"
        "from glucofir.cli.main import main; sys.exit(main(['compare']))"
    )
    done = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert done.returncode == 2
    assert 'pip install ".[rivals]"' in done.stderr
