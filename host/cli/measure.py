"""glucofir measure: a build's bits and costs on a microcontroller."""

import argparse
from dataclasses import asdict, replace
from pathlib import Path

from glucofir.base.checks import NOT_RUN, PASSED, Check, exit_status
from glucofir.base.errors import InputError
from glucofir.cli.budget_options import add_budget_options
from glucofir.cli.junit import add_junit_option, junit_report
from glucofir.cli.measure_text import show
from glucofir.cli.output import note, print_json, printable
from glucofir.cli.run_options import add_run_options, check_written, load_run
from glucofir.codegen.compiling.compiler import split_words
from glucofir.firmware_harness.boards import BOARDS, Board, Flash
from glucofir.firmware_harness.cortex_m import CORTEX_M
from glucofir.firmware_harness.measuring.baseline import compare_with, read_baseline
from glucofir.firmware_harness.measuring.budget import Budget, measured_needs
from glucofir.firmware_harness.measuring.charge import Day, price_day, usual_calls
from glucofir.firmware_harness.measuring.measure import Measurement, measure
from glucofir.firmware_harness.running.toolchain import require_tools
from glucofir.pyref.interface import MINUTES_A_DAY

FLASH_WIDTHS = (4, 8, 16, 32)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--board", choices=BOARDS, default="m4f", help="the core (default m4f)")
    parser.epilog = "Without --samples or --record, a heavy build gets fewer samples."
    add_run_options(parser)
    parser.add_argument(
        "--profile",
        nargs="?",
        const=1,
        default=0,
        type=int,
        choices=range(1, 10),
        metavar="DEPTH",
        help="split a call's dearest use by function, DEPTH calls down (default 1)",
    )
    parser.add_argument("--profile-call", metavar="CALL", help="the call to split (default step)")
    parser.add_argument(
        "--timeout",
        type=positive,
        metavar="SECONDS",
        help="how long one call may take before the target counts as hung",
    )
    _add_gate_options(parser)
    _add_chip_options(parser)
    _add_battery_options(parser)
    real = parser.add_argument_group("on a real board, with the same core as --board")
    real.add_argument(
        "--launch",
        metavar="COMMAND",
        help="loads and runs ./firmware.elf with semihosting, and ends when it exits",
    )
    for memory in ("flash", "ram"):
        real.add_argument(
            f"--{memory}", type=region, metavar="ADDRESS,BYTES", help=f"the chip's {memory} region"
        )


def _add_gate_options(parser: argparse.ArgumentParser) -> None:
    group = parser.add_argument_group("budget", "exit with 1 if the build needs more")
    add_budget_options(group)
    add = group.add_argument
    add("--baseline", type=Path, metavar="FILE", help="an earlier --json; no figure may be worse")
    add("--tolerance", type=percent, metavar="PERCENT", help="by which one may be (default 0)")
    add_junit_option(parser)


def _add_chip_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("the chip around the core").add_argument
    add("--wait-states", type=int, choices=range(16), metavar="N", help="of its flash (default 0)")
    add(
        "--flash-width",
        type=int,
        choices=FLASH_WIDTHS,
        metavar="BYTES",
        help=f"that one access to flash reads (default {Flash.width_bytes})",
    )
    add("--cache", type=int, metavar="BYTES", help="of instruction cache (default none)")
    add("--small-multiplier", action="store_true", help="32 cycles a multiply, on m0 or m0plus")
    add("--flush-to-zero", action="store_true", help="run an Arm FPU in that mode")


def _add_battery_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument_group("time and charge a day").add_argument
    add("--clock-mhz", type=positive, metavar="MHZ", help="also give times")
    add(
        "--current-ma",
        type=positive,
        metavar="MA",
        help="the current while running at that clock; also give the charge",
    )
    add(
        "--daily",
        type=calls_a_day,
        nargs="+",
        action="extend",
        default=[],
        metavar="CALL=TIMES",
        help="calls a day beside the steps, as in reading=288 save=24 selftest=1; a reading takes "
        "the place of a step (default: all readings, with a save and a summary each hour)",
    )


def positive(text: str) -> float:
    if not 1e-9 <= float(text) <= 1e9:
        raise argparse.ArgumentTypeError(f"must be a positive number up to 1e9, not {text!r}")
    return float(text)


def percent(text: str) -> float:
    if not 0 <= float(text) <= 1000:
        raise argparse.ArgumentTypeError(f"must be from 0 to 1000, not {text!r}")
    return float(text)


def region(text: str) -> tuple[int, int]:
    address, size = (int(part, 0) for part in text.split(","))
    if address < 0 or size <= 0 or address + size > 2**32 or (address | size) % 16:
        raise argparse.ArgumentTypeError("must be multiples of 16, within 32-bit memory")
    return address, size


def calls_a_day(text: str) -> tuple[str, float]:
    name, _, times = text.partition("=")
    try:
        if 0 <= float(times) <= 1e9:
            return name, float(times)
    except ValueError:
        pass
    raise argparse.ArgumentTypeError(f"must be like save=24, not {text!r}")


