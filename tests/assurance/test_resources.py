"""What a build with a guard and a journal needs of a board, by its call graph and its symbols."""

import functools
import re

import pytest
from assurance.programs import EVERY_BUILD, THOROUGH, build_named, with_journal
from support import need

from glucofir.firmware_harness.running.firmware import built
from glucofir.firmware_harness.running.toolchain import run_tool

BOARDS = ("m0", "m3", "m4f", "m7", "m33", "m55")
EVERY = [(p, board, level) for p in EVERY_BUILD for board in BOARDS for level in ("-O2", "-Os")]
SOME = [
    ("lagged-cg", "m4f", "-O2"),
    ("pump", "m4f", "-O2"),
    ("tiny", "m0", "-Os"),
    ("sensor", "m0", "-O2"),
]
pytestmark = [
    pytest.mark.slow,
    pytest.mark.parametrize("case", EVERY if THOROUGH else SOME, ids=str),
]


@functools.cache
def needs_of(preset, board, level):
    """The stack of each call, the bytes of static RAM, and the symbols from libgcc and beyond."""
    need("arm-none-eabi-gcc", "qemu-system-arm")
    build = build_named(preset, **with_journal(preset))
    with built(build, board, cflags=level) as firmware:
        tools = firmware.board.architecture
        libgcc = run_tool([tools.gcc, *firmware.board.flags, "-print-libgcc-file-name"]).strip()
        helpers = set(run_tool([tools.tool("nm"), "-gj", "--defined-only", libgcc]).split())
        listed = run_tool([tools.tool("nm"), "-uj", *firmware.objects]).split()
        wanted = {name for name in listed if not name.startswith("glucofir_")}
        ram_bytes = firmware.sizes_of(list(firmware.symbols)).static_ram_bytes
        return firmware.stack.bytes_by_call, ram_bytes, wanted & helpers, wanted - helpers


def test_no_call_takes_more_stack_than_its_header_says(case):
    build, (needed, *_) = build_named(case[0], **with_journal(case[0])), needs_of(*case)
    headers = build.header + build.extra.get("glucofir_journal.h", "")
    promised = re.findall(r"Stack: (\d+) bytes. \*/\n\w+ glucofir_(\w+)", headers)
    assert {call for _, call in promised} == set(needed)
    assert [(call, needed[call], most) for most, call in promised if needed[call] > int(most)] == []


def test_it_needs_no_library_and_no_ram_of_its_own(case):
    _, static_ram_bytes, helpers, foreign = needs_of(*case)
    assert static_ram_bytes == 0
    assert {"memset"} <= foreign <= {"memcpy", "memset", "memmove"}
    if case[0] in ("tiny", "sensor"):  # no floating point and no division, in the journal either
        assert [name for name in helpers if not name.startswith("__gnu_thumb1_case")] == []
