"""The programs that the last release's manual showed still run."""

import re
import subprocess
import zipfile
from pathlib import Path

import pandas
import pytest
from support import FIXTURES, need, run_command

import glucofir

pytestmark = pytest.mark.slow
PAGE = (FIXTURES / "released_programs.md").read_text("utf-8")


def programs(language):
    return re.findall(rf"```{language}\n(.*?)```", PAGE, re.S)


def test_the_python_runs(capsys, tmp_path, monkeypatch):
    need("cc")
    monkeypatch.chdir(tmp_path)
    run_command(capsys, "simulate", "--out", "simulated", "--days", 5)
    frame = pandas.read_csv(next(tmp_path.glob("simulated/*.csv")).rename("record.csv"))
    Path("pump").mkdir()
    frame[["time", "glucose_mgdl"]].to_csv("clarity.csv", index=False)
    frame.drop(columns="glucose_mgdl").to_csv("pump/doses.csv", index=False)
    with zipfile.ZipFile("export.zip", "w") as archive:
        archive.write("record.csv")

    given = {"frame": frame, "times": frame["time"][:3], "glucose": [6, 7, 8]}
    given |= {"bolus": [1, 0, 0], "carbs": [9, 0, 0]}
    names = {}
    for program in programs("python"):
        names |= given
        exec(program, names)
    assert "too_few_days" in capsys.readouterr().out

    Path("mine.py").write_text(next(text for text in programs("python") if "# mine.py" in text))
    words = ("--preset", "cgm", "--method", "last-value", "--plugin", "mine.py:half_way_home")
    status, out, _ = run_command(capsys, "compare", "record.csv", *words)
    assert (status, "half_way_home" in out) == (0, True)


def test_the_c_compiles_without_a_warning_and_runs(tmp_path):
    need("cc")
    glucofir.generate(glucofir.configure("pump"), tmp_path)
    (tmp_path / "main.c").write_text(programs("c")[0])
    subprocess.run(["cc", "-Wall", "-Werror", "main.c", "glucofir.c"], cwd=tmp_path, check=True)
    out = subprocess.run([tmp_path / "a.out"], capture_output=True, text=True, check=True).stdout
    assert re.fullmatch(r"in 30 minutes: [67]\.\d mmol/L\ntoo early to trust the responses\n", out)
