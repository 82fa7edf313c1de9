"""glucofir inspect: what was read, assumed and dropped in a record, or what a state holds."""

import argparse
from dataclasses import fields
from pathlib import Path
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.cli.config_options import add_config_options, config_is_given
from glucofir.cli.inspect_states import inspect_states
from glucofir.cli.output import print_json, printable
from glucofir.cli.record_options import add_record_options, record_options, refuse_record_flags
from glucofir.identification.state_file import is_state_file
from glucofir.records import ReadResult, read


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "records",
        nargs="+",
        type=Path,
        metavar="RECORD",
        help="a file, folder or zip; several merge into one record. Or a saved state, or two",
    )
    add_record_options(parser)
    add_config_options(parser)


def run(args: argparse.Namespace) -> int:
    if any(map(is_state_file, args.records)):
        refuse_record_flags(args, "this is a saved state")
        return inspect_states(args.records, args)
    if config_is_given(args):
        raise InputError("a configuration is for a saved state; a record is read without one")
    result = read(*args.records, **record_options(args))
    if args.json:
        print_json(_facts(result))
    else:
        print("\n".join(map(printable, _lines(result))))
    return 0


def _facts(result: ReadResult) -> dict[str, Any]:
    facts = {field.name: getattr(result, field.name) for field in fields(result)}
    record = facts.pop("record")
    return facts | {
        "daily_totals": {str(day): each._asdict() for day, each in record.daily_totals.items()},
        "sensor_range": record.sensor_range._asdict(),
        "step_minutes": record.step_minutes,
        "steps": len(record),
    }


def _lines(result: ReadResult) -> list[str]:
    record = result.record
    covered = np.isfinite(record.glucose_mgdl).mean()
    rows = {
        "format": result.format,
        "period": f"{result.start} to {result.end}",
        "readings": f"{result.readings:,}, mean {result.mean_glucose_mgdl:.1f} mg/dL",
        "basal": _basal(result),
        "bolus": _total(result.bolus_u, "U"),
        "long-acting": _total(result.long_acting_u, "U"),
        "carbs": _total(result.carbs_g, "g"),
        "grid": f"{len(record):,} steps of {record.step_minutes} min ({record.days:.1f} days), "
        f"{covered:.0%} with a reading",
    }
    lines = ["Warnings", *(f"  {each}" for each in result.warnings), ""] if result.warnings else []
    lines += [f"{label:<12} {text}" for label, text in rows.items()]
    dropped = [f"{count:>6,}  {cause}" for cause, count in result.dropped.items()]
    sections = {"Missing": result.missing, "Assumed": result.assumptions, "Dropped": dropped}
    for title, items in sections.items():
        if items:
            lines += ["", title, *(f"  {item}" for item in items)]
    return lines


def _basal(result: ReadResult) -> str:
    if not (days := result.record.daily_totals.values()):
        return _total(result.basal_u, "U")
    untimed = f"{_total(sum(day.basal_u for day in days), 'U')} in daily totals"
    return f"{_total(result.basal_u, 'U')}, and {untimed}" if result.basal_u else untimed


def _total(amount: float | None, unit: str) -> str:
    return "none recorded" if amount is None else f"{amount:,.2f} {unit}"
