"""The untreated course, risks and pauses in identify, the trace, the report and Estimator."""

import csv
import html
import re
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest

import glucofir
from glucofir.cli.main import main
from glucofir.identification.present import PAUSES
from glucofir.identification.readouts import REASONS
from glucofir.pyref.interface import Doubt, Pause

DAY = 288
PROFILE = {"daily_insulin_u": 40, "basal_u_per_hour": 0.9, "resting_glucose_mmol": 7}
FLAGS = "--daily-insulin 40 --basal-rate 0.9 --resting-glucose 7"
COLUMNS = ["low_risk", "low_warning", "insulin_to_come_mgdl", "carbs_to_come_mgdl", "learning"]


@pytest.fixture(params=[pytest.param(name, marks=pytest.mark.slow) for name in ("pump", "tiny")])
def preset(request):
    return request.param


@pytest.fixture
def quiet_day(record):
    """Flat, but for 4 U at 08:00, 40 g at 16:00 and a slide into a low from 22:00."""
    day, rows = record.rows(0, DAY), np.arange(DAY)
    glucose = np.interp(rows, [264, 284], [150.0, 60.0]) + rows % 2  # or the sensor would be stuck
    doses = {"bolus_u": 4.0 * (rows == 96), "carbs_g": 40.0 * (rows == 192)}
    return replace(day, glucose_mgdl=glucose, basal_u=np.full(DAY, 0.075), **doses)


def test_the_trace_has_the_new_columns(preset, quiet_day, save, cli):
    save("a.csv", quiet_day)
    facts = cli(f"identify a.csv --preset {preset} {FLAGS} --trace t.csv")
    rows = list(csv.DictReader(Path("t.csv").read_text().splitlines()))
    assert list(rows[0])[-5:] == COLUMNS
    assert {row[name] for row in rows for name in ("low_warning", "learning")} == {"0", "1"}
    risk, warning, insulin, carbs, learning = (
        np.array([float(row[name]) for row in rows]) for name in COLUMNS
    )
    assert 0 <= risk[200] < 0.05 and 0.5 < risk[281] <= 1 and not warning[:264].any()
    assert abs(insulin[95]) < 1 and insulin[96] < -20
    assert abs(carbs[191]) < 1 and carbs[192] > 20
    assert (learning[0], learning[100]) == (0, 1)
    assert facts["paused_rows"] == {"starting": np.sum(learning == 0)}
    assert (facts["lows"]["lows"], facts["lows"]["caught"]) == (1, 1)
    assert facts["forecast"]["low_risk"] == pytest.approx(risk[-1], abs=1e-4)


def test_the_published_method_has_none_of_them(quiet_day, save, cli):
    save("a.csv", quiet_day)
    facts = cli("identify a.csv --preset paper --P 6 --Mu 5 --Md 3 --trace t.csv --report r.html")
    assert not set(COLUMNS) & set(Path("t.csv").read_text().partition("\n")[0].split(","))
    assert facts["lows"] is None and "recent_sensitivity" not in facts["readouts"]
    assert "Risk of a low" not in Path("r.html").read_text("utf-8")


def test_the_terminal_and_the_report_show_them(preset, quiet_day, save, capsys):
    save("a.csv", quiet_day)
    assert main(f"identify a.csv --preset {preset} --units mgdl --report r.html".split()) == 0
    page = html.unescape(Path("r.html").read_text("utf-8"))
    for text in (capsys.readouterr().out.lower(), page.lower()):
        for shown in ("recent peak drop", "1 of 1 lows under 70", "risk of a low"):
            assert shown in text
        assert PAUSES["starting"] in text and not re.search(r"\b(nan|inf|mmol)\b", text)
    assert "no substitute for the sensor's own alarm" in page


def test_every_doubt_and_pause_has_words():
    assert {kind.name.lower() for kind in Doubt} == set(REASONS)
    assert {kind.name.lower() for kind in Pause} == set(PAUSES)


def test_estimator_plans_suspensions_and_tells_its_pauses(preset):
    estimator = glucofir.Estimator(glucofir.configure(preset), **PROFILE)
    for number in range(60):
        estimator.step(number, 5 * number, 7 + number % 2 / 18, 0.075, calibration=number == 30)
    plain = estimator.forecast().glucose_mmol[120]
    assert estimator.forecast([(0, -0.9, 0)]).glucose_mmol[120] > plain
    assert estimator.learning().learning
    estimator.step(60, 300, 7.0, None)
    assert list(estimator.learning().pauses) == ["no_insulin"]
