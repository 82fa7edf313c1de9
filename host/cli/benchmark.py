"""glucofir benchmark: a reading, and its networks alone, beside CMSIS-DSP and emlearn."""

import argparse
import itertools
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
from glucofir.firmware_harness.benchmark import networks, twins
from glucofir.firmware_harness.benchmark.entry import Entry
from glucofir.firmware_harness.benchmark.libraries import CMSIS, EMLEARN, Library
from glucofir.firmware_harness.benchmark.study import Row, rows_of
from glucofir.firmware_harness.boards import BOARDS, Board
from glucofir.firmware_harness.running.toolchain import require_tools, version_of
from glucofir.identification.workload import simulated_record, workload
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import MINUTES_A_DAY
from glucofir.pyref.presets import PRESET_NAMES, PRESETS

JOBS = (twins.JOB, networks.JOB)
METHODS = ("glucofir", "cmsis-loops", "cmsis-q31", "emlearn", "cmsis-f32", "cmsis-q15")
FIGURES = ("instructions", "cycles", "worst case", "ours ÷ this", "RAM", "flash", "difference")

Named = tuple[str, Row]  # with its build's name


def add_arguments(parser: argparse.ArgumentParser) -> None:
    def add_many(flag: str, choices: object, text: str, **options: object) -> None:
        parser.add_argument(flag, choices=choices, nargs="+", action="extend", help=text, **options)  # type: ignore[arg-type]

    add_many("--board", BOARDS, "default: m4f")
    listed = "{" + ",".join(PRESETS) + "}"
    add_many("--preset", PRESET_NAMES, "default: pump, unless --P is given", metavar=listed)
    add_many("--P", None, "also race the builds with so many lags", type=int, metavar="N")
    add_many("--job", JOBS, "default: both")
    add_many("--method", METHODS, "default: all")
    add = parser.add_argument
    add("--record", type=Path, nargs="+", metavar="FILE", help="default: a simulated patient")
    add(
        "--samples",
        type=int,
        metavar="N",
        help="at most this many, from the first meal (default: a day's); heavy builds get fewer",
    )
    add(
        "--cflags",
        action="append",
        default=[],
        metavar="FLAGS",
        help="show every method with these flags; repeat for more (default: its best)",
    )
    for each in (CMSIS, EMLEARN):
        text = f"{each.archive} (default: fetched with pip once, and cached)"
        add(f"--{each.name}", type=Path, metavar="ARCHIVE", help=text)
    add_profile_options(parser)
    add_record_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.samples is not None and args.samples < 1:
        raise InputError(f"--samples: must be at least 1, not {args.samples}")
    boards = [BOARDS[name] for name in dict.fromkeys(args.board or ["m4f"])]
    for board in boards:
        require_tools(board)
    compiler = "; ".join(dict.fromkeys(version_of(board.architecture.gcc) for board in boards))
    rows = measured_rows(chosen_entries(args), boards, args)
    if args.json:
        listed = [{"preset": name, **asdict(row)} for name, row in rows]
        libraries = {each.name: each.package for each in (CMSIS, EMLEARN)}
        print_json({"compiler": compiler, **libraries, "rows": listed})
    else:
        show(rows, compiler)
    astray = [(name, row) for name, row in rows if row.cost and not row.cost.agrees]
    for name, row in astray:
        note(
            f"{name}, {row.method} on {row.board} with {printable(row.flags)}: "
            "its results are too far from the expected ones"
        )
    return 1 if astray else 0


def chosen_entries(args: argparse.Namespace) -> list[tuple[str, Entry]]:
    configs = {name: resolve(name) for name in args.preset or ([] if args.P else ["pump"])}
    configs |= {f"P = {lags}": resolve(P=lags) for lags in args.P or ()}
    if args.record:
        record = read_from_args(args.record, args).record
    else:
        refuse_record_flags(args, "no --record is given")
        record = simulated_record(2 * MINUTES_A_DAY)
    chosen = []
    for name, config in configs.items():
        build = build_for(config)
        profile, samples = workload(build.plan, record, given_profile(args))
        count = args.samples or MINUTES_A_DAY // config.step_minutes
        samples = samples[np.argmax(samples["carbs_g"] > 0) :][:count]
        entries = list(twins.reading_entries(build, profile, samples))
        if config.whitener and config.doses and config.P is None:
            entries += networks.network_entries(build)
        jobs, methods = args.job or JOBS, args.method or METHODS
        chosen += [(name, each) for each in entries if each.job in jobs and each.method in methods]
    if not chosen:
        raise InputError(f"--method and --job: none of those applies to {', '.join(configs)}")
    return chosen


def measured_rows(
    entries: list[tuple[str, Entry]], boards: list[Board], args: argparse.Namespace
) -> list[Named]:
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        libraries = dict.fromkeys(entry.library for _, entry in entries if entry.library)
        roots = {each: each.unpack(archive_of(each, args), Path(folder)) for each in libraries}
        return [
            (name, row)
            for board, job, (name, entry) in itertools.product(boards, JOBS, entries)
            if entry.job == job
            for row in rows_of(entry, board, roots, args.cflags)
        ]


def archive_of(library: Library, args: argparse.Namespace) -> Path:
    if given := getattr(args, library.name):
        return Path(given)
    if not library.cached.exists():
        note(f"Fetching {library.package} with pip, into {printable(str(library.cached.parent))}")
        library.download()
    return library.cached


def show(rows: list[Named], compiler: str) -> None:
    print(f"Means of one call, modelled for zero wait states; {printable(compiler)}")
    for (board, job), group in itertools.groupby(rows, lambda each: (each[1].board, each[1].job)):
        table, left_out = [], []
        own: dict[str, Row] = {}  # by build: glucofir at its best
        for name, row in group:
            if row.cost is None:
                left_out.append(f"{name}, {row.title}")
                continue
            if row.method == "glucofir":
                own.setdefault(name, row)
            table.append([name, *cells(row, own.get(name))])
        print(f"\n**{job.capitalize()}, {BOARDS[board].core}**\n")
        print(markdown_table(["build", "method", "flags", *FIGURES], table, text_columns=3))
        if left_out:
            print(f"\nToo large for this board: {'; '.join(dict.fromkeys(left_out))}.")


def cells(row: Row, own: Row | None) -> list[str]:
    cost = row.cost
    assert cost is not None
    mark = "~" if cost.cycle_model and cost.cycle_model.traced_share < 1 else ""
    return [
        row.title,
        f"`{printable(row.flags)}`",
        f"{cost.instructions:,}",
        *(f"{mark}{cycles:,}" if cycles else "" for cycles in (cost.cycles, cost.max_cycles)),
        f"{own.cost.work / cost.work:.2f}" if own and own.cost else "",
        f"{cost.ram_bytes:,}",
        f"{cost.flash_bytes:,}",
        f"{cost.difference:.0e}" if cost.difference else "0",
    ]
