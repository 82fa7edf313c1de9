"""What the emulator or the user's flags do to the harness is never blamed on the build's bits."""

import shlex
import shutil
import subprocess
from pathlib import Path

import pytest
from support import need

from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.running.emulator import command_for

pytestmark = [pytest.mark.usefixtures("board_tools"), pytest.mark.slow]

SMALL = ["--preset", "full", "--P", 3, "--Mu", 2, "--Md", 1, "--samples", 3]
QEMU = "qemu-system-arm"


@pytest.fixture
def wrap_qemu(tmp_path, monkeypatch):
    """Puts a shell script in QEMU's place. It finds the real one in $REAL."""

    def wrap(text):
        script = tmp_path / QEMU
        script.write_text(f"#!/bin/bash\nREAL={shlex.quote(shutil.which(QEMU))}\n{text}\n")
        script.chmod(0o755)
        monkeypatch.setenv("PATH", str(tmp_path), prepend=":")

    return wrap


def test_a_qemu_without_a_disassembler_gives_the_same_figures(command, wrap_qemu, tmp_path):
    """Ubuntu builds it so. On the M55, blocks hold instructions of both sizes, and Helium's."""
    need("cc")
    words = ["measure", *SMALL, "--board", "m55", "--json"]
    usual = command(*words)
    library, logs = tmp_path / "none.so", tmp_path / "logs"
    compiler = ["cc", "-shared", "-fPIC", "-xc", "-", "-o", library]
    subprocess.run(compiler, input=b"int cs_open(void) { return 1; }", check=True)
    wrap_qemu(f'LD_PRELOAD={library} $REAL "$@" || exit; grep -sm1 OBJD-T log >> {logs}; true')
    assert command(*words) == usual
    assert (usual[0], usual[1]["trace_fault"]) == (0, None)
    assert "OBJD-T" in logs.read_text()


def test_a_log_that_cannot_be_followed_costs_only_the_cycles(command, wrap_qemu):
    wrap_qemu('exec $REAL "${@/in_asm,/}"')
    status, result, error = command("measure", *SMALL, "--json")
    assert (status, result["mismatches"], result["cycles"]) == (2, 0, None)
    assert result["instructions"]["max"] > 0
    assert "cycles NOT RUN: they could not be modelled: this QEMU's log" in error
    status, text, _ = command("verify", *SMALL, "--board", "m4f")
    assert (status, "bits on m4f passed" in text) == (0, True)


@pytest.mark.parametrize("script", ["kill -SEGV $$", "exit 0"])
def test_a_broken_emulator_is_no_failure_of_the_bits(command, wrap_qemu, script):
    wrap_qemu(script)
    status, text, error = command("measure", *SMALL)
    assert (status, text) == (2, "")
    assert "stopped" in error
    status, text, error = command("verify", *SMALL, "--board", "m4f")
    assert (status, "bits on m4f NOT RUN: " in text, "stopped" in text) == (2, True, True)
    assert "FAILED" not in text


def test_a_launcher_whose_clock_is_not_the_cores_is_refused(command):
    """Left to the host's time, QEMU once gave a negative count."""
    launch = shlex.join([*command_for(BOARDS["m4f"], Path(), ())[:-1], "firmware.elf"])
    status, text, error = command("measure", *SMALL, "--launch", launch)
    assert (status, text) == (2, "")
    assert "does not count its core's cycles" in error


@pytest.mark.parametrize(
    ("board", "cc", "flags"),
    [
        ("m4f", "arm-none-eabi-gcc", "-Os -flto"),
        ("m4f", "arm-none-eabi-gcc", "-mfloat-abi=softfp"),
        ("m55", "clang", "-flto -mfloat-abi=softfp"),
        ("rv32imafc", "riscv64-unknown-elf-gcc", "-flto"),
    ],
)
def test_flags_that_change_the_link_are_measured(command, board, cc, flags):
    need(cc)
    words = [*SMALL, "--board", board, "--cc", cc, f"--cflags={flags}", "--json"]
    status, result, _ = command("measure", *words)
    assert (status, result["mismatches"], result["helpers"]["soft_float"]) == (0, 0, [])
    for call in result["calls"].values():
        assert call["instructions"] > 0
        assert call["stack_bytes"] <= call["worst_stack_bytes"]
