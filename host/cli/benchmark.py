"""glucofir benchmark: each preset beside its rivals and its floor."""

import argparse
import tempfile
from dataclasses import asdict
from pathlib import Path

import numpy as np

from glucofir.base.errors import InputError
from glucofir.base.markdown import markdown_table
from glucofir.cli.output import note, print_json, printable
from glucofir.cli.profile_options import add_profile_options, given_profile
from glucofir.cli.record_options import add_record_options, read_from_args, refuse_record_flags
from glucofir.codegen.build import build_for
from glucofir.firmware_harness.benchmark import cmsis
from glucofir.firmware_harness.benchmark.study import Benchmark, Row
from glucofir.firmware_harness.benchmark.twins import METHODS, ON_CMSIS, methods_for
from glucofir.firmware_harness.boards import BOARDS, Board
from glucofir.firmware_harness.running.toolchain import require_tools, version_of
from glucofir.identification.workload import simulated_record, workload
from glucofir.pyref.config import resolve
from glucofir.pyref.presets import PRESETS

ORDER = ("tiny", "cgm", "pump", "full", "paper")  # any other preset comes first
MINUTES_A_DAY = 1440
FIGURES = (
    "samples",
    "instructions",
    "cycles",
    "range",
    "best ÷ this",
    "RAM",
    "flash",
    "difference",
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    for name, choices, default in (
        ("board", BOARDS, "m4f"),
        ("preset", PRESETS, "all"),
        ("method", METHODS, "all"),
    ):
        parser.add_argument(
            f"--{name}", choices=choices, nargs="+", action="extend", help=f"default: {default}"
        )
    add = parser.add_argument
    add("--record", type=Path, nargs="+", metavar="FILE", help="default: a simulated patient")
    add(
        "--samples",
        type=int,
        metavar="N",
        help="at most this many, from the first meal (default: a day's); heavy methods get fewer",
    )
    add(
        "--cflags",
        action="append",
        default=[],
        metavar="FLAGS",
        help="show every method with these flags; repeat for more (default: its best, and -Os)",
    )
    add(
        "--cmsis",
        type=Path,
        metavar="ARCHIVE",
        help=f"Arm's {cmsis.ARCHIVE} (default: fetched with pip once, and cached)",
    )
    add_profile_options(parser)
    add_record_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.samples is not None and args.samples < 1:
        raise InputError(f"--samples: must be at least 1, not {args.samples}")
    boards = [BOARDS[name] for name in dict.fromkeys(args.board or ["m4f"])]
    for board in boards:
        require_tools(board)
    compiler = "; ".join(dict.fromkeys(version_of(board.architecture.gcc) for board in boards))
    rows = measured_rows(boards, args)
    if args.json:
        listed = [{"preset": preset, **asdict(row)} for preset, row in rows]
        print_json({"compiler": compiler, "cmsis": cmsis.PACKAGE, "rows": listed})
    else:
        show(rows, compiler)
    astray = [(preset, row) for preset, row in rows if row.cost and not row.cost.agrees]
    for preset, row in astray:
        note(
            f"{preset}, {row.method} on {row.board} with {printable(row.flags)}: "
            "its estimate is too far from the expected one"
        )
    return 1 if astray else 0


def measured_rows(boards: list[Board], args: argparse.Namespace) -> list[tuple[str, Row]]:
    every_preset = sorted(PRESETS, key=lambda name: ORDER.index(name) if name in ORDER else -1)
    methods = args.method or METHODS
    if args.record:
        record = read_from_args(args.record, args).record
    else:
        refuse_record_flags(args, "no --record is given")
        record = simulated_record(2 * MINUTES_A_DAY)
    rows = []
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        library = None
        if any(method in ON_CMSIS for method in methods):
            library = cmsis.unpack(args.cmsis or fetched_archive(), Path(folder))
        for preset in dict.fromkeys(args.preset or every_preset):
            build = build_for(resolve(preset))
            profile, samples = workload(build.plan, record, given_profile(args))
            count = args.samples or MINUTES_A_DAY // build.plan.config.step_minutes
            samples = samples[np.argmax(samples["carbs_g"] > 0) :][:count]
            chosen = [method for method in methods_for(build.plan) if method in methods]
            results = Benchmark(build, profile, samples, library).rows(boards, chosen, args.cflags)
            rows += [(preset, row) for row in results]
    if not rows:
        raise InputError(f"--method: {', '.join(args.preset or PRESETS)} cannot be built that way")
    return rows


def fetched_archive() -> Path:
    archive = cmsis.cached_archive()
    if not archive.exists():
        note(f"Fetching {cmsis.PACKAGE} with pip, into {printable(str(archive.parent))}")
        cmsis.download(archive)
    return archive


def show(rows: list[tuple[str, Row]], compiler: str) -> None:
    print(f"The dearest step, modelled for zero wait states; {printable(compiler)}")
    for board in dict.fromkeys(row.board for _, row in rows):
        table, left_out = [], []
        own: dict[str, Row] = {}  # by preset: glucofir at its best
        for preset, row in ((preset, row) for preset, row in rows if row.board == board):
            if row.cost is None:
                left_out.append(f"{preset}, {METHODS[row.method]}")
                continue
            if row.method == "glucofir" and own.setdefault(preset, row) is row and row.floor:
                table.append([preset, "floor", "", "", "", f"{row.floor:,}", *[""] * 5])
            table.append([preset, *cells(row, own.get(preset))])
        print(f"\n**{BOARDS[board].core}**\n")
        print(markdown_table(["preset", "method", "flags", *FIGURES], table, text_columns=3))
        if left_out:
            print(f"\nToo large for this board: {'; '.join(dict.fromkeys(left_out))}.")


def cells(row: Row, own: Row | None) -> list[str]:
    cost, cycles, spread = row.cost, "", ""
    assert cost is not None
    if (model := cost.cycle_model) and cost.cycles:
        cycles = f"{'~' if model.traced_share < 1 else ''}{cost.cycles:,}"
        if model.low < model.high:
            spread = f"{model.low / cost.cycles - 1:+.0%} to {model.high / cost.cycles - 1:+.0%}"
    ratio = own.cost.work / cost.work if own and own.cost else None
    return [
        METHODS[row.method],
        f"`{printable(row.flags)}`",
        f"{cost.samples:,}",
        f"{cost.instructions:,}",
        cycles,
        spread,
        "" if ratio is None else f"{ratio:.{2 if ratio >= 0.1 else 3}f}",
        f"{cost.ram_bytes:,}",
        f"{cost.flash_bytes:,}",
        f"{cost.difference:.0e}" if cost.difference else "0",
    ]
