"""A short version of the ten-year run."""

import numpy as np
import pytest

from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.identification.workload import simulated_record
from glucofir.pyref.interface import Flag
from glucofir.simulation.export import record_csv
from glucofir.studies import endurance

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("preset", [name for name in endurance.BUILDS if name != "full"])
def test_a_mixed_year(preset):
    result = endurance.endure(preset, "mixed", 1)
    assert result.faults == 0
    assert 0 < result.worst_difference < endurance.TOLERANCE
    assert result.worst_forecast_mmol < 0.5


@pytest.mark.parametrize("u_per_hour", [1.0, 1.5, 2.0])
def test_integer_rounding_does_not_pass_for_a_change_in_steady_doses(monkeypatch, u_per_hour):
    """With six bits fewer in the whitener's gut stages, the responses end up to 4% apart."""
    monkeypatch.setattr(endurance, "CONSTANT_U_PER_HOUR", u_per_hour)
    assert endurance.endure("tiny", "constant", 0.5).worst_difference < 0.015


def test_drift_in_the_hessian_does_not_make_the_solver_diverge(monkeypatch):
    """Unless an overshoot is cut back, `full` faults within two weeks of constant insulin."""
    monkeypatch.setattr(endurance, "CONSTANT_U_PER_HOUR", 3.0)
    result = endurance.endure("full", "mixed", 2 / 12)
    assert result.faults == 0
    assert 0 < result.worst_difference < endurance.TOLERANCE
    assert result.worst_forecast_mmol < 0.5


def test_the_mixed_year_has_what_it_promises():
    months = list(endurance.months("mixed", 12, 5, seed=1))
    numbers = np.concatenate(months)["number"].astype(int)
    assert np.diff(numbers).min() < -(2**31)  # wraps around
    assert (np.diff(numbers) % 2**32).max() > 30 * 288
    assert any((month["flags"] == Flag.NO_GLUCOSE).all() for month in months)
    assert any(np.ptp(month["glucose_mmol"]) == endurance.FLICKER_MMOL for month in months)
    assert any(not month["carbs_g"].any() for month in months)


def run_constant(name, dtype, glucose, insulin, carbs):
    estimator = Compiled(build_for(endurance.config_of(name, dtype=dtype)), endurance.PROFILE)
    samples = np.concatenate(list(endurance.months("constant", 3, 5, seed=1)))
    samples["glucose_mmol"] += glucose - endurance.CONSTANT_MMOL
    samples["insulin_u"], samples["carbs_g"] = insulin, carbs
    statuses, _ = estimator.run(samples.astype(estimator.plan.sample_dtype))
    assert not statuses.any()
    assert estimator.read("learning")[1]["learning"]
    return estimator.responses()[1]


@pytest.mark.parametrize("name", ["pump", "lagged-cg"])
@pytest.mark.parametrize("constants", [(7, 0.2, 0), (5, 0, 0)])
def test_rounding_does_not_pile_up_under_constant_inputs(name, constants):
    curves = (run_constant(name, dtype, *constants) for dtype in ("float32", "float64"))
    for single, double in zip(*curves, strict=True):
        assert np.linalg.norm(single - double) < endurance.TOLERANCE * np.linalg.norm(double)


@pytest.mark.parametrize("name", ["pump", "lagged-cg", "lagged-schulz"])
def test_large_constant_inputs_are_no_fault(name):
    run_constant(name, "float32", 12, 1, 10)


def test_the_command_fails_when_the_builds_part(capsys, monkeypatch):
    words = ["--preset", "cgm", "--life", "ordinary", "--years", "0.1"]
    assert endurance.main(words) == 0
    assert "| `cgm` | ordinary | 0.1 | 8,760 | 0 |" in capsys.readouterr().out
    monkeypatch.setattr(endurance, "TOLERANCE", 1e-9)
    assert endurance.main(words) == 1


def test_records_stand_in_for_the_lives(tmp_path, capsys):
    (tmp_path / "a.csv").write_text(record_csv(simulated_record(4 * 1440)))
    assert endurance.main(["--preset", "cgm", "--records", str(tmp_path), str(tmp_path)]) == 0
    *_, samples, faults, _, _, _, forecasts, _ = capsys.readouterr().out.split("|")
    assert (samples.strip(), int(faults)) == ("2,304", 0) and float(forecasts) < 0.1
