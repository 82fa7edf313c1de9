"""Under any compiler and flags, a build gives the reference's bits or says why it will not compile.

A seeded sample of the cells runs by default, and all of them with GLUCOFIR_THOROUGH=1.
"""

import functools
import itertools
import os
import random
import subprocess
from pathlib import Path
from typing import NamedTuple

import pytest
from assurance.fuzz import fuzzed
from assurance.programs import compile_program
from support import need, random_samples

from glucofir.codegen.assurance.fuzz import Fuzzer
from glucofir.codegen.build import build_for
from glucofir.firmware_harness.measuring.comparison import compare_bits
from glucofir.firmware_harness.running.toolchain import CompileError
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import Profile

pytestmark = pytest.mark.slow

LEVELS = ("-O0", "-Og", "-O1", "-O2", "-O3", "-Os", "-Ofast")
FLOAT_ABIS = {"host": [""], "m0": [""], "m4f": ["hard", "softfp"], "m55": ["hard", "softfp"]}
SMALL_PRESETS = ("cgm", "pump", "tiny")
OPTIONS = ("", "", "-DGLUCOFIR_FAST", "-DGLUCOFIR_COMPACT")
SAMPLES = 64  # past the first pause, and into the forecast's learning
CELLS_A_PAIR = 2  # of target and compiler, by default
REFUSAL = "Fast math changes the results"


class Cell(NamedTuple):
    target: str
    compiler: str
    preset: str
    flags: tuple[str, ...]
    flush_to_zero: bool

    def __str__(self):
        words = [self.target, self.compiler, self.preset, *self.flags]
        return " ".join(words + ["flushed"] * self.flush_to_zero)


def all_cells(target, compiler):
    """Every mix of the flags. The presets and glucofir's own options are dealt out among them."""
    chance = random.Random(f"{target} {compiler}")
    flushing = [False] if target == "m0" else [False, True]
    mixes = itertools.product(
        LEVELS, ("", "-flto"), ("", "-funroll-loops"), FLOAT_ABIS[target], flushing
    )
    for level, lto, unrolling, abi, flushed in mixes:
        flags = (level, lto, unrolling, abi and f"-mfloat-abi={abi}", chance.choice(OPTIONS))
        preset = chance.choice(SMALL_PRESETS)
        yield Cell(target, compiler, preset, tuple(filter(None, flags)), flushed)


def chosen_cells():
    chance = random.Random(0)
    for pair in itertools.product(FLOAT_ABIS, ("gcc", "clang")):
        cells = list(all_cells(*pair))
        thorough = os.environ.get("GLUCOFIR_THOROUGH")
        yield from cells if thorough else chance.sample(cells, CELLS_A_PAIR)


FOUND_WRONG = [
    Cell("m55", "gcc", "pump", ("-O2", "-funroll-loops"), False),  # a load passed a store
    Cell("m4f", "gcc", "cgm", ("-Ofast",), False),  # as some Arduino cores build
    Cell("m4f", "gcc", "cgm", ("-Os", "-flto", "-mfloat-abi=softfp"), True),
    Cell("m4f", "gcc", "cgm", ("-O2", "-DGLUCOFIR_COMPACT"), False),  # an asm ran out of registers
]


class SparingTheState(Fuzzer):
    """Damage can put a subnormal number in the state, which no call does."""

    def spoil(self, structs):
        if structs.dtype != self.plan.state_dtype:
            super().spoil(structs)


@functools.cache
def script_for(preset, flush_to_zero):
    if flush_to_zero:
        return SparingTheState(build_for(resolve(preset)).plan, seed=1).run(2000)
    return fuzzed(preset)


def check_on_host(cell, build, folder):
    flushing = ("-include", str(Path(__file__).with_name("flush_to_zero.h"))) * cell.flush_to_zero
    width = "compact" if "-DGLUCOFIR_COMPACT" in cell.flags else "scalar"
    command = (cell.compiler, *cell.flags, *flushing)
    program = compile_program(folder, build, "replay", command, width)
    script_for(cell.preset, cell.flush_to_zero).check(program)


def check_on_board(cell, build):
    need("arm-none-eabi-gcc", "qemu-system-arm")
    samples = random_samples(build.plan, SAMPLES)
    for row, field in enumerate(("glucose_mmol", "insulin_u", "carbs_g"), start=SAMPLES - 3):
        samples[field][row], samples["flags"][row] = float("nan"), 0  # which must be refused
    bits = compare_bits(
        build,
        cell.target,
        Profile(40, 0.9, 7),
        samples,
        cc="clang" if cell.compiler == "clang" else None,
        cflags=cell.flags,
        flush_to_zero=cell.flush_to_zero,
    )
    assert bits.passed, bits


@pytest.mark.parametrize("cell", [*FOUND_WRONG, *chosen_cells()], ids=str)
def test_a_cell_gives_the_bits_or_its_cause(cell, tmp_path, capfd):
    need(cell.compiler)
    build = build_for(resolve(cell.preset))
    try:
        if cell.target == "host":
            check_on_host(cell, build, tmp_path)
        else:
            check_on_board(cell, build)
    except (CompileError, subprocess.CalledProcessError) as error:
        assert cell.flags[0] == "-Ofast", error
        assert cell.compiler == "clang" or cell.target == "host", error
        assert REFUSAL in f"{error}{capfd.readouterr().err}"
