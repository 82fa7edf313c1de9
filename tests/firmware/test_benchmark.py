"""The twins give the estimates that they should, and glucofir costs less."""

import os
from dataclasses import replace
from types import SimpleNamespace

import pytest

from glucofir.base.errors import ToolError
from glucofir.firmware_harness.benchmark import cmsis
from glucofir.firmware_harness.benchmark.flags import SMALLEST
from glucofir.firmware_harness.benchmark.study import Benchmark
from glucofir.firmware_harness.benchmark.twins import ON_CMSIS, methods_for, twin
from glucofir.firmware_harness.boards import BOARDS
from glucofir.pyref.presets import PRESETS

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

SMALL = {"P": 9, "Mu": 4, "Md": 2, "iterations": 30}
THOROUGH = bool(os.environ.get("GLUCOFIR_THOROUGH"))
RACES = [(p, b) for p in PRESETS if p != "tiny" for b in ("m4f", "m7", "m33", "m55")]
RACES.remove(("full", "m55"))  # which the twin wins, by fusing
RACES = RACES if THOROUGH else [("cgm", "m4f")]


@pytest.fixture(scope="module")
def archive():
    path = cmsis.cached_archive()
    try:
        if not path.exists():
            cmsis.download(path)
    except ToolError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))
    return path


@pytest.mark.parametrize("preset", PRESETS)
def test_a_twin_keeps_none_of_the_kernels_that_it_replaces(life, preset):
    """A renamed block would otherwise leave a twin quietly running glucofir's own code."""
    build = life(preset, 1, **(SMALL if preset in ("full", "paper") else {}))[0]
    for method in set(methods_for(build.plan)) & set(ON_CMSIS):
        sources = twin(build, method).sources
        assert cmsis.functions_in(sources), method
        for own in ("tile_at", "SNAP)", "no-fast-math"):
            assert own not in sources.source, (method, own)


def test_a_method_comes_first_at_the_best_flags_under_which_it_agrees(life, monkeypatch):
    def cost(self, method, board, flags):
        cycles = 100 - 30 * ("-flto" in flags) - 10 * ("-O3" in flags) + 50 * (flags == SMALLEST)
        return SimpleNamespace(work=cycles, agrees=cycles > 60)

    monkeypatch.setattr(Benchmark, "cost", cost)
    rows = list(Benchmark(*life("cgm", 1)).rows([BOARDS["m0"]], ["cmsis"]))
    assert [row.cost.work for row in rows] == [70, 90, 150]
    assert rows[0].flags == "-O2 -flto"


@pytest.mark.parametrize(("preset", "board"), RACES)
def test_these_presets_stay_ahead_of_their_twins(command, archive, preset, board):
    words = ["--preset", preset, "--board", board, "--samples", 80, "--cmsis", archive, "--json"]
    words += ["--method", "glucofir", "cmsis-loops"]
    words += [] if THOROUGH else ["--cflags=-O2 -flto -ffp-contract=off"]
    status, result, _ = command("benchmark", *words)
    assert status == 0
    own, other = (
        next(row for row in result["rows"] if row["method"] == method)
        for method in ("glucofir", "cmsis-loops")
    )
    assert own["cost"]["difference"] == 0 < other["cost"]["difference"]
    assert 0 < own["floor"] < own["cost"]["cycles"] < other["cost"]["cycles"]
    assert "-O" in own["flags"]


def test_twins_with_lagged_instruments_agree_closely_once_converged(life, archive, tmp_path):
    benchmark = Benchmark(*life("full", 30, **SMALL), cmsis.unpack(archive, tmp_path))
    rows = benchmark.rows([BOARDS["m55"]], ["cmsis", "cholesky", "rls"], ["-O1"])
    assert [0 < row.cost.difference < 1e-3 for row in rows] == [True] * 3


def test_a_twin_that_goes_astray_is_caught(life):
    job = life("full", 60, **SMALL)
    right = twin(job[0], "rls")
    source = right.sources.source.replace("gain * error", "0.5f * gain * error")
    wrong = replace(right, sources=replace(right.sources, source=source))
    assert not Benchmark(*job).cost(wrong, BOARDS["m4f"], "-O2").agrees


def test_the_floor_grows_as_a_count_by_hand_says(life):
    """Each CG iteration is one product with H, two dots and three axpys, and two divides."""
    fewer, more = (
        Benchmark(*life("full", 2, **SMALL | {"iterations": count})).needed_operations()
        for count in (30, 31)
    )
    n = 8
    assert more["multiplies"] - fewer["multiplies"] == n * n + 5 * n
    assert more["divides"] - fewer["divides"] == 2


def test_a_board_without_timings_has_instructions_and_one_too_small_is_named(command):
    words = ["--preset", "cgm", "--method", "rls", "--samples", 2, "--cflags=-O2"]
    status, text, _ = command("benchmark", "--board", "m0", "rv32imafc", *words)
    assert status == 0
    assert "Too large for this board: cgm, RLS on every tap." in text
    instructions, cycles = text.splitlines()[-1].split("|")[5:7]
    assert (int(instructions.replace(",", "")) > 432**2, cycles.strip()) == (True, "")


def test_another_archive_is_refused(command, tmp_path):
    (tmp_path / "other.tar.gz").write_bytes(b"not it")
    status, _, error = command("benchmark", "--cmsis", tmp_path / "other.tar.gz")
    assert status == 2
    assert "its checksum differs" in error
