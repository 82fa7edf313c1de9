"""The counter and the cycle model, on assembly that is short enough to count by hand."""

from dataclasses import replace

import numpy as np
import pytest

from glucofir.firmware_harness.boards import BOARDS, Flash
from glucofir.firmware_harness.measuring.breakdown import split_by_stage
from glucofir.firmware_harness.measuring.cycles import tally
from glucofir.firmware_harness.running import monitor as monitor_module
from glucofir.firmware_harness.running.monitor import Job

COUNT_DOWN = "1: subs r0, #1; bne 1b; bx lr"
RISCV_COUNT_DOWN = "1: addi a0, a0, -1; bnez a0, 1b; ret"

# Assembly, and the cycles of each instruction that it executes. The return is added below.
M0 = {
    "loop": ("movs r1, #2; 1: subs r1, #1; bne 1b", [1, 1, 3, 1, 1]),
    "loads": ("ldr r1, [r0]; ldr r2, [r0, #4]; str r2, [r0]; muls r1, r2", [2, 2, 2, 1]),
    "many": ("ldm r0!, {r1-r3}; stm r0!, {r1, r2}", [4, 3]),
    "call": (
        "mov r3, lr; bl 1f; mov lr, r3; b 2f; 1: push {r4, lr}; pop {r4, pc}; 2:",
        [1, 4, 3, 5, 1, 3],
    ),
}
M0_PLUS = M0 | {
    "loop": (M0["loop"][0], [1, 1, 2, 1, 1]),
    "call": (M0["call"][0], [1, 3, 3, 4, 1, 2]),
}
SMALL_MULTIPLIER = {"loads": (M0["loads"][0], [2, 2, 2, 32])}
M3 = {
    "loop": ("movs r1, #2; 1: subs r1, #1; bne 1b", [1, 1, 2, 1, 1]),
    "branch_to_straddling": ("b 1f; nop; nop; 1: add.w r1, r1, #1", [3, 1]),
    "two_loads": ("ldr r1, [r0]; ldr r2, [r0, #4]", [2, 1]),
    "load_of_address": ("ldr r1, [r0]; ldr r2, [r1]", [2, 2]),
    "load_then_store": ("ldr r1, [r0]; str r1, [r0, #20]", [2, 1]),
    "stores": ("str r0, [r0]; str r0, [r0, #4]; ldr r1, [r0]", [1, 2, 2]),
    "indexed_store": ("movs r1, #4; nop; str r0, [r0, r1]", [1, 1, 2]),
    "fresh_address": ("adds r1, r0, #4; ldr r2, [r1]", [1, 3]),
    "stepping_loads": ("ldr r1, [r0], #4; ldr r2, [r0], #4", [2, 2]),
    "many": ("push {r4-r6}; ldrd r1, r2, [r0]; pop {r4-r6}", [4, 3, 4]),
    "folded_it": ("cmp r0, #0; it ne; addne r1, #1", [1, 0, 1]),
    "multiplies": ("mul r1, r2, r3; mla r1, r2, r3, r1; umull r1, r2, r3, r3", [1, 2, 5]),
}
M4 = M3 | {
    "multiplies": (M3["multiplies"][0], [1, 1, 1]),
    "float_loads": ("vldr s0, [r0]; vldr s1, [r0, #4]; vldr s2, [r0, #8]", [2, 1, 1]),
    "parted_loads": ("vldr s0, [r0]; vmul.f32 s2, s0, s0; vldr s1, [r0, #4]", [2, 1, 2]),
    "float_stores": ("vstr s0, [r0]; vstr s1, [r0, #4]; vldr d1, [r0]", [2, 1, 3]),
    "float_many": ("vldmia r0, {s0-s3}; vpush {d8-d9}; vpop {d8-d9}", [5, 5, 5]),
    "dependent": ("vmul.f32 s0, s1, s2; vadd.f32 s3, s3, s0; vstr s3, [r0]", [1, 2, 3]),
    "independent": ("vmul.f32 s0, s1, s2; vmul.f32 s4, s1, s2; vadd.f32 s3, s3, s0", [1, 1, 1]),
    "beside_fused": ("vfma.f32 s0, s1, s2; adds r1, #1; adds r2, #1; adds r3, #1", [3, 0, 0, 1]),
    "slow": ("vfma.f32 s0, s1, s2; vdiv.f32 s3, s1, s2; vmov r1, r2, d0", [3, 14, 2]),
}

