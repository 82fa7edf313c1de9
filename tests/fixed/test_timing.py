"""Constant time."""

import numpy as np
import pytest
from support import THOROUGH, need

from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.studies.endurance import PROFILE

pytestmark = pytest.mark.slow
SOME = [("m0", "-O2"), ("m0", "-Os"), ("m3", "-O2")]
CASES = [(board, flags) for board in BOARDS for flags in ("-O2", "-Os")] if THOROUGH else SOME


@pytest.fixture
def varied(month):
    """Past the first pause, and then with every flag, gaps, a slip, and doses out of range."""
    samples = month[96:196].copy()
    samples["flags"][60:92] = np.arange(32)
    samples["flags"][[54, 56, 58, 59]] = 32, 64, 128, 256
    for row, skipped in ((55, 1), (57, 3), (93, 40), (98, 100_000)):
        samples["number"][row:] += skipped
    samples["glucose_mmol"][[52, 53]] = 1, 40
    samples["insulin_u"][94:97], samples["carbs_g"][94:97] = 100, 500
    return samples


def run(build, board, samples, flags):
    need(BOARDS[board].architecture.tool("gcc"))
    return measure(build, board, PROFILE, samples, cflags=flags, call_cycles=False)


@pytest.mark.parametrize(("board", "flags"), CASES)
def test_every_accepted_sample_takes_the_same_cycles(tiny, varied, board, flags):
    result = run(tiny, board, varied, flags)
    assert result.mismatches == 0
    assert result.instructions.min == result.instructions.max
    assert result.cycles is None or result.cycles.min == result.cycles.max


@pytest.mark.parametrize("board", BOARDS if THOROUGH else ["m4f"])
def test_clang_gives_the_same_bits(tiny, varied, board):
    need("clang", BOARDS[board].architecture.tool("gcc"))
    assert measure(tiny, board, PROFILE, varied, cc="clang", call_cycles=False).mismatches == 0
