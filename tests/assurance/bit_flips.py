"""Seeded bit flips in a live state, under AddressSanitizer and UndefinedBehaviorSanitizer.

PYTHONPATH=tests python -m assurance.bit_flips
"""

import struct
import tempfile
from pathlib import Path

import numpy as np
from assurance.programs import EVERY_BUILD, build_named, compile_program

from glucofir.codegen.assurance.programs import SANITIZED, run_program
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.studies.endurance import PROFILE, months

LEARNERS = [name for name in EVERY_BUILD if name != "sensor"]
FLIPS = 1000
MOMENTS = 25  # in a person's second month
STEPS = 64
OUTCOME = np.dtype(
    [("noticed_after", "<u4"), ("non_finite", "<u4"), ("forecast", "<f4"), ("size", "<f4")]
)
HARMLESS_FORECAST_MMOL = 0.1
HARMLESS_SIZE = 0.01


def flip_bits(folder, preset, flips=FLIPS, **settings):
    """An outcome for each flip."""
    build, random = build_named(preset, **settings), np.random.default_rng(3)
    api, each = build.plan.api, flips // MOMENTS
    first, second = months("ordinary", 2, build.plan.config.step_minutes, seed=3)
    estimator = Compiled(build, PROFILE)
    estimator.trace(first, [])
    given, bits = b"", 8 * len(estimator.state_bytes())
    for samples in np.array_split(second, MOMENTS):
        given += struct.pack("<I", each) + estimator.state_bytes()
        given += api.encode_samples(samples[:STEPS]).tobytes()
        given += random.integers(bits, size=each, dtype="<u4").tobytes()
        estimator.trace(samples, [])
    program = compile_program(folder, build, "flips", SANITIZED)
    return np.frombuffer(run_program(program, given), OUTCOME)


def shares(outcomes):
    """Reported by a step; unreported and harmless; unreported and not."""
    noticed = outcomes["noticed_after"] > 0
    small = (outcomes["forecast"] < HARMLESS_FORECAST_MMOL) & (outcomes["size"] < HARMLESS_SIZE)
    return noticed.mean(), (~noticed & small).mean(), (~noticed & ~small).mean()


if __name__ == "__main__":
    print("| build | flips | non-finite outputs | reported | silent, small | silent, larger |")
    print("|---|--:|--:|--:|--:|--:|")
    for preset in LEARNERS:
        with tempfile.TemporaryDirectory() as folder:
            outcomes = flip_bits(Path(folder), preset, guard=False)
        cells = (f"`{preset}`", len(outcomes), outcomes["non_finite"].sum(), *shares(outcomes))
        print("| {} | {:,} | {} | {:.1%} | {:.1%} | {:.1%} |".format(*cells))