HAZARD3 = {
    "loop": ("li a1, 3; 1: addi a1, a1, -1; bnez a1, 1b", [1, 1, 1, 1, 1, 1, 2]),
    "skips": ("beqz a0, 1f; bnez a0, 1f; nop; 1: j 2f; nop; 2:", [1, 2, 2]),
    "jump_to_straddling": ("j 1f; nop; nop; 1: xori a1, a2, 99", [3, 1]),
    "loads": (
        "lw a1, 0(a0); lw a2, 0(a1); addi a3, a3, 1; lw a4, 0(a0); mv a5, a4",
        [2, 1, 1, 2, 1],
    ),
    "copy": ("lw a1, 0(a0); sw a1, 4(a0); lw a1, 0(a0); sw a2, 8(a1)", [1, 1, 2, 1]),
    "load_then_branch": ("lw a1, 0(a0); beqz a1, 1f; 1:", [2, 1]),
    "products": (
        "mul a1, a0, a0; mulh a2, a1, a1; divu a3, a1, a0; rem a3, a1, a0",
        [1, 1, 18, 19],
    ),
}


def tallies(monitor, calls):
    job = Job(monitor, timed=False)
    job.write(monitor.free, monitor.free.to_bytes(4, "little"))
    for call in calls:
        job.call(*call)
    return [tally(trace, monitor.board) for trace in monitor.trace(job)]


@pytest.mark.parametrize(
    ("board", "cases", "last"),
    [
        ("m0", M0, 3),
        ("m0plus", M0_PLUS, 2),
        (BOARDS["m0"].with_small_multiplier(), SMALL_MULTIPLIER, 3),
        (BOARDS["m0plus"].with_small_multiplier(), SMALL_MULTIPLIER, 2),
        ("m3", M3, 3),
        ("m4f", M4, 3),
        ("rv32imc", HAZARD3, 2),
    ],
)
def test_cycles_equal_a_count_by_hand(monitor_with, board, cases, last):
    back = "ret" if cases is HAZARD3 else "bx lr"
    monitor = monitor_with(board, {name: f"{text}; {back}" for name, (text, _) in cases.items()})
    counts = tallies(monitor, [(name, monitor.free) for name in cases])
    for (name, (_, cycles)), counted in zip(cases.items(), counts, strict=True):
        assert counted.instructions == len(cycles) + 1, name
        assert counted.cost.stated == sum(cycles) + last, name
        assert counted.cost.low <= counted.cost.stated <= counted.cost.high, name


def test_the_m4_range_runs_from_full_pipelining_to_none(monitor_with):
    text = "vldr s0, [r0]; vldr s1, [r0, #4]; nop; vstr s0, [r0]; vstr s1, [r0, #4]; bx lr"
    monitor = monitor_with("m4f", {"copy": text})
    (counted,) = tallies(monitor, [("copy", monitor.free)])
    assert counted.cost == (2 + 1 + 1 + 1 + 1 + 2, 2 + 1 + 1 + 2 + 1 + 3, 2 + 2 + 1 + 2 + 2 + 4)


@pytest.mark.parametrize(
    ("board", "low", "high"), [("m7", 2, 1 + 3 + 3 + 2), ("m33", 4, 1 + 2 + 2 + 3)]
)
def test_cores_without_published_timings_report_the_top_of_a_range(monitor_with, board, low, high):
    text = "vmul.f32 s0, s1, s2; vadd.f32 s0, s0, s1; vadd.f32 s0, s0, s1; bx lr"
    (counted,) = tallies(monitor_with(board, {"chain": text}), [("chain",)])
    assert counted.cost == (low, high, high)


def test_a_helium_loop_is_traced_with_its_four_lanes(monitor_with):
    text = """push {lr}; movs r1, #5; dls lr, r1
        1: vldrw.u32 q0, [r0]; vmul.f32 q1, q0, q0; vstrw.32 q0, [r0], #16; le lr, 1b
        pop {pc}"""
    monitor = monitor_with("m55", {"squares": text})
    (counted,) = tallies(monitor, [("squares", monitor.free)])
    assert counted.instructions == 3 + 5 * 4 + 1
    assert counted.operations == {"multiplies": 20, "adds": 0, "divides": 0}
    assert counted.floor == 10


