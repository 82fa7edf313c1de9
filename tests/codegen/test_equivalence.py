"""The compiled C against the reference, bit for bit."""

import itertools
import json
import re
from dataclasses import replace

import numpy as np
import pytest
from support import THOROUGH, need, random_samples, run_command, shared

from glucofir import InputError, configure
from glucofir.codegen.build import build_for
from glucofir.codegen.equivalence import verify
from glucofir.pyref.interface import Flag, Profile
from glucofir.pyref.presets import PRESETS

PROFILE = Profile(daily_insulin_u=38, basal_u_per_hour=0.7, resting_glucose_mmol=6.5)
STRICT = "-std=c99 -Wall -Wextra -Wpedantic -Wconversion -Wdouble-promotion -Wshadow -Werror"

pytestmark = pytest.mark.slow


def verified(capsys, *flags):
    need("cc")
    status, out, _ = run_command(capsys, "verify", *flags, "--json")
    result = json.loads(out)
    assert (status, result["mismatches"], result["first_mismatch"]) == (0, 0, None)
    return result["samples"]


@pytest.mark.parametrize("preset", PRESETS if THOROUGH else ["cgm"])
def test_fifteen_simulated_days(capsys, preset):
    assert verified(capsys, "--preset", preset) * configure(preset).step_minutes == 15 * 1440


def variants():
    """Of the presets that have a solver to choose."""
    if not THOROUGH:
        return [("full", "cg", "float64"), ("pump", "schulz", "float32")]
    presets = [name for name in PRESETS if configure(name).has("solver")]
    return list(itertools.product(presets, ("cg", "schulz"), ("float32", "float64")))


@pytest.mark.parametrize(("preset", "solver", "dtype"), variants())
def test_every_preset_solver_and_dtype(capsys, preset, solver, dtype):
    few = [] if THOROUGH else ["--samples", 200 if preset in ("pump", "cgm") else 12]
    assert verified(capsys, "--preset", preset, "--solver", solver, "--dtype", dtype, *few)


@pytest.mark.parametrize("flags", ["", "--preset cgm", "--P 60 --Mu 29 --Md 19"])
def test_real_records(capsys, flags):
    records = sorted(shared("data/real").glob("*_*.csv"))
    for record in records if THOROUGH else records[:1]:
        few = [] if THOROUGH else ["--samples", 150]
        assert verified(capsys, *flags.split(), "--record", record, *few)


def random_config(random):
    def pick(*options):
        return options[random.integers(len(options))]

    while True:
        settings = {
            "step_minutes": pick(1, 5, 7, 15, 20, 60),
            "correlations": pick("exact", "exact", "toeplitz"),
            "P": pick(None, int(random.integers(1, 14))),
            "Mu": int(random.integers(0, 14)),
            "Md": int(random.integers(0, 14)),
            "basis": pick(None, int(random.integers(1, 13))),
            "stages": int(random.integers(4, 11)),
            "whitener": pick(True, False),
            "harmonics": int(random.integers(3)),
            "solver": pick("cg", "schulz", "rls"),
            "schulz_start": pick("standard", "recursive"),
            "iterations": int(random.integers(1, 6)),
            "dtype": pick("float32", "float64"),
            "forgetting": pick(1.0, 0.999, 0.97),
            "alpha": pick(0.0, 0.3, 5.0),
            "beta": pick(0.0, 0.0, 0.01),
            "prior": pick("default", "paper"),
            "prefix": pick("glucofir", "x", "Dev_2"),
        }
        if random.random() < 0.5:
            settings |= {"whitener": True, "correlations": "exact", "basis": 5}
        try:
            return configure("full", **settings)
        except InputError:
            continue


# 218 has an odd number of stages, whose padding holds zeros of either sign.
@pytest.mark.parametrize("seed", range(240) if THOROUGH else [*range(8), 218])
def test_random_configurations_compilers_and_flags(seed):
    cc, level = ("gcc", "clang")[seed % 2], ("-O0", "-O2", "-O3 -march=native")[seed % 3]
    need(cc)
    random = np.random.default_rng(seed)
    build = build_for(random_config(random))
    samples = random_samples(build.plan, build.plan.pause_steps + 80, seed)
    samples["number"] += 2**32 - 30
    samples["number"][-25:] += random.integers(1, 5000, dtype=np.uint32)
    samples["flags"][-35:-32] = Flag.NEW_SENSOR, Flag.NO_CARBS, Flag.NO_INSULIN
    # Without -std=c99, GCC fuses multiplies and adds unless the source stops it.
    dialect = STRICT if seed % 4 < 2 else STRICT.replace("-std=c99", "")
    compact = " -DGLUCOFIR_COMPACT" if seed % 5 == 0 else ""
    flags = f"{dialect} {level}{compact}".replace("GLUCOFIR", build.prefix.upper())
    result = verify(build, PROFILE, samples, cc, flags)
    assert result.passed, (result, build.plan.config.as_dict())


@pytest.mark.parametrize(
    ("written", "reordered", "place"),
    [
        (
            "(sums[0] + sums[1]) + (sums[2] + sums[3])",
            "sums[0] + sums[1] + sums[2] + sums[3]",
            "state",
        ),
        ("0.5f * (root + (x / root))", "0.5f * ((root * root + x) / root)", "summary"),
    ],
)
def test_one_reordered_operation_is_caught_and_located(written, reordered, place):
    need("cc")
    build = build_for(configure())
    assert written in build.source
    altered = replace(build, source=build.source.replace(written, reordered))
    result = verify(altered, PROFILE, random_samples(build.plan, 200))
    assert result.mismatches > 0
    pattern = rf"sample \d+, {place}\.\S+: reference (0x\w{{8}}), C (?!\1)0x\w{{8}}"
    assert re.fullmatch(pattern, str(result.first_mismatch))


def test_a_missing_compiler_gives_the_line_that_installs_it(capsys):
    status, _, error = run_command(capsys, "verify", "--samples", 5, "--cc", "no-such-cc")
    assert status == 2
    assert "apt-get install gcc" in error
