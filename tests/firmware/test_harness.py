"""Start-up code, the runner's errors, and the stack bound."""

from dataclasses import replace

import pytest

from glucofir.base.errors import CheckError, InputError, ToolError
from glucofir.firmware_harness.boards import BOARDS, find_board
from glucofir.firmware_harness.running import toolchain
from glucofir.firmware_harness.running.elf import symbols_in
from glucofir.firmware_harness.running.helpers import Helpers
from glucofir.firmware_harness.running.image import compile_object, link
from glucofir.firmware_harness.running.monitor import ANSWER, Answers, Job
from glucofir.firmware_harness.running.program import run_program
from glucofir.firmware_harness.running.stack import frame_files, worst_stack

pytestmark = pytest.mark.usefixtures("board_tools")

COUNTS_ITS_BOOTS = r"""
#include <stdio.h>
volatile float from_flash = 1.5f;
volatile int zeroed;
int main(void)
{
    FILE *file = fopen("boots", "ab");
    fputc('x', file);
    printf("boot %d: %d", (int)ftell(file), (int)(from_flash * 4.0f) + zeroed);
    fclose(file);
    return 3;
}
"""


def program(folder, text):
    (folder / "my main.c").write_text(text)
    return [folder / "my main.c"]


@pytest.mark.parametrize("board", BOARDS)
def test_a_program_has_its_data_floats_files_and_exit_status(tmp_path, board):
    (tmp_path / "boots").write_text("x")
    ended = run_program(program(tmp_path, COUNTS_ITS_BOOTS), board, folder=tmp_path)
    assert (ended.status, ended.output) == (3, "boot 2: 6")


@pytest.mark.parametrize("board", ["m0", "m33", "rv32imc"])
def test_a_fault_names_its_place(tmp_path, board):
    with pytest.raises(CheckError, match=r"faulted at 0x\w+, in main at my main.c:2"):
        run_program(program(tmp_path, "int main(void) {\n __builtin_trap(); }"), board)


def test_a_hang_is_an_error(tmp_path):
    with pytest.raises(CheckError, match=r"m4f hung: no answer for 0.5 s"):
        run_program(program(tmp_path, "int main(void) { for (;;) {} }"), "m4f", timeout_s=0.5)


def test_a_hang_under_the_monitor_is_an_error(monitor_with):
    monitor = monitor_with("m0", {"forever": "b ."}, patience_s=0.5)
    job = Job(monitor)
    job.call("forever")
    with pytest.raises(CheckError, match="hung"):
        monitor.run(job)


@pytest.mark.parametrize(
    ("declaration", "message"),
    [
        ("char big[20000]", r"needs 2\d,\d+ bytes of RAM, and board m0 has 16,384"),
        (
            "const char big[300000] = {1}",
            r"needs 3\d\d,\d+ bytes of flash, and board m0 has 262,144",
        ),
    ],
)
def test_a_program_too_large_is_refused_with_both_sizes(tmp_path, declaration, message):
    text = f"{declaration}; volatile int at; int main(void) {{ return big[at]; }}"
    with pytest.raises(InputError, match=message):
        run_program(program(tmp_path, text), "m0")


def test_a_missing_tool_gives_the_install_line(tmp_path, monkeypatch):
    monkeypatch.setenv("PATH", str(tmp_path))
    assert toolchain.missing_tools() == ["arm-none-eabi-gcc", "qemu-system-arm"]
    with pytest.raises(ToolError, match=r"not installed.*apt-get install.*gcc-arm-none-eabi"):
        run_program(program(tmp_path, ""), "m0")


def test_an_unknown_board_lists_the_known_ones():
    with pytest.raises(InputError, match="m0, m0plus, m3, m4f, m7, m33, m55, rv32imc, rv32imafc"):
        find_board("m4")


def test_a_compiler_for_the_host_is_refused(tmp_path):
    (source,) = program(tmp_path, "")
    with pytest.raises(InputError, match="does not compile for a Cortex-M"):
        compile_object(source, BOARDS["m0"], tmp_path / "a.o", cc="gcc")


def answers_of_a_real_board(monitor_with, *ticks):
    monitor = monitor_with(replace(BOARDS["m4f"], launch=("probe",)), {"unused": "bx lr"})
    return Answers(monitor, b"".join(ANSWER.pack(0, 0, each) for each in ticks))