@pytest.mark.parametrize("board", BOARDS)
def test_the_timer_counts_every_instruction(monitor_with, board):
    on_arm = board.startswith("m")
    loop = COUNT_DOWN if on_arm else RISCV_COUNT_DOWN
    monitor = monitor_with(board, {"even": f"nop; {loop}", "odd": loop})
    # The last two take SysTick round several times.
    calls = [(name, turns) for turns in (1, 2, 3, 1000, 6_345_678) for name in ("odd", "even")]
    job = Job(monitor)
    for call in calls:
        job.call(*call)
    answers = monitor.run(job)
    for name, turns in calls:
        call = answers.call()
        assert call.count == 2 * turns + 1 + (name == "even")
        assert call.interrupted == (on_arm and turns > 1000)


def test_a_log_over_the_limit_is_cut_short(monitor_with, monkeypatch):
    monkeypatch.setattr(monitor_module, "LOG_LIMIT_BYTES", 1_000_000)
    monitor = monitor_with("m3", {"spin": COUNT_DOWN})
    job = Job(monitor, timed=False)
    job.call("spin", 2_000_000_000)
    (trace,) = monitor.trace(job)
    assert not trace.complete
    assert tally(trace, monitor.board).cost.stated == 1.5 * trace.instructions > 0


def waiting(monitor_with, flash, text, *arguments):
    monitor = monitor_with(replace(BOARDS["m4f"], flash=flash), {"f": text})
    return [each.waiting for each in tallies(monitor, [("f", word) for word in arguments])]


@pytest.mark.parametrize(
    ("flash", "waits"),
    [
        (Flash(1), 1),  # two instructions a line give the read-ahead its two cycles
        (Flash(3), 3 + 4 * 2),
        (Flash(3, width_bytes=16), 3),
    ],
)
def test_straight_code_waits_only_as_far_as_it_outruns_the_flash(monitor_with, flash, waits):
    assert waiting(monitor_with, flash, 8 * "nop.w; " + "bx lr", 0) == [waits]


@pytest.mark.parametrize(("cache_bytes", "each_turn"), [(0, 2), (8, 2), (16, 0)])
def test_a_loop_waits_at_each_turn_unless_the_cache_holds_it(monitor_with, cache_bytes, each_turn):
    text = "1: nop; nop; nop; nop; subs r0, #1; bne 1b; bx lr"
    once, often = waiting(monitor_with, Flash(2, cache_bytes=cache_bytes), text, 1, 11)
    assert (once, often) == (2, 2 + 10 * each_turn)


def test_loads_wait_for_each_new_line_of_flash_and_never_for_ram(monitor_with):
    text = "movs r1, #2; ldr r2, [r0]; ldr r2, [r0, #4]; ldr r2, [r0, r1, lsl #2]; "
    text += "ldm r0, {r0-r3}; bx lr"
    in_ram, in_flash = waiting(monitor_with, Flash(1), text, 0x20000000, 0)
    assert in_flash - in_ram == 1 + 0 + 1 + 2


STAGED = """
static inline __attribute__((always_inline)) void inner(volatile float *x) { x[0] = x[1] * x[2]; }
static inline __attribute__((always_inline)) void inlined(volatile float *x) { inner(x); inner(x); }
static __attribute__((noinline)) void shared(volatile float *x) { x[0] = x[1] / x[2]; }
static __attribute__((noinline)) void first(volatile float *x) { shared(x); x[3] = 1; shared(x); }
static __attribute__((noinline)) void second(volatile float *x) { x[0] = x[1] + x[2]; shared(x); }
void step(volatile float *x) { inlined(x); first(x); second(x); }
"""


@pytest.mark.parametrize("board", ["m0", "m3", "m4f"])
def test_the_profile_follows_inlining_calls_and_tail_calls(monitor_with, board):
    monitor = monitor_with(board, STAGED)
    job = Job(monitor, timed=False)
    job.write(monitor.free, np.float32([0, 3, 7]).tobytes())
    job.call("step", monitor.free)
    (trace,) = monitor.trace(job)
    stages = {s.path: s for s in split_by_stage(trace, monitor, 2)}
    whole = tally(trace, monitor.board)
    assert whole.operations == {"multiplies": 2, "adds": 1, "divides": 3}
    assert (stages[()].instructions, stages[()].cycles) == (trace.instructions, whole.cost.stated)
    assert {path[0] for path in stages if path} == {"inlined", "first", "second"}
    assert stages["inlined", "inner"].cycles_by_use["arithmetic"] > 0
    assert stages["first", "shared"].instructions == 2 * stages["second", "shared"].instructions
