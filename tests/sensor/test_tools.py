"""The commands and `Estimator` with `sensor`, from a table of nothing but glucose."""

import json
import re

import numpy as np
import pytest
from sensor.wearers import readings_by_minute
from support import ROOT, need, run_command

from glucofir import Estimator, configure
from glucofir.base.errors import InputError
from glucofir.pyref.interface import MGDL_PER_MMOL

pytestmark = pytest.mark.slow
SENSOR = ("--preset", "sensor")
OF_DOSES = ("insulin", "carb", "bolus", "mmol/L per U", "Profile", "peak drop")


@pytest.fixture(autouse=True)
def compiler():
    need("cc")


def write_table(path, mgdl, step_minutes=5, start="2024-03-01T00:00"):
    times = np.datetime64(start) + step_minutes * np.arange(len(mgdl))
    path.write_text("time,glucose_mgdl\n" + "".join(map("{},{:g}\n".format, times, mgdl)))
    return path


def two_days(step_minutes=5):
    return readings_by_minute()[0][: 2 * 1440 : step_minutes]


@pytest.mark.parametrize("step_minutes", [1, 5, 15])
def test_identify_replay_and_estimator_agree(step_minutes, capsys, tmp_path):
    mgdl, pace = two_days(step_minutes), (*SENSOR, "--step-minutes", step_minutes, "--json")
    estimator = Estimator(configure("sensor", step_minutes=step_minutes))
    log = ["number,minute_of_day,flags,glucose_umol"]
    for number, reading in enumerate(mgdl):
        minute, umol = number * step_minutes % 1440, round(1000 * reading / MGDL_PER_MMOL)
        estimator.step(number, minute, umol / 1000)
        log.append(f"{number},{minute},0,{umol}")
    (tmp_path / "log.csv").write_text("\n".join(log))
    ahead = list(estimator.forecast().glucose_mmol.values())

    state = tmp_path / "state.bin"
    assert run_command(capsys, "replay", tmp_path / "log.csv", *pace, "--state", state)[0] == 0
    assert state.read_bytes() == estimator.save()

    table = write_table(tmp_path / "glucose.csv", mgdl, step_minutes)
    found = json.loads(run_command(capsys, "identify", table, *pace)[1])
    assert (found["samples"], found["missing"]) == (len(mgdl), [])
    assert list(found["forecast"]["glucose_mmol"].values()) == pytest.approx(ahead, abs=0.02)


def test_no_output_speaks_of_doses(capsys, tmp_path):
    first, second, report = (tmp_path / name for name in ("first.bin", "second.bin", "page.html"))
    table = write_table(tmp_path / "glucose.csv", two_days())
    later = write_table(tmp_path / "later.csv", two_days(), start="2024-03-03T02:00")

    def printed(*words):
        status, out, errors = run_command(capsys, *words)
        assert (status, errors) == (0, "")
        return out

    texts = [printed("identify", table, *SENSOR, "--state", first, "--report", report)]
    second.write_bytes(first.read_bytes())
    texts += [printed("identify", later, *SENSOR, "--state", second)]
    texts += [printed("inspect", first), printed("inspect", first, second)]
    assert all("forecast, 30 min" in text for text in texts)
    assert json.loads(printed("inspect", first, "--json"))["preset"] == "sensor"
    page = report.read_text().partition("<body")[2]
    assert "Warnings of lows" in page
    assert [word for word in OF_DOSES for text in (*texts, page) if word in text] == []


def test_estimator_refuses_a_profile_and_doses():
    config = configure("sensor")
    for call in (
        lambda: Estimator(config, daily_insulin_u=40),
        lambda: Estimator(config).step(0, 0, 6.0, 1.0),
        lambda: Estimator(config).forecast([(0, 1, 0)]),
        lambda: Estimator(config).summary(),
    ):
        with pytest.raises(InputError, match="sensor has no profile, doses or responses"):
            call()


def test_the_pages_python_runs(capsys):
    page = (ROOT / "docs" / "sensor.md").read_text("utf-8")
    exec(re.search(r"```python\n(.*?)```", page, re.S)[1])
    ahead_mmol, risk = map(float, capsys.readouterr().out.split())
    assert 3 < ahead_mmol < 5.2 and 0.01 < risk < 1
