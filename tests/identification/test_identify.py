"""From a record to samples, a profile, forecasts and read-outs."""

import csv
import html
from dataclasses import replace
from pathlib import Path

import numpy as np
import pytest
from support import need

import glucofir
from glucofir.cli.main import main
from glucofir.identification import export
from glucofir.identification.profile import choose_start, revised_profiles
from glucofir.identification.samples import to_samples
from glucofir.pyref.interface import Flag, Profile
from glucofir.pyref.plan import Plan
from glucofir.records import Record

DAY = 288
NAN = np.nan
SLOW_PRESETS = [pytest.param(name, marks=pytest.mark.slow) for name in ("full", "pump", "tiny")]


def steady(rows, **changes):
    """144 mg/dL on 1.2 U/h. Each change is a dict of rows and their values."""
    levels = {"glucose_mgdl": 144.128, "basal_u": 0.1, "bolus_u": 0, "carbs_g": 0}
    columns = {name: np.full(rows, float(level)) for name, level in levels.items()}
    for name, cells in changes.items():
        for where, value in cells.items():
            columns[name][np.array(where) if isinstance(where, tuple) else where] = value
    time = np.datetime64("2024-03-18T00:00:00") + np.arange(rows) * np.timedelta64(5, "m")
    return Record(time, 5, **columns, long_acting_u=np.full(rows, NAN))


def samples_of(record):
    return to_samples(record, Plan(glucofir.configure()), Profile(50, 2.4, 8))


def test_rows_become_samples():
    samples = samples_of(
        steady(
            5,
            glucose_mgdl={1: NAN, 2: 900},
            basal_u={1: NAN},
            bolus_u={0: 2, 1: NAN, 3: 101},
            carbs_g={0: 30, 1: NAN, 4: 501},
        )
    )
    assert samples["flags"].tolist() == [0, 1, 1, Flag.PARTIAL_INSULIN, Flag.PARTIAL_CARBS]
    assert samples["insulin_u"][:3] == pytest.approx([2.1, 0.2, 0.1])
    assert (samples["carbs_g"][0], samples["glucose_mmol"][0]) == pytest.approx((30, 8))
    assert samples["minute_of_day"].tolist() == [0, 5, 10, 15, 20]
    assert samples["number"][0] == 1710720000 // 300


def test_long_silences_are_flagged():
    silent = {range(10, 10 + DAY + 2): NAN}
    gaps = {range(20, 42): NAN, range(100, 123): NAN}
    flags = samples_of(steady(400, basal_u=silent, bolus_u=silent, glucose_mgdl=gaps))["flags"]
    assert np.flatnonzero(flags & Flag.NO_INSULIN.value).tolist() == [10 + DAY, 11 + DAY]
    assert np.flatnonzero(flags & Flag.NEW_SENSOR.value).tolist() == [123]


def test_the_profile_comes_from_the_first_three_days():
    nights = {range(day * DAY + 36, day * DAY + 84): 108.096 for day in range(3)}
    record = steady(5 * DAY, bolus_u={100: 30, 4 * DAY: 90}, glucose_mgdl=nights)
    assert choose_start(record, {}).profile == Profile(38.8, 1.2, 6)
    assert choose_start(record, {"daily_insulin_u": 70}).profile == Profile(70, 1.2, 6)
    start = choose_start(replace(record, basal_u=record.basal_u * NAN), {})
    assert start.profile == Profile(20, 0, 6)
    assert "taken to equal the boluses" in start.assumptions[0]


def forecasts(record, config=None):
    result = glucofir.identify(record, config)
    parts = (result.forecast_mgdl, result.forecast_low_mgdl, result.forecast_high_mgdl)
    further = (getattr(result, name) for name in export.FURTHER_COLUMNS)
    columns = [*(each for part in parts for each in part.values()), *further]
    return np.array([each for each in columns if each is not None])


@pytest.mark.parametrize("preset", ["pump", *SLOW_PRESETS])
@pytest.mark.parametrize("cut", [8, DAY, 3 * DAY + 4, 6 * DAY])
def test_the_future_changes_no_forecast(record, preset, cut):
    config, later = glucofir.configure(preset), np.arange(len(record)) >= cut
    changed = replace(
        record,
        glucose_mgdl=record.glucose_mgdl + 40 * later,
        basal_u=record.basal_u + 0.1 * later,
        bolus_u=record.bolus_u * (1 + later),
        carbs_g=record.carbs_g * ~later,
    )
    rows = cut * 5 // config.step_minutes
    whole, other = forecasts(record, config), forecasts(changed, config)
    assert np.isfinite(whole[:, :rows]).mean() > 0.8
    assert not np.array_equal(whole[:, rows:], other[:, rows:], equal_nan=True)
    np.testing.assert_array_equal(whole[:, :rows], other[:, :rows])
    np.testing.assert_array_equal(whole[:, :rows], forecasts(record.rows(0, cut), config))


def test_the_first_days_profile_nears_the_one_that_they_settle():
    record = steady(4 * DAY, bolus_u={(100, 400, 700): 60}, basal_u={tuple(range(12)): NAN})
    start = choose_start(record, {})
    revised = revised_profiles(record, start, {})
    first, last = revised[min(revised)], revised[max(revised)]
    assert (min(revised), start.early.basal_u_per_hour, first.basal_u_per_hour) == (12, 0, 1.2)
    guess = (2 * 28.8 * 50) ** 0.5
    assert first.daily_insulin_u == pytest.approx(guess, rel=0.01)
    assert last.daily_insulin_u == pytest.approx((guess + 3 * 88.8) / 4, rel=0.01)
    kept = revised_profiles(record, start, {"daily_insulin_u": 30})
    assert {each.daily_insulin_u for each in kept.values()} == {30}
    empty = steady(4, basal_u={(0, 1, 2, 3): NAN})
    samples = to_samples(empty, Plan(glucofir.configure()), start.early, revised={2: first})
    assert samples["insulin_u"] == pytest.approx([0, 0, 0.1, 0.1])


