"""Toolchains and chips beside the usual ones."""

import os
import re
import shlex
import shutil
from dataclasses import replace
from pathlib import Path

import pytest
from packaging.version import Version
from support import ROOT, need

import glucofir
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiler import split_words
from glucofir.firmware_harness.boards import BOARDS
from glucofir.firmware_harness.measuring.comparison import compare_bits
from glucofir.firmware_harness.running.emulator import command_for, counting
from glucofir.firmware_harness.running.monitor import Job
from glucofir.firmware_harness.running.toolchain import run_tool, version_of

# Zephyr's zephyr_stdint.h does this, and GCC 14 makes an error of the warning.
ZEPHYR_TYPES = [
    *("-U__INT32_TYPE__", "-D__INT32_TYPE__=int"),
    *("-U__UINT32_TYPE__", "-D__UINT32_TYPE__=unsigned int"),
    "-Werror=incompatible-pointer-types",
]


@pytest.fixture
def newer_tools(board_tools, monkeypatch):
    folder = ROOT / ".venv" / "debian13" / "bin"
    if not folder.exists():
        pytest.skip("run scripts/setup-debian13 .venv/debian13")
    monkeypatch.setenv("PATH", str(folder), prepend=os.pathsep)
    assert "version 10." in version_of("qemu-system-riscv32")
    assert " 14." in version_of("arm-none-eabi-gcc")


@pytest.mark.slow
@pytest.mark.parametrize(
    ("preset", "board", "flags"), [("sensor", "rv32imc", []), ("pump", "m55", ZEPHYR_TYPES)]
)
def test_qemu_10_and_gcc_14_give_the_bits(newer_tools, life, preset, board, flags):
    build, profile, samples = life(preset, 3)
    assert compare_bits(build, board, profile, samples, cflags=flags).passed


@pytest.mark.slow
@pytest.mark.parametrize("preset", ["pump", "tiny"])
def test_helium_compiles_with_zephyrs_integer_types(tmp_path, preset):
    need("arm-none-eabi-gcc")
    glucofir.generate(glucofir.configure(preset), tmp_path)
    flags = [*BOARDS["m55"].flags, *ZEPHYR_TYPES, "-O2", "-fsyntax-only"]
    run_tool(["arm-none-eabi-gcc", *flags, tmp_path / "glucofir.c"])


@pytest.mark.slow
def test_xtensa_without_an_fpu_gets_the_compact_kernels():
    need("xtensa-lx106-elf-gcc")
    build = build_for(glucofir.configure("cgm"))
    text = build.source.partition("#include")[0]  # Debian's compiler comes without a library
    macros = run_tool(["xtensa-lx106-elf-gcc", "-dM", "-E", "-"], text)
    assert "#define GLUCOFIR_COMPACT" in macros


@pytest.mark.slow
def test_a_risc_v_core_that_resets_with_its_counter_stopped_is_timed(monitor_with):
    """QEMU starts in a few loaded instructions, which stop the counter and jump to the image."""
    board, stub = BOARDS["rv32imc"], 0x8030_0000
    words = (0x3200_E073, 0x8000_02B7, 0x0002_8067)  # csrsi mcountinhibit, 1; lui t0; jr t0
    loads = [f"addr={stub + 4 * at},data={word},data-len=4" for at, word in enumerate(words)]
    devices = [
        x for each in (*loads, f"addr={stub},cpu-num=0") for x in ("-device", f"loader,{each}")
    ]
    launch = command_for(board, Path(), [*counting(board), *devices])[:-1]
    monitor = monitor_with(replace(board, launch=(*launch, "firmware.elf")), {"idle": "nop; ret"})
    job = Job(monitor)
    job.call("idle")
    assert monitor.run(job).call().count == 2


@pytest.mark.parametrize(
    ("text", "words"),
    [
        (r"C:\tools\gcc.exe -IC:\new\include", [r"C:\tools\gcc.exe", r"-IC:\new\include"]),
        (r'"C:\Program Files\cc.exe" \\host\a', [r"C:\Program Files\cc.exe", r"\\host\a"]),
        (r"my\ cc -DNAME=\"x\" '-DB=a b'", ["my cc", '-DNAME="x"', "-DB=a b"]),
    ],
)
def test_a_windows_path_keeps_its_backslashes(text, words):
    assert list(split_words(text, "--cc")) == words


def test_a_compilers_path_may_have_a_space(tmp_path):
    need("cc")
    (path := tmp_path / "Program Files").symlink_to(shutil.which("cc"))
    assert split_words(str(path), "--cc") == split_words(shlex.quote(str(path)), "--cc")


@pytest.mark.parametrize(("name", "first"), [("matplotlib", "3.8.4"), ("scipy", "1.13")])
def test_the_declared_minimums_were_built_for_numpy_2(name, first):
    declared = re.search(rf'"{name}>=([\d.]+)"', (ROOT / "pyproject.toml").read_text("utf-8"))[1]
    assert Version(declared) >= Version(first)
