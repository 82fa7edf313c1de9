"""Budgets, baselines and JUnit XML, as a team's CI uses them."""

import json
import math
import re
from xml.etree import ElementTree

import pytest
from support import ROOT, THOROUGH

from glucofir.firmware_harness.measuring.budget import Budget, largest_fitting
from glucofir.pyref.config import resolve
from glucofir.pyref.plan import Plan

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

SMALL = ["--preset", "full", "--P", 3, "--Mu", 2, "--Md", 1]
MEASURE = ["measure", *SMALL, "--samples", 3, "--json"]


def limits(needs, less=0):
    return [f"--max-{name}={size - less}" for name, size in needs.items()]


def failed(result):
    return [check["name"] for check in result["checks"] if check["outcome"] == "failed"]


def test_generate_keeps_a_budget_to_the_byte_and_the_cycle(command, tmp_path):
    words = ["generate", *SMALL, "--board", "m4f", "--json", "--out"]
    status, result, _ = command(*words, tmp_path / "a", "--max-cycles", 10**6)
    needs = result["needs"]
    assert (status, set(needs)) == (0, {"ram", "flash", "cycles"})
    assert needs["ram"] > result["state_bytes"] + result["saved_bytes"]
    assert command("measure", *SMALL, "--json", *limits(needs))[1]["needs"] == needs

    assert command(*words, tmp_path / "b", *limits(needs)[:2])[0] == 0
    status, result, error = command(*words, tmp_path / "c", *limits(needs, less=1))
    assert (status, result["passed"], result["needs"], result["files"]) == (1, False, needs, [])
    assert not (tmp_path / "c").exists()
    for name, size in needs.items():
        assert re.search(
            rf"--max-{name}: .* needs {size:,} .* of {size - 1:,}. Lower .*Mu \(now 2\)", error
        )


def test_measure_holds_the_flags_that_ship_to_a_budget(command, tmp_path):
    needs = command(*MEASURE)[1]["needs"]
    assert command(*MEASURE, *limits(needs))[0] == 0
    status, result, error = command(*MEASURE, *limits(needs, less=1), "--junit", tmp_path / "x")
    assert (status, failed(result)) == (1, ["--max-ram", "--max-flash", "--max-cycles"])
    assert error.count("over the budget") == 3
    cases = ElementTree.parse(tmp_path / "x").findall("testsuite/testcase")
    assert [case.find("failure") is not None for case in cases] == [False, True, True, True]
    assert command(*MEASURE, *limits(needs), "--cflags=-O0")[0] == 1


def test_only_the_calls_that_are_linked_count(command, tmp_path):
    whole, part = command(*MEASURE)[1], command(*MEASURE, "--calls", "init", "glucofir_step")[1]
    assert list(part["calls"]) == ["init", "step"]
    assert part["flash_bytes"] < 0.8 * whole["flash_bytes"]
    assert part["ram_bytes"] == part["state_bytes"] + whole["calls"]["step"]["worst_stack_bytes"]
    words = ["generate", *SMALL, "--out", tmp_path, "--board", "m4f", *limits(part["needs"])[:2]]
    status, _, error = command(*words)
    assert (status, "With --calls" in error) == (1, True)
    assert command(*words, "--calls", "init", "step")[0] == 0


def test_a_baseline_is_compared_call_by_call(command, tmp_path):
    baseline, path = command(*MEASURE)[1], tmp_path / "baseline.json"
    path.write_text(json.dumps(baseline))
    assert command(*MEASURE, "--baseline", path)[0] == 0
    baseline["calls"]["save"]["instructions"] -= 1
    baseline["calls"]["init"]["instructions"] += 1
    del baseline["reading"], baseline["calls"]["step_and_forecast"]  # as the last release wrote it
    path.write_text(json.dumps(baseline))
    status, result, error = command(*MEASURE, "--baseline", path)
    assert (status, failed(result)) == (1, ["save against the baseline"])
    assert re.search(r"instructions [\d,]+ -> [\d,]+ \(\+0\.\d\d%\)", error)
    assert command(*MEASURE, "--baseline", path, "--tolerance", 1)[0] == 0


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("[]", "is not what `measure --json` prints"),
        ('{"calls": {}, "board": "m0"}', "is of board 'm0', not m4f"),
        ('{"calls": {"save": 3}, "board": "m4f"}', "'save' is not an object"),
        ('{"calls": {"save": {"cycles": "3"}}, "board": "m4f"}', "cycles of 'save' is not a count"),
        ('{"calls": {}, "board": "m4f"}', "has no figure"),
    ],
)
def test_a_bad_baseline_is_refused_and_leaves_a_report(command, tmp_path, text, cause):
    (path := tmp_path / "baseline.json").write_text(text)
    status, _, error = command(*MEASURE, "--baseline", path, "--junit", tmp_path / "x")
    assert (status, cause in error) == (2, True)
    assert cause in ElementTree.parse(tmp_path / "x").find("testsuite/testcase/error").text
    assert command(*MEASURE, "--baseline", path, "--junit", path)[0] == 2
    assert path.read_text() == text


@pytest.mark.parametrize("kilobytes", [16, 32, 64] if THOROUGH else [16])
def test_fit_gives_a_build_that_fits_while_saving_and_the_next_does_not(
    command, tmp_path, kilobytes
):
    words = ["generate", "--board", "m4f", "--max-ram", 1024 * kilobytes, "--json", "--out"]
    status, result, _ = command(*words, tmp_path / "fit", "--fit")
    assert status == 0
    assert (
        result["state_bytes"] + result["saved_bytes"] < result["needs"]["ram"] <= 1024 * kilobytes
    )
    assert command(*words, tmp_path / "next", "--P", result["config"]["P"] + 1)[0] == 1


@pytest.mark.parametrize("budget", [Budget(ram=40_000), Budget(ram=100), Budget(cycles=1)])
def test_the_search_finds_the_last_that_fits_wherever_it_is(budget):
    configs = [resolve(P=lags) for lags in range(30)]
    roomy = [c.P for c in configs if 2 * Plan(c).saved_bytes < (budget.ram or 10**9)]
    for last in [-1, *roomy]:
        found = largest_fitting(configs, budget, ["save"], lambda c, last=last: last >= c.P)
        assert max(last, 0) == found.P


def test_the_manuals_formula_gives_the_state():
    manual = (ROOT / "docs" / "ci.md").read_text("utf-8")
    formula = re.search(r"^    state = (.*)$", manual, re.MULTILINE)[1]
    for lags in (0, 7, 24, 60):
        stated = eval(formula, {"m": math.ceil((2 * lags + 17) / 4) * 4})
        assert Plan(resolve(P=lags)).state_dtype.itemsize == pytest.approx(stated, rel=0.05)