def test_whether_insulin_ever_comes_changes_no_forecast(record):
    late = np.where(np.arange(len(record)) >= 5 * DAY, 1, 0)
    record = replace(record, basal_u=record.basal_u * late, bolus_u=record.bolus_u * late)
    shorter = forecasts(record.rows(0, 5 * DAY))
    np.testing.assert_array_equal(forecasts(record)[:, : 5 * DAY], shorter)


@pytest.mark.slow
@pytest.mark.parametrize("flags", ["--preset pump", "--P 12 --Mu 9 --Md 5"])
def test_without_a_compiler_every_byte_is_the_same(record, save, flags, capsys, monkeypatch):
    need("cc")
    save("a.csv", record.rows(0, DAY))
    runs = []
    for compiler in ("cc", "no-such-compiler"):
        monkeypatch.setenv("CC", compiler)
        words = f"identify a.csv {flags} --json --trace t.csv --report r.html --state s"
        assert main(words.split()) == 0
        out, err = capsys.readouterr()
        assert ("No working C compiler" in err) == (compiler != "cc")
        runs.append([out, *(Path(name).read_bytes() for name in ("t.csv", "r.html", "s"))])
        Path("s").unlink()
    assert runs[0] == runs[1]


def test_json_keeps_its_contract(record, save, cli):
    save("a.csv", record)
    facts = cli("identify a.csv --units mgdl --daily-insulin 44")
    assert (facts["schema_version"], facts["step_minutes"], facts["config"]["P"]) == (1, 5, "none")
    assert facts["profile"]["daily_insulin_u"] == 44
    insulin, carbs = np.array(facts["insulin_response"]), np.array(facts["carb_response"])
    drop, ratio = facts["insulin_sensitivity"], facts["carb_ratio"]
    assert drop["value"] == pytest.approx(-insulin.min(), rel=1e-5)
    assert ratio["value"] == pytest.approx(-insulin.min() / carbs.max(), rel=1e-5)
    assert (drop["unit"], ratio["unit"]) == ("mmol/L per U", "g per U")
    assert all(x["low"] < x["value"] < x["high"] and x["definition"] for x in (drop, ratio))
    assert facts["insulin_peak_minutes"] == 5 * insulin.argmin() + 2.5
    assert facts["carb_peak_minutes"] == 5 * carbs.argmax() + 2.5
    assert facts["trusted"] is (not facts["doubts"])


def test_what_was_never_seen_is_null(save, cli):
    save("a.csv", steady(DAY))
    facts = cli("identify a.csv")
    assert {facts["carb_ratio"][key] for key in ("value", "low", "high")} == {None}
    assert (facts["insulin_peak_minutes"], facts["trusted"]) == (None, False)
    assert "no insulin boluses" in facts["missing"][0]


def test_the_terminal_shows_the_chosen_unit(record, save, cli, capsys):
    save("a.csv", record)
    drop = cli("identify a.csv")["insulin_sensitivity"]["value"]
    assert main(["identify", "a.csv", "--units", "mgdl"]) == 0
    out = capsys.readouterr().out
    assert f"{drop * 18.016:#.3g} mg/dL per U" in out
    assert "mmol" not in out and "not dosing advice" in out


def test_the_trace_has_a_row_of_numbers_for_each_step(record, save, cli, monkeypatch):
    monkeypatch.setattr(export, "BLOCK_ROWS", 1000)
    path = save("=cmd().csv", record)
    cli("identify =cmd().csv --trace t.csv")
    text = Path("t.csv").read_text()
    assert set(text.partition("\n")[2]) <= set("0123456789.,-:T\n")
    rows = list(csv.DictReader(text.splitlines()))
    assert [np.datetime64(row["time"]) for row in rows] == list(record.time)
    result = glucofir.identify(glucofir.read_record(path))
    expected = {f"forecast_{k}_mgdl": result.forecast_mgdl[k] for k in (30, 60, 120)}
    for name, values in {"glucose_mgdl": record.glucose_mgdl, **expected}.items():
        np.testing.assert_allclose([float(row[name] or NAN) for row in rows], values, atol=0.006)


@pytest.mark.parametrize(
    "arguments",
    [{"config": "pump"}, {"daily_insulin_u": "much"}, {"daily_insulin_u": NAN}, {"state": "file"}],
)
def test_bad_arguments_are_named(record, arguments):
    with pytest.raises(glucofir.InputError, match=next(iter(arguments))):
        glucofir.identify(record, **arguments)


@pytest.mark.slow
def test_warnings_come_before_every_figure(record, save, cli, capsys):
    save("clean.csv", record), save("a.csv", replace(record, carbs_g=record.carbs_g * 8))
    assert cli("identify clean.csv")["warnings"] == []
    warning = cli("identify a.csv --report r.html")["warnings"][0]
    page = html.unescape(Path("r.html").read_text("utf-8"))
    assert page.index(warning[1:-1]) < page.index('id="trust"')
    for words, start in (("a.csv", "Warning: "), ("--each clean.csv a.csv", "Warning: a: ")):
        assert main(["identify", *words.split()]) == 0
        assert capsys.readouterr().out.startswith(start + warning)
