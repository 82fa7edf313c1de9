"""glucofir replay, on logs of samples."""

import csv
from pathlib import Path

import numpy as np
import pytest
from support import need

import glucofir
from glucofir.cli.main import main
from glucofir.identification.engine import start_engine
from glucofir.identification.samples import to_samples
from glucofir.pyref.interface import Profile
from glucofir.pyref.plan import Plan

pytestmark = pytest.mark.slow

HEADER = "number,minute_of_day,flags,glucose_mmol,insulin_u,carbs_g"
PROFILE = Profile(41.3, 0.9, 7.1)
FLAGS = "--daily-insulin 41.3 --basal-rate 0.9 --resting-glucose 7.1"
DAY = 288


@pytest.fixture
def samples(record, save):
    return to_samples(record.rows(0, 2 * DAY), Plan(glucofir.configure()), PROFILE)


def write_log(name, samples, form="{:.9g}".format):
    rows = (",".join([*map(str, row[:3]), *map(form, row[3:])]) for row in samples.tolist())
    Path(name).write_text("\n".join([",".join(samples.dtype.names), *rows, ""]))


def device_after(samples, config=None):
    device = start_engine(config or glucofir.configure(), PROFILE)
    device.run(samples)
    return device.save()


def test_a_records_own_samples_give_identifys_results(record, samples, save, cli):
    save("a.csv", record.rows(0, 2 * DAY))
    write_log(
        "log.csv", to_samples(glucofir.read_record("a.csv"), Plan(glucofir.configure()), PROFILE)
    )
    read = cli(f"identify a.csv {FLAGS} --trace a.trace --state a.state")
    replayed = cli(f"replay log.csv {FLAGS} --trace b.trace --state b.state --report r.html")
    assert Path("a.state").read_bytes() == Path("b.state").read_bytes()
    assert set(read) <= set(replayed) and replayed["warnings"] == replayed["refused"] == []
    assert all(read[key] == replayed[key] for key in ("readouts", "profile", "insulin_response"))
    ours, theirs = (
        list(csv.DictReader(Path(n).read_text().splitlines())) for n in ("a.trace", "b.trace")
    )
    for column in ("time", "glucose_mgdl", "carbs_g", "forecast_60_mgdl"):
        assert [row[column] for row in ours] == [row[column] for row in theirs]
    assert "Forecasts against what happened" in Path("r.html").read_text("utf-8")


@pytest.mark.parametrize("form", ["{:.9g}".format, float.hex], ids=["decimal", "hex"])
@pytest.mark.parametrize("first", [0, 2**32 - 100])
def test_gaps_repeats_and_bad_values_go_as_on_the_device(samples, cli, form, first):
    samples["number"] = (first + np.arange(len(samples))) % 2**32
    samples["glucose_mmol"][50], samples["flags"][50] = np.nan, 0
    samples["number"][-20:] += 365 * DAY
    log = np.concatenate([samples[:200], samples[198:300], samples[310:]])
    write_log("log.csv", log, form)
    facts = cli(f"replay log.csv {FLAGS} --state s --trace t.csv --report r.html")
    assert Path("s").read_bytes() == device_after(log)
    refused = [(52, "BAD_INPUT"), (202, "REPEATED"), (203, "REPEATED")]
    assert [(each["line"], each["status"]) for each in facts["refused"]] == refused
    assert "REPEATED: 2, the first on line 202" in facts["warnings"][1]
    rows = Path("t.csv").read_text().splitlines()[1:]
    assert len(rows) == 5 * DAY and rows[-1].startswith("1971-01-02T23:55")
    assert set(rows[305].partition(",")[2]) == {","}


def test_it_goes_on_from_a_state_and_loses_none(samples, cli):
    write_log("later.csv", samples[DAY:])
    early = device_after(samples[:DAY])
    Path("s").write_bytes(early), Path("page").write_bytes(early + b"\xff" * 40)
    assert cli("replay later.csv --state s")["state_file"] == "s"
    assert cli("replay later.csv --state page")["state_file"] == "page.resumed"
    assert Path("s").read_bytes() == Path("page.resumed").read_bytes() == device_after(samples)
    assert [path.read_bytes() for path in Path().glob("s.before-*")] == [early]
    assert Path("page").read_bytes()[: len(early)] == early
    assert "has had them" in cli("replay later.csv --state s", status=2)
    assert "give --preset pump" in cli("replay later.csv --preset cgm --state s", status=2)


def test_without_a_profile_it_says_that_it_guessed(samples, cli, capsys):
    write_log("log.csv", samples)
    assert main(["replay", "log.csv"]) == 0
    assert capsys.readouterr().out.startswith("Warning: the profile is in part a guess")
    daily = cli("replay log.csv")["profile"]["daily_insulin_u"]
    assert daily == pytest.approx(samples["insulin_u"].sum() / 2, rel=1e-3)


@pytest.mark.parametrize("preset", ["pump", "tiny"])
def test_a_configuration_is_named_as_a_preset_or_a_file(samples, cli, preset):
    write_log("log.csv", samples), Path("own.toml").write_text(f'preset = "{preset}"')
    for k, named in enumerate((preset, "own.toml", f"--preset {preset}")):
        words = f"{FLAGS} {named}" if k else f"{named} {FLAGS}"
        cli(f"replay log.csv {words} --state {k} --trace t.csv --report r.html")
        assert Path(str(k)).read_bytes() == device_after(samples, glucofir.configure(preset))
    assert "low_risk" in Path("t.csv").read_text()
    assert "not two" in cli("replay log.csv cgm --preset cgm", status=2)


def test_tiny_may_log_its_own_integers(samples, cli):
    config = glucofir.configure("tiny")
    write_log("log.csv", Plan(config).api.encode_samples(samples), str)
    assert "glucose_umol" in Path("log.csv").read_text()
    cli(f"replay log.csv tiny {FLAGS} --state s")
    assert Path("s").read_bytes() == device_after(samples, config)


def test_a_folder_is_run_as_it_is(samples, cli):
    need("cc")
    config = glucofir.configure("cgm", forgetting=0.999, prefix="own")
    glucofir.generate(config, "build"), write_log("log.csv", samples)
    cli(f"replay log.csv --dir build {FLAGS} --state s")
    assert Path("s").read_bytes() == device_after(samples, config)
    assert "give no other" in cli("replay log.csv --dir build --preset cgm", status=2)
    assert "an input" in cli("replay log.csv --dir build --trace build/own.c", status=2)


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("", "line 1: needs one column number"),
        ("time,glucose_mgdl\n2024-01-01T00:00,100", "has the header number,"),
        (HEADER, "has no sample"),
        (f"{HEADER}\n0,0,0,6,0.1,0\n1,5,0,6", "line 3: has 4 cells"),
        (f"{HEADER}\n\n# a remark\n-1,0,0,6,0.1,0", "line 4: number: must be a whole number"),
        (f"{HEADER}\n0,0,,6,0.1,0", "line 2: flags: must be a whole number"),
        (f"{HEADER}\n0,0,0,six,0.1,0", "line 2: glucose_mmol: must be a number, not 'six'"),
        (f"{HEADER}\n0,0,0,120,1e300,0", "every sample is refused, as BAD_INPUT"),
        ("call,time\nstart,0", "a journal's log"),
    ],
)
def test_a_bad_log_is_refused_and_nothing_is_written(save, cli, text, cause):
    Path("log.csv").write_text(text)
    error = cli("replay log.csv --state s --trace t.csv", status=2)
    assert "log.csv" in error and cause in error
    assert [path.name for path in Path().iterdir()] == ["log.csv"]
