"""Nobody is scored by a model that saw them, unless the output says so."""

import json
from dataclasses import replace

import pytest
from support import run_command

from glucofir import InputError, configure
from glucofir.identification.hindsight import record_mark
from glucofir.simulation.export import record_csv
from glucofir.studies.evaluation.folds import honest_folds
from glucofir.training.models import fitting, lessons

pytestmark = pytest.mark.slow

ROWS = 4 * 288


@pytest.fixture
def records(patient):
    return [patient.record.rows(k * ROWS, (k + 1) * ROWS) for k in range(6)]


@pytest.fixture
def trainings(monkeypatch):
    """Training that only notes whom it was given."""
    done, shipped = [], configure("pump").model

    def fit_model(marks):
        done.append(marks)
        return replace(shipped, people=tuple(marks))

    monkeypatch.setattr(lessons, "lessons_of", lambda given, _: list(map(record_mark, given)))
    monkeypatch.setattr(fitting, "fit_model", fit_model)
    return done


def trained_on(records):
    model = replace(configure("pump").model, people=tuple(map(record_mark, records)))
    return configure("pump", model=model)


def test_by_default_only_those_whom_the_model_saw_get_another(records, trainings):
    config, given = trained_on(records[:2]), [*records, records[0]]
    other = config.changed(forgetting=0.999)
    ours, theirs, plain = honest_folds([config, other, configure("paper")], given, range(7), None)
    assert [ours.configs[index] is config for index in range(7)] == [0, 0, 1, 1, 1, 1, 0]
    for index in (0, 1, 6):
        seen = set(ours.configs[index].model.people)
        assert seen == set(map(record_mark, records)) - {record_mark(given[index])}
        assert theirs.configs[index] == ours.configs[index].changed(forgetting=0.999)
    assert (len(trainings), plain.count, plain.retrained) == (2, 0, [])


def test_a_count_of_folds_is_for_everyone(records, trainings):
    (folds,) = honest_folds([configure("pump")], records, range(6), 3)
    assert [len(marks) for marks in trainings] == [4, 4, 4]
    for index, record in enumerate(records):
        assert record_mark(record) not in folds.configs[index].model.people
    with pytest.raises(InputError, match="two people"):
        honest_folds([trained_on(records)], records[:1], [0], None)


def test_scores_that_flatter_say_so(records, trainings, tmp_path, capsys):
    (tmp_path / "model.json").write_text(configure().model.to_json())
    (tmp_path / "model.json.people").write_text(record_mark(records[0]))
    (tmp_path / "a.csv").write_text(record_csv(records[0]))
    words = [
        "evaluate",
        tmp_path / "a.csv",
        "--preset",
        "pump",
        "--model",
        tmp_path / "model.json",
    ]
    assert "flatter" in run_command(capsys, *words, "--only", "doses", "--folds", 0)[1]
    assert "flatters" in run_command(capsys, "identify", *words[1:])[1]
    facts = json.loads(run_command(capsys, *words, "--only", "readouts", "--json")[1])
    assert (facts["seen_in_training"], trainings) == ([], [])
