"""The presets on the boards that hold them: their bits, their cost and their stack.

By default every preset and every board runs at least once. GLUCOFIR_THOROUGH=1 runs every pair.
"""

import functools
import json
import re
import sys
from pathlib import Path

import pytest
from support import THOROUGH

from glucofir.base.errors import InputError
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring import measure as measure_module
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.firmware_harness.running import monitor
from glucofir.pyref.presets import PRESETS

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

COUNTS = Path(__file__).with_name("instruction_counts.json")
EVERY_PAIR = THOROUGH or "--refresh-counts" in sys.argv
INTEGER = ("tiny", "sensor")
HEAVY = {"full": 2, "paper": 1}  # their samples; 16 KB of RAM do not hold their states
SOME = [
    ("cgm", "m0"),
    ("cgm", "m3"),
    ("cgm", "m4f"),
    ("cgm", "rv32imafc"),
    ("pump", "m4f"),
    ("pump", "m55"),
    ("full", "m33"),
    ("paper", "m7"),
    ("tiny", "m0plus"),
    ("tiny", "rv32imc"),
    ("sensor", "m0"),
]
CASES = [
    (preset, board)
    for preset in PRESETS
    for board in BOARDS
    if not (preset in HEAVY and board.startswith("m0")) and (EVERY_PAIR or (preset, board) in SOME)
]
each_case = pytest.mark.parametrize(("preset", "board"), CASES)
SLOWER, FASTER = 1.02, 0.9  # than the recorded count, which is then out of date


@pytest.fixture(scope="module")
def measured(life):
    @functools.cache
    def run(preset, board, cflags=None):
        job = life(preset, HEAVY.get(preset, 100))
        with pytest.MonkeyPatch.context() as patch:
            if preset in HEAVY:
                patch.setattr(measure_module, "QUICK_INSTRUCTIONS", 0)
            if preset in HEAVY or (preset not in INTEGER and not BOARDS[board].has_fpu):
                patch.setattr(monitor, "LOG_LIMIT_BYTES", 3_000_000)
            return measure(
                job[0], board, *job[1:], cflags=cflags, traced_steps=1, call_cycles=False
            )

    return run


@each_case
def test_every_call_keeps_its_bits_stack_and_speed(measured, life, request, preset, board):
    """One test, so that workers do not each repeat the run."""
    result = measured(preset, board)
    assert (result.mismatches, result.first_mismatch) == (0, None)
    not_run = {name for name, call in result.calls.items() if call.instructions is None}
    assert not_run <= ({"selftest"} if preset in HEAVY else set())
    assert (result.cycles is None) == (board == "rv32imafc")
    assert bool(result.helpers.soft_float) == (preset not in INTEGER and not BOARDS[board].has_fpu)
    check_stack(result, life(preset, 1)[0].header, promised_here=board.startswith("m"))
    check_count(result, preset, request.config.getoption("--refresh-counts", False))


def check_stack(result, header, promised_here):
    promised = re.findall(r"Stack: (\d+) bytes. \*/\n\w+ glucofir_(\w+)", header)
    assert {name for _, name in promised} == set(result.calls)
    for bound, name in promised:
        call = result.calls[name]
        assert (call.stack_bytes or 0) <= call.worst_stack_bytes, name
        assert call.worst_stack_bytes <= int(bound) or not promised_here, name
    # A step's bound includes the restart after a fault, which no sample here causes.
    deepest_seen = max(call.stack_bytes or 0 for call in result.calls.values())
    assert deepest_seen > 0.8 * result.worst_stack_bytes


def check_count(result, preset, refresh):
    table, count = json.loads(COUNTS.read_text()), result.instructions.max
    if refresh:
        table = {key: table[key] for key in table if key in ("compilers", *PRESETS)}
        table["compilers"] = sorted({*table["compilers"], result.compiler})
        table.setdefault(preset, {})[result.board] = count
        COUNTS.write_text(json.dumps(table, indent=2) + "\n")
    least, most = (FASTER, SLOWER) if result.compiler in table["compilers"] else (0, 1.2)
    advice = "if that is meant, run: pytest tests/firmware/test_presets.py --refresh-counts"
    assert least <= count / table[preset][result.board] <= most, advice


@pytest.mark.skipif(not EVERY_PAIR, reason="set GLUCOFIR_THOROUGH=1")
@pytest.mark.parametrize(("preset", "share"), [("full", 1 / 2), ("pump", 2 / 3)])
def test_helium_saves_instructions(measured, preset, share):
    scalar = measured(preset, "m55", "-mcpu=cortex-m55+nomve")
    assert scalar.mismatches == 0
    assert measured(preset, "m55").instructions.max <= share * scalar.instructions.max


def test_a_build_too_large_for_the_board_is_refused_with_both_sizes(life):
    build, profile, samples = life("full", 1, P=31, Mu=30, Md=30)
    with pytest.raises(InputError, match="and board m0 has 16,384") as refusal:
        measure(build, "m0", profile, samples, cflags="-O0")
    needed = int(re.search(r"needs ([\d,]+) bytes of RAM", str(refusal.value))[1].replace(",", ""))
    assert 0 < needed - build.plan.state_dtype.itemsize < 16_384
