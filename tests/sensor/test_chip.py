"""`sensor` on emulated cores: its budgets, its constant time and its bits."""

import json

import numpy as np
import pytest
from sensor.wearers import build_of, samples_of
from support import THOROUGH, need, run_command

from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.pyref.fixed.sensor.plan import NO_PROFILE

pytestmark = pytest.mark.slow
SOME = [(5, "m0", "-Os"), (1, "m0plus", "-O2"), (15, "m4f", "-O2")]
EVERY = [(5, board, flags) for board in BOARDS for flags in ("-O2", "-Os")]


def measured(step_minutes, board, **options):
    """With each flag, gaps, a dive, and both ends of the range."""
    need(BOARDS[board].architecture.tool("gcc"))
    samples = samples_of(np.r_[200:40:-8, 18, 720, 90:110], step_minutes)
    samples["flags"][24:36:2] = 1, 8, 16, 32, 64, 25
    for row, skipped in ((5, 1), (9, 3), (37, 40), (40, 100_000)):
        samples["number"][row:] += skipped
    samples["glucose_mmol"] = samples["glucose_mmol"].clip(1, 40)
    return measure(build_of(step_minutes), board, NO_PROFILE, samples, **options)


@pytest.mark.parametrize(("step_minutes", "board", "flags"), SOME + EVERY * THOROUGH)
def test_every_step_takes_the_same_cycles(step_minutes, board, flags):
    result = measured(step_minutes, board, cflags=flags, call_cycles=False)
    assert result.mismatches == 0
    assert result.instructions.min == result.instructions.max
    assert result.cycles is None or result.cycles.min == result.cycles.max


@pytest.mark.parametrize("board", BOARDS if THOROUGH else ["m0"])
def test_clang_gives_the_same_bits(board):
    need("clang")
    assert measured(5, board, cc="clang", call_cycles=False).mismatches == 0


@pytest.mark.parametrize(("step_minutes", "flash"), [(5, 6000), (1, 6 * 1024)])
def test_it_keeps_its_budgets_on_a_cortex_m0(step_minutes, flash, capsys):
    need("arm-none-eabi-gcc")
    words = ("--preset", "sensor", "--board", "m0", "--samples", 20, "--json")
    limits = ("--calls", "init", "step", "forecast", "risk", "--max-flash", flash, "--max-ram", 512)
    status, out, _ = run_command(capsys, "measure", *words, *limits, "--step-minutes", step_minutes)
    assert status == 0
    assert json.loads(out)["reading"]["max_cycles"] <= 10_000
