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
    assert list(rows[0])[-13:-8] == COLUMNS
    for minutes in (30, 60, 90, 120):
        course, edge, likely = (
            np.array([float(row[f"{name}_{minutes}{part}_mgdl"]) for row in rows])
            for name, part in (("untreated", ""), ("untreated", "_low"), ("forecast", ""))
        )
        assert np.all(edge < course) and course[102] < likely[102]
        assert facts["forecast"]["untreated_mmol"][str(minutes)] * 18.016 == pytest.approx(
            course[-1], abs=0.01
        )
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
        for shown in ("recent peak drop", "1 of 1 lows under 70", "untreated, 120 min"):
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


def test_estimator_gives_risks_at_any_threshold(preset):
    estimator = glucofir.Estimator(glucofir.configure(preset), **PROFILE)
    for number in range(24):
        estimator.step(number, 5 * number, 8 - number / 8, 0.075)
    low = estimator.risk(below_mmol=70 / 18.016)
    assert low == estimator.forecast().low_risk
    assert estimator.risk(below_mmol=3.0) < low < estimator.risk(below_mmol=3.9, minutes=420)
    assert estimator.risk(above_mmol=13.9, minutes=120, doses=[(0, 0, 150)]) > 0.5
    assert estimator.risk(above_mmol=13.9, minutes=120) < 0.05


@pytest.mark.parametrize(
    ("asked", "message"),
    [
        ({}, "give one of"),
        ({"below_mmol": 4, "above_mmol": 10}, "give one of"),
        ({"below_mmol": 70}, "below_mmol must be from 2.9 to 5.6, not 70"),
        ({"above_mmol": float("nan")}, "above_mmol must be from 9.9 to 16.7"),
        ({"below_mmol": 4, "minutes": 19}, "minutes must be a whole number from 20 to 420"),
        ({"below_mmol": 4, "doses": [(0, 101, 0)]}, "a dose must have"),
        ({"below_mmol": 4}, "NO_READING"),
    ],
)
def test_a_refused_risk_says_why(asked, message):
    with pytest.raises(glucofir.InputError, match=f"risk: .*{message}"):
        glucofir.Estimator(**PROFILE).risk(**asked)
