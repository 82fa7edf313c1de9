"""glucofir replay: run a device's log again, to the device's own state."""

import argparse
from collections import Counter
from collections.abc import Sequence
from pathlib import Path

from glucofir.base.errors import InputError
from glucofir.base.files import read_text, write_together
from glucofir.cli.config_options import add_config_options
from glucofir.cli.identify import add_output_options, warn_if_slow
from glucofir.cli.output import print_json, printable
from glucofir.cli.profile_options import add_profile_options, given_profile
from glucofir.cli.run_options import build_from_args
from glucofir.codegen.build import Build
from glucofir.identification.display import UNITS
from glucofir.identification.keeping import held, keep
from glucofir.identification.outputs import check_outputs, named_outputs
from glucofir.identification.replay.events import replay_events
from glucofir.identification.replay.sample_log import read_sample_log
from glucofir.identification.replay.samples import Refusal, Replayed, replay_samples
from glucofir.identification.source import Source
from glucofir.identification.state_file import StateFile
from glucofir.pyref.journal.log import is_event_log, read_log
from glucofir.pyref.journal.storage import saved_length
from glucofir.pyref.presets import PRESET_NAMES
from glucofir.records.parsing.text import shown
from glucofir.report.results import all_facts, result_lines, write_results

LARGEST_LOG_BYTES = 256 << 20


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("log", type=Path, metavar="LOG", help="a CSV of samples, or of a journal's calls")
    add("named", nargs="?", metavar="CONFIG", help="short for --preset or --config")
    add("--dir", type=Path, help="run the C in this generated folder, as it is")
    add_output_options(parser)
    add_config_options(parser)
    add_profile_options(parser)


def run(args: argparse.Namespace) -> int:
    if args.named:
        _take_named_config(args)
    build = build_from_args(args)
    with held(args.state) as saved:
        return _run(args, build, saved)


def _run(args: argparse.Namespace, build: Build, saved: StateFile | None) -> int:
    if saved:
        saved.open(build.plan.config)
    inputs = [args.log, *filter(None, [args.config]), *(args.dir.iterdir() if args.dir else ())]
    outputs = named_outputs(trace=args.trace, report=args.report)
    check_outputs(outputs + named_outputs(state=None if saved else args.state), inputs)

    kind, replayed = _replay(args, build, saved.data if saved else None)
    is_dump = saved is not None and len(saved.data) > saved_length(saved.data)
    state_path, states, remarks = keep(args.state, saved, replayed.blob, is_dump)
    check_outputs(outputs + [each for p in states for each in named_outputs(state=p)], inputs)
    warnings = (*replayed.warnings, *_refusal_lines(replayed.refusals))
    source, units = Source(kind, warnings), UNITS[args.units]
    write_results(source, replayed.result, units, args.trace, args.report)
    write_together(states)  # last, so that a run that fails can be repeated
    if args.json:
        refused = [each._asdict() for each in replayed.refusals]
        own = {"log": kind, "refused": refused, "state_file": state_path and str(state_path)}
        print_json({**all_facts(source, replayed.result), **own})
    else:
        print("\n".join(map(printable, result_lines(source, replayed.result, units, remarks))))
    return 0


def _take_named_config(args: argparse.Namespace) -> None:
    if args.preset or args.config:
        raise InputError(f"{printable(args.named)}: give CONFIG, --preset or --config, not two")
    if args.named in PRESET_NAMES:
        args.preset = args.named
    else:
        args.config = Path(args.named)


def _replay(args: argparse.Namespace, build: Build, state: bytes | None) -> tuple[str, Replayed]:
    name, given = shown(args.log), given_profile(args)
    text = read_text(args.log, LARGEST_LOG_BYTES)
    warn_if_slow(build)
    if not is_event_log(text):
        log = read_sample_log(args.log, text, build.plan)
        return "samples", replay_samples(log, name, build, given, state)
    if not build.plan.config.journal:
        cause = "this is a journal's log; give the --dir of a build with one, or --journal"
        raise InputError(f"{name}: {cause}")
    return "events", replay_events(read_log(args.log, text), name, build, given, state)


def _refusal_lines(refusals: Sequence[Refusal]) -> list[str]:
    first = {each.status: each.line for each in reversed(refusals)}
    counts = Counter(each.status for each in refusals)
    return [
        f"calls that gave {status}: {count:,}, the first on line {first[status]}"
        for status, count in counts.items()
    ]
