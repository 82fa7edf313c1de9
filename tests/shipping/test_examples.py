"""The program in examples/, built by its own CMake file, which calls `generate`."""

import re
import shutil
import struct

import numpy as np
import pytest
from support import ROOT, run_command

from glucofir.codegen.build import load_build
from glucofir.codegen.journal.compiled import CompiledJournal
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.running.emulator import run_image
from glucofir.pyref.api import storage
from glucofir.pyref.interface import Flag
from glucofir.pyref.journal.log import read_log
from glucofir.pyref.journal.playing import play

pytestmark = pytest.mark.slow

EXAMPLES = ROOT / "examples"
STRICT = "-DCMAKE_C_FLAGS=-O1 -std=c99 -Wall -Wextra -Wconversion -pedantic -Werror"
SLOT_BYTES = 8192
FIRST_BOOT, SECOND_BOOT = (
    block.splitlines()
    for block in re.findall(r"```text\n(.*?)```", (EXAMPLES / "README.md").read_text(), re.DOTALL)
)


@pytest.fixture(scope="module")
def host(cmake, tmp_path_factory):
    return cmake(EXAMPLES, tmp_path_factory.mktemp("host"), STRICT)


@pytest.fixture(scope="module")
def two_boots(host, run, tmp_path_factory):
    folder = tmp_path_factory.mktemp("device")
    boot_twice(lambda: run(host / "application", cwd=folder))
    return folder


def boot_twice(boot):
    assert boot().splitlines() == FIRST_BOOT
    assert boot().splitlines()[: len(SECOND_BOOT)] == SECOND_BOOT


def slots(folder):
    """The newest first."""
    flash = (folder / "board.bin").read_bytes()
    both = [flash[at : at + SLOT_BYTES] for at in (0, SLOT_BYTES)]
    return sorted(both, key=lambda slot: -struct.unpack_from("<i", slot, SLOT_BYTES - 12)[0])


def replayed(build, folder):
    return play(CompiledJournal(load_build(build / "estimator")), read_log(folder / "events.csv"))


def test_no_mishap_costs_a_sample(host, two_boots):
    played = replayed(host, two_boots)
    assert slots(two_boots)[0].startswith(played.saved)
    samples = played.samples
    assert len(samples) == 10 * 288 + 1  # the last reading's step is hurried
    assert set(np.diff(samples["number"])) == {1}
    assert [flags for flags in samples["flags"][1:] if flags] == [Flag.CALIBRATION]
    meals = samples["carbs_g"][samples["carbs_g"] > 0]
    assert (len(meals), meals.min() >= 30) == (30, True)


def test_the_log_that_a_board_writes_replays_to_its_saved_blob(
    arm_tools, cmake, two_boots, tmp_path, capsys
):
    toolchain = ["--toolchain", ROOT / "cmake" / "arm-none-eabi.cmake", "-DGLUCOFIR_BOARD=m4f"]
    build = cmake(EXAMPLES, tmp_path, *toolchain, "-DCMAKE_BUILD_TYPE=MinSizeRel")

    def boot():
        done = run_image(BOARDS["m4f"], build / "application", build, 300)
        assert done.status == 0
        return done.output

    boot_twice(boot)
    assert slots(build) == slots(two_boots)
    saved = replayed(build, build).saved
    assert saved and slots(build)[0].startswith(saved)

    state = tmp_path / "replayed.bin"
    words = ("replay", build / "events.csv", "--dir", build / "estimator", "--state", state)
    assert run_command(capsys, *words)[0] == 0
    assert state.read_bytes() == saved


@pytest.mark.parametrize("spoiled", [[], [0], [0, 1]])
def test_the_newest_whole_slot_is_restored(host, run, two_boots, tmp_path, spoiled):
    flash = bytearray((two_boots / "board.bin").read_bytes())
    newest = flash.index(slots(two_boots)[0]) // SLOT_BYTES
    for rank in spoiled:
        flash[(newest + rank) % 2 * SLOT_BYTES + 100] ^= 1
    (tmp_path / "board.bin").write_bytes(flash)
    expected = f"restoring slot {(newest + len(spoiled)) % 2}" if len(spoiled) < 2 else "starting"
    assert run(host / "application", cwd=tmp_path).startswith(expected)


def test_a_changed_configuration_is_regenerated_and_adopts_the_old_state(
    cmake, run, two_boots, tmp_path
):
    source = shutil.copytree(EXAMPLES, tmp_path / "source")
    build = tmp_path / "build"
    run("cmake", "-S", source, "-B", build, f"{STRICT} -mgeneral-regs-only")  # refuses any float
    shutil.copy(two_boots / "board.bin", build)
    old = storage.unpack(slots(build)[0])

    (source / "estimator.toml").write_text('preset = "tiny"\njournal = true\n')
    run("cmake", "--build", build, "--target", "application")
    printed = run(build / "application", cwd=build)
    assert "adopting what another build left" in printed
    assert re.search(r"in 30 minutes, \d{2,3} mg/dL", printed)
    fingerprints = {storage.unpack(slot).fingerprint for slot in slots(build)}
    assert fingerprints == {load_build(build / "estimator").plan.fingerprint} != {old.fingerprint}

    (source / "estimator.toml").write_text("basis = -1\n")
    assert "basis" in run("cmake", "--build", build, status=2)
