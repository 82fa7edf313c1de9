"""What several tests share."""

import os
import shutil
from pathlib import Path

import numpy as np
import pytest

from glucofir.cli.main import main
from glucofir.pyref.presets import PRESETS

ROOT = Path(__file__).resolve().parent.parent
FIXTURES = ROOT / "tests" / "fixtures"
THOROUGH = bool(os.environ.get("GLUCOFIR_THOROUGH"))
# Only these have a profile, responses, trust and a journal.
WITH_DOSES = [name for name in PRESETS if name != "sensor"]


def shared(relative):
    """A path in the data folder beside the checkout; skips the test where it is absent."""
    path = ROOT.parent / "shared" / relative
    if not path.exists():
        pytest.skip(f"no ../shared/{relative}")
    return path


def need(*tools):
    """Skip without these programs, except in CI, where a missing one is a failure."""
    for tool in tools:
        if shutil.which(tool) is None:
            (pytest.fail if os.environ.get("CI") else pytest.skip)(f"{tool} is not installed")


def random_samples(plan, count, seed=0, missing=0.05):
    """A wandering glucose with sparse doses, and some readings missing."""
    random = np.random.default_rng(seed)
    samples = np.zeros(count, plan.sample_dtype)
    samples["number"] = np.arange(count)
    samples["minute_of_day"] = np.arange(count) * plan.config.step_minutes % 1440
    samples["glucose_mmol"] = 8 + 4 * np.sin(np.cumsum(random.normal(0, 0.1, count)))
    samples["insulin_u"] = 0.07 + random.uniform(1, 6, count) * (random.random(count) < 0.1)
    samples["carbs_g"] = random.uniform(10, 80, count) * (random.random(count) < 0.1)
    samples["flags"] = random.random(count) < missing
    return samples


def run_command(capsys, *words):
    """The exit status, standard output and standard error of one glucofir command."""
    status = main([str(word) for word in words])
    return (status, *capsys.readouterr())
