import functools
import json
from pathlib import Path

import numpy as np
import pytest
from support import need, run_command

from glucofir.cli import run_options
from glucofir.codegen.build import build_for
from glucofir.firmware_harness.boards import ARCHITECTURES, BOARDS
from glucofir.firmware_harness.cortex_m import CORTEX_M
from glucofir.firmware_harness.measuring import measure, step_cost
from glucofir.firmware_harness.running import image
from glucofir.firmware_harness.running.elf import public_functions
from glucofir.firmware_harness.running.image import compile_object
from glucofir.firmware_harness.running.monitor import Monitor
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import Flag, Profile

OBJECTS = {}
SIMULATED = functools.cache(run_options.simulated_record)


def pytest_addoption(parser):
    parser.addoption(
        "--refresh-counts",
        action="store_true",
        help="run every preset on every board, and rewrite instruction_counts.json (not with -n)",
    )


@pytest.fixture(scope="session")
def life():
    """Makes a build, a profile and samples. A long run ends with every kind of mishap."""

    @functools.cache
    def make(preset, count, **overrides):
        build = build_for(resolve(preset, **overrides))
        random, step = np.random.default_rng(5), build.plan.config.step_minutes
        index = np.arange(count)
        samples = np.zeros(count, build.plan.sample_dtype)
        samples["number"] = index
        samples["glucose_mmol"] = 8 + 4 * np.sin(index / 9) + random.normal(0, 0.2, count)
        samples["insulin_u"] = random.uniform(0, 0.2, count) + 3 * (index % 17 == 0)
        samples["carbs_g"] = random.uniform(10, 60, count) * (index % 13 == 0)
        if count >= 40:
            samples["flags"][-12:-8] = [Flag.NO_GLUCOSE, Flag.NEW_SENSOR, 0, Flag.NO_INSULIN]
            samples["number"][-6:] += 4095
            samples["number"][-4:] += 1
        samples["minute_of_day"] = samples["number"] * step % 1440
        return build, Profile(40.0, 0.8, 7.0), samples

    return make


@pytest.fixture(scope="module", autouse=True)
def shared_work():
    """Tests that compile the same files alike, or simulate the same day, do so once."""
    compile_afresh = image.compile_object

    def compile_once(source, board, output, cc=None, cflags=()):
        texts = [path.read_bytes() for path in (source, *sorted(source.parent.glob("*.h")))]
        key = (source.name, output.name, board.flags, cc, *cflags, *texts)
        if key not in OBJECTS:
            compile_afresh(source, board, output, cc, cflags)
            paths = [output, output.with_suffix(".ci"), output.with_suffix(".su")]
            OBJECTS[key] = {path.name: path.read_bytes() for path in paths if path.exists()}
        for name, data in OBJECTS[key].items():
            Path(output.parent, name).write_bytes(data)
        return output

    with pytest.MonkeyPatch.context() as patch:
        patch.setattr(image, "compile_object", compile_once)
        patch.setattr(run_options, "simulated_record", SIMULATED)
        yield


@pytest.fixture
def command(board_tools, capsys, monkeypatch):
    """Runs the command line: its status, its output (parsed, with --json) and its errors.

    Tracing is dear, so it traces two steps, and other calls only if asked.
    """
    monkeypatch.setattr(step_cost, "MOST_TRACED_STEPS", 2)

    def run(*words, trace_calls=False):
        with monkeypatch.context() as patch:
            if not trace_calls:
                patch.setattr(measure, "model_calls", lambda *_: {})
            status, out, err = run_command(capsys, *words)
        return status, json.loads(out) if "--json" in words and out else out, err

    return run


@pytest.fixture(scope="session")
def board_tools():
    for architecture in ARCHITECTURES.values():
        need(architecture.gcc, architecture.qemu)


@pytest.fixture
def monitor_with(board_tools, tmp_path):
    """Makes a board's monitor around some C, or around routines given as {name: assembly}."""

    def make(board, code, **options):
        board = BOARDS.get(board, board)
        if isinstance(code, dict):
            source = tmp_path / "code.s"
            routines = (
                f".balign 16\n.global {name}\n.type {name}, %function\n{name}:\n{text}\n"
                for name, text in code.items()
            )
            syntax = ".syntax unified\n" if board.architecture is CORTEX_M else ""
            source.write_text(f"{syntax}.text\n{''.join(routines)}")
        else:
            source = tmp_path / "code.c"
            source.write_text(code)
        output = compile_object(source, board, tmp_path / "code.o")
        return Monitor(board, [output], public_functions(output), tmp_path, **options)

    return make