def run(args: argparse.Namespace) -> int:
    check_written(args, {"--junit": args.junit}, [args.baseline])
    with junit_report(args.junit, "measure") as checks:
        checks += measured_checks(args)
    for check in checks:
        if check.outcome != PASSED:
            note(printable(f"glucofir: {check}"))
    return exit_status(checks)


def measured_checks(args: argparse.Namespace) -> list[Check]:
    """Measures, and prints the result."""
    if args.current_ma and not args.clock_mhz:
        raise InputError("--current-ma: needs --clock-mhz")
    if args.tolerance is not None and not args.baseline:
        raise InputError("--tolerance: needs --baseline")
    board = modelled_chip(chosen_board(args), args)
    budget = Budget(args.max_ram, args.max_flash, args.max_cycles)
    baseline = read_baseline(args.baseline, board.name) if args.baseline else None
    require_tools(board, args.cc)
    job = load_run(args)
    config, profiled_call = job.build.plan.config, args.profile_call or "step"
    result = measure(
        job.build,
        board,
        job.profile,
        job.samples,
        calls=args.calls,
        cc=job.cc,
        cflags=job.cflags,
        profile_depth=args.profile or int(bool(args.profile_call)),
        profiled_call=profiled_call,
        timeout_s=args.timeout,
        quick=args.samples is None and not args.record,
    )
    day = a_day(result, MINUTES_A_DAY / config.step_minutes, args)
    facts, needs = result.as_dict(), measured_needs(result)
    limits = budget.checks(needs, config, board)
    changes = compare_with(baseline, facts, args.tolerance or 0) if baseline else []
    checks = [*own_checks(result), *limits, *changes]
    if args.json:
        daily = {key: x for key, x in asdict(day).items() if x is not None} if day else {}
        verdict = {"checks": list(map(asdict, checks)), "passed": not exit_status(checks)}
        print_json({"config": config.as_dict(), **facts, **daily, "needs": needs, **verdict})
    else:
        show(result, board, day, profiled_call)
        if judged := [*limits, *changes]:
            passed = sum(check.outcome == PASSED for check in judged)
            print(f"\n{passed} of {len(judged)} checks of the budget and the baseline passed.")
    return checks


def own_checks(result: Measurement) -> list[Check]:
    detail = f"{result.samples:,} samples, {result.mismatches:,} mismatches with the reference"
    detail += f"; the first: {result.first_mismatch}" if result.first_mismatch else ""
    checks = [Check.judged(f"bits on {result.board}", not result.mismatches, detail)]
    if result.trace_fault:
        checks.append(Check("cycles", NOT_RUN, f"they could not be modelled: {result.trace_fault}"))
    return checks


def a_day(result: Measurement, steps: float, args: argparse.Namespace) -> Day | None:
    if result.reading.cycles is None:
        return None
    calls = dict(args.daily) or usual_calls(result, steps)
    if (alone := steps - calls.get("reading", 0)) > 0:
        calls = {"step": alone, **calls}
    return price_day(result, calls, args.clock_mhz, args.current_ma)


def chosen_board(args: argparse.Namespace) -> Board:
    board = replace(BOARDS[args.board], launch=split_words(args.launch, "--launch"))
    if not board.launch and (args.flash or args.ram or args.launch is not None):
        raise InputError("--launch: a real board needs a command that starts it")
    if board.launch and (args.profile or args.profile_call):
        raise InputError("--profile: needs the emulator's trace, so it cannot go with --launch")
    if args.flash:
        board = replace(board, flash_origin=args.flash[0], flash_bytes=args.flash[1])
    if args.ram:
        board = replace(board, ram_origin=args.ram[0], ram_bytes=args.ram[1])
    if args.flush_to_zero and not board.can_flush_to_zero:
        raise InputError(f"--flush-to-zero: {board.name} has no such mode")
    return replace(board, flush_to_zero=args.flush_to_zero)


def modelled_chip(board: Board, args: argparse.Namespace) -> Board:
    if args.wait_states is None and (args.cache is not None or args.flash_width):
        raise InputError("--cache and --flash-width: need --wait-states")
    if args.cache is not None and args.cache < 0:
        raise InputError(f"--cache: cannot be negative, as {args.cache} is")
    if board.launch:
        if args.wait_states is not None or args.small_multiplier:
            raise InputError("--launch: counts real cycles, so it takes no option of the model")
        return board
    timed = {
        "--wait-states": args.wait_states,
        "--clock-mhz": args.clock_mhz,
        "--daily": args.daily,
        "--max-cycles": args.max_cycles,
    }
    for flag, given in timed.items():
        if given and board.timings is None:
            raise InputError(f"{flag}: needs cycles, and there is no timing table for {board.name}")
    if args.wait_states and board.architecture is not CORTEX_M:
        raise InputError(f"--wait-states: are modelled only for a Cortex-M, and not {board.name}")
    if args.wait_states:
        width = args.flash_width or Flash.width_bytes
        board = replace(board, flash=Flash(args.wait_states, width, args.cache or 0))
    return board.with_small_multiplier() if args.small_multiplier else board
