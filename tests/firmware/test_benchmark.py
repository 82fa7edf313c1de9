"""The rivals compute what they should, and glucofir costs less."""

import os
from dataclasses import replace
from types import SimpleNamespace

import pytest
from support import THOROUGH

from glucofir.base.errors import ToolError
from glucofir.firmware_harness.benchmark import study
from glucofir.firmware_harness.benchmark.libraries import CMSIS, EMLEARN, cmsis_functions
from glucofir.firmware_harness.benchmark.networks import network_entries
from glucofir.firmware_harness.benchmark.twins import reading_entries, twin_of
from glucofir.firmware_harness.boards import BOARDS

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

SMALL = {"P": 9, "Mu": 4, "Md": 2}
READINGS = [("--P", 15, "m4f")]
if THOROUGH:
    READINGS += [("--P", 60, "m4f"), ("--preset", "pump", "m4f"), ("--preset", "tiny", "m0")]


@pytest.fixture(scope="module")
def libraries():
    try:
        for library in (CMSIS, EMLEARN):
            if not library.cached.exists():
                library.download()
    except ToolError as error:
        (pytest.fail if os.environ.get("CI") else pytest.skip)(str(error))


@pytest.fixture
def race(command, libraries):
    """Each method's best cost. The command fails if any results are wrong."""

    def run(*words):
        status, result, errors = command("benchmark", *words, "--json")
        assert status == 0, errors
        rows = sorted(result["rows"], key=lambda row: -row["cost"]["cycles"])
        return {row["method"]: SimpleNamespace(**row["cost"]) for row in rows}

    return run


@pytest.mark.parametrize(
    ("preset", "settings"), [("pump", {}), ("pump", {"P": 3}), ("paper", SMALL), ("tiny", {})]
)
def test_a_twin_keeps_none_of_the_kernels_that_it_replaces(life, preset, settings):
    """A renamed block would otherwise leave a twin quietly running glucofir's own code."""
    twin = twin_of(life(preset, 1, **settings)[0].plan)
    assert len(cmsis_functions(twin)) >= 2
    for own in ("tile_at", "SNAP)", "no-fast-math"):
        assert own not in twin.source


def test_a_rival_is_shown_at_the_best_flags_under_which_it_agrees(life, monkeypatch):
    def cost(entry, board, roots, flags):
        return SimpleNamespace(work=int(flags[2:]), agrees=flags != "-O0")

    monkeypatch.setattr(study, "cost_of", cost)
    monkeypatch.setattr(study, "candidates", lambda board, entry: ["-O3", "-O0", "-O2", "-O1"])
    own, twin = reading_entries(*life("cgm", 1))
    assert [row.flags for row in study.rows_of(twin, BOARDS["m0"], {})] == ["-O1"]
    assert [row.flags for row in study.rows_of(own, BOARDS["m0"], {})] == ["-O1", "-O2"]


@pytest.mark.parametrize(("flag", "value", "board"), READINGS)
def test_a_reading_costs_less_than_its_twins(race, flag, value, board):
    flags = [] if THOROUGH else ["--cflags=-O2 -flto -ffp-contract=off"]
    samples = 30 if flag == "--P" else 60  # until learning starts, a twin may have the same bits
    costs = race("--job", "reading", flag, value, "--board", board, "--samples", samples, *flags)
    own, (twin,) = costs.pop("glucofir"), costs.values()
    assert own.difference == 0 < twin.difference
    assert own.cycles < twin.cycles
    assert own.ram_bytes < twin.ram_bytes


@pytest.mark.parametrize(("preset", "board"), [("pump", "m4f"), ("tiny", "m0")])
def test_the_networks_take_under_half_the_cycles_of_floats(race, preset, board):
    costs = race("--job", "networks", "--preset", preset, "--board", board)
    own = costs.pop("glucofir")
    assert set(costs) == {"emlearn", "cmsis-f32", "cmsis-q15"}
    assert 2 * own.cycles < min(costs["emlearn"].cycles, costs["cmsis-f32"].cycles)
    assert max(own.difference, costs["cmsis-q15"].difference) < 0.01
    assert costs["emlearn"].difference < 1e-6


def test_a_rival_that_goes_astray_is_caught(life, libraries, tmp_path):
    roots = {CMSIS: CMSIS.unpack(CMSIS.cached, tmp_path)}
    job = life("cgm", 80)
    twin, network = list(reading_entries(*job))[-1], list(network_entries(job[0]))[-1]
    for entry, right, wrong in (
        (twin, "y[i] + (factor * x[i])", "y[i] + (0.5f * factor * x[i])"),
        (network, " + biases[i]", " - biases[i]"),
    ):
        assert right in entry.sources.source
        sources = replace(entry.sources, source=entry.sources.source.replace(right, wrong))
        assert not study.cost_of(
            replace(entry, sources=sources), BOARDS["m4f"], roots, "-O0"
        ).agrees


def test_a_board_without_timings_has_instructions_and_one_too_small_is_named(command):
    words = ["--P", 30, "--method", "glucofir", "--samples", 2, "--cflags=-O0"]
    status, text, _ = command("benchmark", "--board", "m0", "rv32imafc", *words)
    assert status == 0
    assert "Too large for this board: P = 30, glucofir." in text
    instructions, cycles = text.splitlines()[-1].split("|")[4:6]
    assert (int(instructions.replace(",", "")) > 77**2, cycles.strip()) == (True, "")


def test_a_race_without_an_entry_is_refused(command):
    status, _, error = command("benchmark", "--P", 3, "--job", "networks")
    assert (status, "none of those applies to P = 3" in error) == (2, True)


@pytest.mark.parametrize("library", ["cmsis", "emlearn"])
def test_another_archive_is_refused(command, tmp_path, library):
    (other := tmp_path / "other").write_bytes(b"not it")
    method = {"cmsis": "cmsis-f32", "emlearn": "emlearn"}[library]
    status, _, error = command("benchmark", "--method", method, f"--{library}", other)
    assert (status, "its checksum differs" in error) == (2, True)
