"""glucofir identify: learn the responses from a record."""

import argparse
import os
from collections import Counter
from collections.abc import Sequence
from pathlib import Path
from typing import Any

from glucofir.base.errors import InputError
from glucofir.base.files import write_together
from glucofir.base.progress import progress
from glucofir.cli.config_options import add_config_options, config_from_args
from glucofir.cli.output import note, print_json, printable
from glucofir.cli.profile_options import add_profile_options, given_profile
from glucofir.cli.record_options import add_record_options, record_options
from glucofir.codegen.build import Build, build_for
from glucofir.identification.display import (
    UNITS,
    Units,
    aligned,
    disclaimer,
    readout_rows,
    verdict,
)
from glucofir.identification.engine import ANY_PROFILE, engine_for, for_desk, is_compiled
from glucofir.identification.keeping import beside_dump, held, keep
from glucofir.identification.outputs import check_outputs, named_outputs
from glucofir.identification.profile import check_given
from glucofir.identification.resume import last_time, without_stray_end
from glucofir.identification.run import identify
from glucofir.identification.samples import for_sensor
from glucofir.identification.source import Source
from glucofir.identification.state_file import StateFile
from glucofir.records import read
from glucofir.records.options import Options
from glucofir.report.batch import Job, Outcome, Settings, run_each
from glucofir.report.results import all_facts, result_lines, write_results

COLUMNS = ("peak_drop_mmol_per_u", "balance_g_per_u")  # of the table that --each prints


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("records", nargs="+", type=Path, metavar="RECORD", help="files, folders or zips to merge")
    add(
        "--each",
        action="store_true",
        help="each RECORD is another person; --report and --trace then name folders",
    )
    add_output_options(parser)
    add_config_options(parser)
    add_profile_options(parser)
    add_record_options(parser)


