"""`glucofir reproduce` from end to end, on a study smaller than --quick."""

import io
import json
import os
import re
import sys
from contextlib import redirect_stdout
from dataclasses import replace

import numpy as np
import pytest
from support import need

from glucofir.cli import reproduce
from glucofir.cli.main import main
from glucofir.pyref.prior import SHIPPED, load_prior
from glucofir.simulation.chance import PRIOR_SEEDS
from glucofir.studies.papers.dodek.experiments import (
    BUILDS,
    EXPERIMENTS,
    build_in,
    cases,
    generated,
)
from glucofir.studies.papers.dodek.study import Size, run_study

TINY = Size(2, 1, 4)


def with_fewer_builds(case):
    """Compiling takes most of the time, so one experiment alone gets a build of its own."""
    if (case.experiment, case.name) == ("drift-0.95", "paper"):
        return case
    return replace(case, method=generated(case.name)) if case.name in BUILDS else case


@pytest.fixture(scope="module")
def made(tmp_path_factory):
    """The folder, the JSON and the study behind them."""
    need("cc")
    pytest.importorskip("matplotlib")
    folder, studies = tmp_path_factory.mktemp("reproduction") / "new", []

    def small_study(chosen, size, seed, jobs):
        if not os.environ.get("GLUCOFIR_THOROUGH"):
            chosen = list(map(with_fewer_builds, chosen))
        studies.append(run_study(chosen, replace(size, days=TINY.days), seed, jobs))
        return studies[0]

    with pytest.MonkeyPatch.context() as patch, redirect_stdout(io.StringIO()) as printed:
        patch.setattr(reproduce, "run_study", small_study)
        patch.setattr(reproduce, "STATED_QUICK", reproduce.STATED_QUICK._replace(days=4))
        words = ["--quick", "--subjects", "2", "--jobs", "1", "--json", "--out", str(folder)]
        assert main(["reproduce", *words]) == 0
    return folder, json.loads(printed.getvalue()), studies[0]


def medians(result, experiment):
    return {r["method"]: r["median"] for r in result["rows"] if r["experiment"] == experiment}


@pytest.mark.slow
def test_the_findings_hold_on_a_small_study(made):
    rows = medians(made[1], "population")
    for name in ("exact", "basis"):
        assert rows[name]["jitter"] < rows["paper"]["jitter"] / 5
        assert rows[name]["ahead_mmol"] < rows["paper"]["ahead_mmol"]
    assert rows["pump"]["insulin_error"] < rows["pump-prior"]["insulin_error"] / 2
    assert rows["hindsight"]["q_final"] < rows["exact"]["q_final"] < rows["paper-prior"]["q_final"]
    assert rows["pump-prior"]["jitter"] == 0
    hasty, steady = (medians(made[1], f"drift-{each}")["paper"] for each in (0.95, 0.995))
    assert hasty["ahead_mmol"] > steady["ahead_mmol"]


@pytest.mark.slow
def test_the_solvers_converge_as_published(made):
    needed = {name: solver["needed"] for name, solver in made[1]["solvers"].items()}
    assert needed["cg"] <= min(100, needed["cg-taps"])
    assert needed["schulz-recursive"] < needed["schulz-standard"]


@pytest.mark.slow
def test_the_table_holds_the_mean_of_the_subjects(made):
    folder, result, _ = made
    mean = np.mean(result["rows"][0]["subjects"]["q_final"])
    table = (folder / "reproduction.md").read_text("utf-8")
    assert re.search(rf"Mean Q, final +\| +0.1097 \| +{mean:.4f} ", table)
    assert sorted(result["files"]) == sorted(map(str, folder.iterdir()))


@pytest.mark.slow
def test_two_processes_give_the_same_figures(made, monkeypatch):
    monkeypatch.setattr("glucofir.studies.papers.dodek.study.BATCH", 1)
    chosen = [case for case in cases() if case.name in ("exact", "arx-2")]
    for key, row in run_study(chosen, TINY, 2024, jobs=2).rows.items():
        assert list(row.values("q_online")) == list(made[2].rows[key].values("q_online"))


@pytest.mark.slow
def test_without_matplotlib_the_table_is_still_written(made, tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(reproduce, "run_study", lambda *_: made[2])
    monkeypatch.delitem(sys.modules, "glucofir.studies.papers.dodek.figures")
    monkeypatch.setitem(sys.modules, "matplotlib", None)
    assert main(["reproduce", "--part", "builds", "--out", str(tmp_path)]) == 0
    printed = capsys.readouterr()
    assert "pip install matplotlib" in printed.err
    assert [path.read_text("utf-8") in printed.out for path in tmp_path.iterdir()] == [True]


@pytest.mark.parametrize("key", EXPERIMENTS)
def test_every_build_of_an_experiment_forgets_as_much_in_an_hour(key):
    for preset in BUILDS:
        config = build_in(EXPERIMENTS[key], preset).config
        kept = config.forgetting ** (60 / config.step_minutes)
        assert kept == pytest.approx(EXPERIMENTS[key].forgetting ** 3)


def test_the_seeds_of_the_shipped_priors_are_those_refused():
    used = set()
    for source in (load_prior(name).source for name in SHIPPED):
        first = int(re.search(r"--seed (\d+)", source)[1])
        used |= set(range(first, first + source.count("--population")))
    assert used == set(PRIOR_SEEDS)


@pytest.mark.parametrize(
    ("words", "cause"),
    [
        ("--seed 9003", "made a shipped prior"),
        ("--seed 9003 --part builds", "made a shipped prior"),
        ("--seed -1", "seed"),
        ("--jobs 0", "--jobs"),
        ("--subjects 1", "from 2"),
        ("--subjects 5 --part stated", "for the builds"),
        ("--out file/below", "not a folder"),
    ],
)
def test_bad_input_is_refused_before_any_work(words, cause, tmp_path, monkeypatch, capsys):
    need("cc")
    monkeypatch.chdir(tmp_path)
    (tmp_path / "file").touch()
    assert main(["reproduce", *words.split()]) == 2
    assert cause in capsys.readouterr().err
    assert [path.name for path in tmp_path.iterdir()] == ["file"]