def test_a_real_board_reports_its_ticks_less_those_of_the_timing(monitor_with):
    answers = answers_of_a_real_board(monitor_with, 90, 23, 3023, 23, 3023, 2**33 + 20)
    assert answers.call().count == 2**33


@pytest.mark.parametrize(
    "ticks", [(90, 23, 60, 23, 60, 500), (90, 23, 3023, 23, 3023, 7), (0, 0, 0, 0, 0, 0)]
)
def test_a_timer_that_does_not_count_cycles_is_refused(monitor_with, ticks):
    with pytest.raises(ToolError, match="does not count its core's cycles"):
        answers_of_a_real_board(monitor_with, *ticks).call()


def test_an_emulator_that_cannot_start_is_the_tools_fault(tmp_path):
    board = replace(BOARDS["m4f"], machine="none-such")
    with pytest.raises(ToolError, match=r"could not be run: qemu-system-arm: .*machine"):
        run_program(program(tmp_path, "int main(void) { return 0; }"), board)


CALL_TREE = """
#define APART __attribute__((noinline, noclone))
static APART void leaf(void) { volatile char local[400]; local[0] = 1; }
static APART void shallow(void) { volatile char local[40]; local[0] = 1; }
static APART void middle(void) { volatile char local[200]; leaf(); local[0] = 1; }
void either(int deep) { volatile char local[8]; if (deep) middle(); else shallow(); local[0] = 1; }
void tail(int deep) { middle(); }
int library(int deep) { volatile double x = deep; return (int)(x / 3.0 - x); }
"""


def bounds(monitor, names, graphs=True):
    entries = {name: monitor.symbols[name] for name in names}
    return worst_stack(monitor.code, frame_files(monitor.folder) * graphs, entries)


def stack_seen(monitor, *call):
    job = Job(monitor)
    job.paint_stack()
    job.call(*call)
    job.find_stack()
    answers = monitor.run(job)
    answers.call()
    return answers.stack_bytes()


@pytest.mark.parametrize("board", ["m0", "m4f", "rv32imc"])
def test_the_stack_bound_covers_the_deepest_path_and_little_more(monitor_with, board):
    monitor = monitor_with(board, CALL_TREE)
    worst = bounds(monitor, ["either", "tail", "library"]).bytes_by_call
    assert stack_seen(monitor, "either", 0) < 100
    assert 608 <= worst["either"] <= 700
    for name, bound in worst.items():
        assert 0 <= bound - stack_seen(monitor, name, 1) <= 48, name
    assert bounds(monitor, worst, graphs=False).bytes_by_call == worst


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("volatile int v; void f(int n) { if (n) f(n - 1); v = n; }", "recursive"),
        ("void f(int n) { volatile char local[n]; local[0] = 1; }", "no fixed size"),
        ("int f(int (*g)(void)) { return g() + 1; }", "through a pointer"),
    ],
)
def test_a_stack_without_a_bound_has_none(monitor_with, text, cause):
    found = bounds(monitor_with("m3", text), ["f"])
    assert found.bytes_by_call == {"f": None}
    assert cause in found.doubt


ARITHMETIC = """
#include <stdint.h>
int32_t shifts(int32_t a, int32_t b) { return (a * b) >> 3; }
int32_t divides(int32_t a, int32_t b) { return (int32_t)(((int64_t)a << 20) / b); }
int32_t converts(int32_t a) { return (int32_t)((float)a * 0.1f); }
"""


@pytest.mark.parametrize("board", ["m0plus", "rv32imc"])
def test_helpers_are_found_by_kind(board, tmp_path):
    (source,), board = program(tmp_path, ARITHMETIC), BOARDS[board]
    code = compile_object(source, board, tmp_path / "a.o")
    found = {}
    for function in ("shifts", "divides", "converts"):
        helpers = Helpers.among(symbols_in(link([code], board, tmp_path / "a", [function])))
        found[function] = len(helpers.soft_float) >= 3, bool(helpers.division)
    assert found == {"shifts": (False, False), "divides": (False, True), "converts": (True, False)}


@pytest.mark.parametrize("flush", [False, True])
def test_flush_to_zero_is_the_mode_asked_for(monitor_with, flush):
    doubles = "vmov s0, r0; vadd.f32 s0, s0, s0; vmov r0, s0; bx lr"
    monitor = monitor_with(replace(BOARDS["m4f"], flush_to_zero=flush), {"doubles": doubles})
    job = Job(monitor)
    job.call("doubles", 1)  # the least subnormal
    assert monitor.run(job).call().result == (0 if flush else 2)
