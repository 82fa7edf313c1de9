"""The cases in tests/cases, each against its stated result."""

import json

import numpy as np
import pytest
from support import ROOT, shared

from glucofir.cli.main import main
from glucofir.records import read

CASES = ROOT / "tests" / "cases"
EXPECTED = {
    f"{folder}/{name}": expected
    for folder in ("exports", "uploaders")
    for name, expected in json.loads((CASES / folder / "expected.json").read_text()).items()
}
TIMING = json.loads((CASES / "uploaders" / "timing.json").read_text())
WARNED = {
    "uploaders/tidepool-download-cut-short.json": ["incomplete"],
    "uploaders/tidepool-download-pen-doses.json": ["2 insulin injections have no amount", "API"],
    "uploaders/nightscout-default-treatment-count": ["cut off", "07:50", "count=", "[$gte]"],
    "uploaders/nightscout-default-entry-count": ["cut off", "count=", "find[date][$gte]"],
}


def facts_of(command, case, capsys):
    assert main([command, str(CASES / case), *EXPECTED[case].get("flags", ()), "--json"]) == 0
    return json.loads(capsys.readouterr().out)


def test_every_case_has_a_result():
    found = {path.relative_to(CASES).as_posix() for path in CASES.glob("*/*")}
    assert {x for x in found if not x.endswith(("expected.json", "timing.json"))} == set(EXPECTED)


@pytest.mark.parametrize("case", EXPECTED)
def test_totals_and_warnings(case, capsys):
    facts = facts_of("inspect", case, capsys)
    elsewhere = ("flags", "readings_on_grid", "daily_insulin_u")
    expected = {key: value for key, value in EXPECTED[case].items() if key not in elsewhere}
    assert {key: facts[key] for key in expected} == pytest.approx(expected, abs=0.006)
    assert bool(facts["warnings"]) == (case in WARNED)
    assert all(words in facts["warnings"][0] for words in WARNED.get(case, ()))


@pytest.mark.parametrize("case", [x for x in EXPECTED if "readings_on_grid" in EXPECTED[x]])
@pytest.mark.parametrize("zone", [None, "America/Chicago"])
def test_a_straight_line_stays_straight_through_a_clock_change(case, zone):
    glucose = read(CASES / case, timezone=zone).record.glucose_mgdl
    assert len(glucose) == EXPECTED[case]["readings_on_grid"]
    assert len(set(np.diff(glucose))) == 1


@pytest.mark.parametrize("case", TIMING)
def test_slow_doses_are_spread(case):
    expected = TIMING[case]
    record = read(CASES / "uploaders" / case, timezone="UTC").record
    before = record.time < np.datetime64(expected["before"].removesuffix("Z"))
    given = np.nansum(getattr(record, expected["column"])[before])
    assert given == pytest.approx(expected["amount"], abs=1e-6)


@pytest.mark.slow
def test_daily_totals_give_the_profile(capsys):
    facts = facts_of("identify", "exports/glooko-omnipod5", capsys)
    assert (facts["profile"]["daily_insulin_u"], facts["profile"]["basal_u_per_hour"]) == (42, 1)
    assert "daily total" in facts["missing"][0] and "basal_data" not in str(facts["missing"])


def test_nothing_is_known_before_the_cut():
    record = read(CASES / "uploaders/nightscout-default-treatment-count").record
    known = record.time >= np.datetime64("2025-05-12T07:50")
    assert np.isnan(record.basal_u[~known]).all() and np.isnan(record.bolus_u[~known]).all()
    assert np.isfinite(record.basal_u[known][:-1] + record.bolus_u[known][:-1]).all()


def test_the_shared_cases_of_real_exporters_faults(capsys):
    folder = shared("cases/round-3")
    for name, expected in json.loads((folder / "expected.json").read_text()).items():
        flags = expected.pop("flags", [])
        assert main(["inspect", str(folder / name), *flags, "--json"]) == 0
        facts = json.loads(capsys.readouterr().out)
        if "readings_on_grid" in expected:
            facts["readings_on_grid"] = np.isfinite(read(folder / name).record.glucose_mgdl).sum()
        assert {key: facts[key] for key in expected} == pytest.approx(expected, abs=0.006), name


def test_the_stand_in_zone_does_not_set_local_time():
    record = read(CASES / "uploaders/aaps-switch-stand-in-zone").record
    assert str(record.time[0]) == "2025-10-28T04:00:00"


def test_an_ambiguous_date_names_its_flag(capsys):
    assert main(["inspect", str(CASES / "exports/libreview-ambiguous-date.csv")]) == 2
    assert "--date-order" in capsys.readouterr().err
