"""What a firmware project relies on: saved states, a lone object, the stack bounds and CMake."""

import runpy
import subprocess
from pathlib import Path

import numpy as np
import pytest
from support import ROOT, need

from glucofir.firmware_harness.running.engine import OnBoard
from glucofir.firmware_harness.running.firmware import built
from glucofir.firmware_harness.running.toolchain import run_tool
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import Dose, Status
from glucofir.pyref.presets import PRESETS

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

SWEEP = runpy.run_path(str(Path(__file__).with_name("stack_sweep.py")))


def test_a_run_handed_from_board_to_board_equals_an_unbroken_one(life):
    build, profile, samples = life("cgm", 100)
    unbroken = Reference(build.plan, profile)
    unbroken.run(samples)
    blob = None
    for board, part in zip(("m4f", "m0", "rv32imafc"), np.split(samples, [57, 83]), strict=True):
        with built(build, board) as firmware:
            engine = OnBoard(firmware, build.plan, None if blob else profile)
            if blob:
                assert engine.restore(blob[:-1]) == Status.CORRUPT
                assert engine.restore(blob) == Status.OK
            assert len(engine.trace(part, [])[0]) == len(part)
            blob, outlook = engine.save(), engine.forecast([Dose(0, 2.0, 30.0)])
    assert engine.state_bytes() == unbroken.state_bytes()
    assert (blob, outlook) == (unbroken.save(), unbroken.forecast([Dose(0, 2.0, 30.0)]))


@pytest.mark.parametrize(("name", "board", "level"), SWEEP["SOME"])
def test_other_builds_keep_the_stack_bounds_and_need_no_library(name, board, level):
    build = SWEEP["build_of"](name)
    with SWEEP["compiled"](build, board, level) as firmware:
        tools = firmware.board.architecture
        listing = run_tool([tools.tool("nm"), "-uj", firmware.objects[0]])
        assert firmware.sizes_of(list(firmware.symbols)).static_ram_bytes == 0
    for call, bound in build.plan.stack.items():
        assert firmware.stack.bytes_by_call[call] <= bound, call
    libgcc = run_tool([tools.gcc, *firmware.board.flags, "-print-libgcc-file-name"]).strip()
    helpers = run_tool([tools.tool("nm"), "-gj", "--defined-only", libgcc]).split()
    assert "memset" in listing
    assert set(listing.split()) <= {"memcpy", "memset", "memmove", *helpers}


@pytest.mark.parametrize(
    ("toolchain", "board"),
    [(None, None), ("arm-none-eabi", "m0"), ("riscv64-unknown-elf", "rv32imc")],
)
def test_ctest_runs_the_presets(tmp_path, toolchain, board):
    need("cmake", "make", "cc")
    options = ["--toolchain", ROOT / f"cmake/{toolchain}.cmake", f"-DGLUCOFIR_BOARD={board}"]
    options = [*options, "-DGLUCOFIR_PRESETS=cgm"] if board else ["-DCMAKE_BUILD_TYPE=Debug"]
    for words in (
        ["cmake", "-S", ROOT, "-B", tmp_path, *options],
        ["cmake", "--build", tmp_path],
        ["ctest", "--test-dir", tmp_path],
    ):
        done = subprocess.run(words, capture_output=True, text=True)
        assert done.returncode == 0, done.stdout + done.stderr
    assert f"0 tests failed out of {1 if board else len(PRESETS)}" in done.stdout