def add_output_options(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--report", type=Path, metavar="OUT.html", help="write one self-contained page")
    add("--trace", type=Path, metavar="OUT.csv", help="write each step's forecasts")
    add("--state", type=Path, metavar="FILE", help="resume from it if it exists, and save to it")
    add("--units", choices=UNITS, default="mmol", help="to show; JSON is in mmol/L")


def run(args: argparse.Namespace) -> int:
    config, options = config_from_args(args), record_options(args)
    Options.checked(options)
    check_given(config, given_profile(args))
    settings = Settings(config, given_profile(args), options, UNITS[args.units])
    inputs = [*args.records, *filter(None, [args.config])]
    if args.each:
        return _run_each(args, settings, inputs)
    with held(args.state) as saved:
        return _run_one(args, settings, inputs, saved)


def _run_one(
    args: argparse.Namespace, settings: Settings, inputs: list[Path], saved: StateFile | None
) -> int:
    outputs = named_outputs(trace=args.trace, report=args.report)
    opened = saved.open(settings.config) if saved else None
    check_outputs(outputs + named_outputs(state=None if saved else args.state), inputs)
    reading = read(*args.records, **settings.record_options)
    record, source = reading.record, Source.of(reading)

    last = last_time(opened.engine, record) if opened else None
    is_dump = saved is not None and (len(saved.data) > saved.length or last is None)
    if saved:
        state_path = beside_dump(args.state) if is_dump else args.state
        check_outputs(outputs + named_outputs(state=state_path), inputs)
    if args.state:
        record, warnings = without_stray_end(record, last)
        source = source._replace(warnings=(*source.warnings, *warnings))

    warn_if_slow(build_for(for_desk(for_sensor(settings.config, record))))
    state = saved.data if saved else None
    result = identify(record, settings.config, state=state, **settings.profile)
    state_path, files, remarks = keep(args.state, saved, result.state, is_dump)
    write_results(source, result, settings.units, args.trace, args.report)
    write_together(files)  # last, so that a run that fails can be repeated
    if args.json:
        print_json({**all_facts(source, result), "state_file": state_path and str(state_path)})
        return 0
    if reading.assumptions or reading.dropped:
        remarks.append("`glucofir inspect` lists what was assumed and dropped in reading.")
    print("\n".join(map(printable, result_lines(source, result, settings.units, remarks))))
    return 0


def _run_each(args: argparse.Namespace, settings: Settings, inputs: list[Path]) -> int:
    if args.state:
        raise InputError("--state: a state is one person's, so it cannot go with --each")
    names = _names(args.records)
    jobs = [
        Job(
            record,
            args.trace and args.trace / f"{name}.trace.csv",
            args.report and args.report / f"{name}.html",
        )
        for record, name in zip(args.records, names, strict=True)
    ]
    outputs = [each for job in jobs for each in named_outputs(trace=job.trace, report=job.report)]
    check_outputs(outputs, inputs, make_folders=True)
    warn_if_slow(build_for(for_desk(settings.config)))  # which also compiles, once for all
    for folder in filter(None, (args.trace, args.report)):
        folder.mkdir(0o700, parents=True, exist_ok=True)

    outcomes = list(progress(run_each(jobs, settings), "records", len(jobs)))
    errors = [outcome.error for outcome in outcomes if outcome.error]
    if args.json:
        entries = [_entry(job, outcome) for job, outcome in zip(jobs, outcomes, strict=True)]
        print_json({"config": settings.config.as_dict(), "failed": len(errors), "records": entries})
    else:
        doses = settings.config.doses
        table = _table(names, outcomes, settings.units) if doses else _lows_table(names, outcomes)
        print("\n".join([*_warnings(names, outcomes), *table, disclaimer(doses)]))
    for error in errors:
        note(f"glucofir: {printable(error)}")
    return 2 if errors else 0


def _names(records: Sequence[Path]) -> list[str]:
    """Each record's own name; where two share one, with the folders that tell them apart."""
    paths = [Path(os.path.normpath(path.absolute())) for path in records]
    stems = [path.name if path.is_dir() else path.stem for path in paths]
    counts = Counter(stem.casefold() for stem in stems)
    common = os.path.commonpath([path.parent for path in paths])
    return [
        stem if counts[stem.casefold()] == 1 else "-".join(path.relative_to(common).parts)
        for stem, path in zip(stems, paths, strict=True)
    ]


def _entry(job: Job, outcome: Outcome) -> dict[str, Any]:
    entry = {"record": str(job.record), "error": outcome.error}
    if outcome.facts is None:
        return entry
    written = {"trace": job.trace and str(job.trace), "report": job.report and str(job.report)}
    return entry | written | outcome.facts


def _table(names: Sequence[str], outcomes: Sequence[Outcome], units: Units) -> list[str]:
    table = [["", f"peak drop, {units.name} per U (90%)", "balance, g per U (90%)", "trusted"]]
    for name, (_, summary, _) in zip(names, outcomes, strict=True):
        if summary is None:
            table.append([printable(name), "failed", "", ""])
            continue
        rows = [readout_rows(summary, units)[column] for column in COLUMNS]
        cells = [(r.value or "unknown") + f" ({r.interval})" * bool(r.interval) for r in rows]
        table.append([printable(name), *cells, verdict(summary)])
    return aligned(table)


def _lows_table(names: Sequence[str], outcomes: Sequence[Outcome]) -> list[str]:
    table = [["", "lows", "warned of", "false alarms a day"]]
    for name, outcome in zip(names, outcomes, strict=True):
        cells = ["failed", "", ""]
        if outcome.facts:
            lows = outcome.facts["lows"]
            rate = f"{lows['false_alarms'] / lows['days']:.1f}" if lows["days"] else "unknown"
            cells = [f"{lows['lows']:,}", f"{lows['caught']:,}", rate]
        table.append([printable(name), *cells])
    return aligned(table)


def _warnings(names: Sequence[str], outcomes: Sequence[Outcome]) -> list[str]:
    return [
        printable(f"Warning: {name}: {warning}")
        for name, outcome in zip(names, outcomes, strict=True)
        for warning in (outcome.facts or {}).get("warnings", ())
    ]


def warn_if_slow(build: Build) -> None:
    if not is_compiled(engine_for(build, ANY_PROFILE)):
        note("No working C compiler was found, so the reference runs: the same bits, but slowly.")
