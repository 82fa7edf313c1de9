"""glucofir evaluate: judge a configuration on ordinary simulated life and on records."""

import argparse
from pathlib import Path
from typing import Any

from glucofir.base.errors import InputError
from glucofir.cli.config_options import add_config_options, config_from_args, config_from_words
from glucofir.cli.output import print_json
from glucofir.cli.record_options import add_record_options, record_options, refuse_record_flags
from glucofir.identification.hindsight import causal_basal
from glucofir.pyref.config import Config, preset_name
from glucofir.studies.comparison.people import read_people
from glucofir.studies.evaluation import study
from glucofir.studies.evaluation.folds import DEFAULT_FOLDS, honest_folds
from glucofir.studies.evaluation.real_people import FORECAST_PARTS
from glucofir.studies.evaluation.tables import tables, tables_side_by_side

Method = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("records", nargs="*", type=Path, metavar="RECORD", help="a person, or a folder of them")
    add("--patients", type=int, default=200, metavar="N", help="in each loop (default: 200)")
    add("--seed", type=int, default=7000, metavar="N", help="of the patients (default: 7000)")
    usual = f"all but {', '.join(study.ASKED_FOR)}"
    add("--only", metavar="PART,...", help=f"of {', '.join(study.PARTS)} (default: {usual})")
    add(
        "--beside",
        metavar="BUILD,...",
        help="judge these too, on the same people; each is a preset, keys, or both, "
        "as in tiny,P=6+solver=schulz,cgm+alpha=2",
    )
    add(
        "--folds",
        type=int,
        metavar="N",
        help="train the model anew, without each N-th of the people in turn "
        f"(default: {DEFAULT_FOLDS}, of those whom it was trained on; 0 scores it as it is)",
    )
    add(
        "--basal-as-recorded",
        action="store_true",
        help="do not delay a basal of hourly means, though it tells of the glucose to come",
    )
    add_config_options(parser)
    add_record_options(parser)


def run(args: argparse.Namespace) -> int:
    configs = _configs(args)
    if args.patients < (0 if args.records else 1):
        raise InputError(f"--patients: must be at least 1, or 0 with records, not {args.patients}")
    if args.folds is not None and (args.folds < 0 or args.folds == 1):
        raise InputError(f"--folds: must be 0, or at least 2, not {args.folds}")
    if args.folds and not (args.records and any(c.has("model") for c in configs.values())):
        raise InputError("--folds: this needs records, and a preset with a trained model")
    if not args.records:
        refuse_record_flags(args, "no record is given")
        if args.basal_as_recorded:
            raise InputError("--basal-as-recorded is for records, and none is given")
    parts, each = _parts(args), list(configs.values())
    real = _judge_records(args, each, parts) if args.records else [({}, {})] * len(each)
    simulated = study.judge_simulated(each, args.patients, args.seed, parts)
    judged, methods = {}, {}
    for name, found, (records, method) in zip(configs, simulated, real, strict=True):
        judged[name], methods[name] = found | {"records": records}, method

    first, *others = configs
    if args.json:
        facts = {n: {"config": configs[n].as_dict(), **judged[n], **methods[n]} for n in configs}
        print_json(facts[first] | {"beside": {name: facts[name] for name in others}})
    else:
        shown = tables_side_by_side(judged) if others else tables(judged[first])
        if not shown:
            raise InputError(
                f"--preset {first}: it has nothing that these parts score; give records"
            )
        print("\n\n".join([*shown, *_method_lines(methods)]))
    return 0


def _configs(args: argparse.Namespace) -> dict[str, Config]:
    """By the name of its column. The first is the one that the flags give."""
    config = config_from_args(args)
    configs = {preset_name(config) or "given": config}
    for name in map(str.strip, args.beside.split(",")) if args.beside else ():
        try:
            configs.setdefault(name, config_from_words(name))
        except InputError as error:
            raise InputError(f"--beside {name}: {error}") from None
    return configs


def _parts(args: argparse.Namespace) -> list[str]:
    def lacks(part: str) -> str:
        if part in study.SIMULATED_PARTS:
            return "" if args.patients else "patients, and --patients is 0"
        return "" if args.records else "records, and none is given"

    if args.only is None:
        return [part for part in study.PARTS if not lacks(part) and part not in study.ASKED_FOR]
    parts = [part.strip() for part in args.only.split(",")]
    for part in parts:
        if part not in study.PARTS:
            raise InputError(f"--only: the parts are {', '.join(study.PARTS)}, not {part!r}")
        if lacks(part):
            raise InputError(f"--only {part}: this needs {lacks(part)}")
    if args.records and set(parts) <= set(study.SIMULATED_PARTS):
        raise InputError(f"--only {args.only}: this reads no record, so give none")
    return parts


def _judge_records(
    args: argparse.Namespace, configs: list[Config], parts: list[str]
) -> list[tuple[study.Columns, Method]]:
    """For each configuration, the scores and how they were made."""
    as_read = [person.record for person in read_people(args.records, record_options(args))]
    records = as_read if args.basal_as_recorded else list(map(causal_basal, as_read))
    scored = study.scored_among(records, parts)
    forecasting = any(part in FORECAST_PARTS for part in parts)
    found = []
    for folds in honest_folds(configs, records, scored, args.folds if forecasting else 0):
        method = {
            "folds": folds.count,
            "retrained_for": [record.name for record in folds.retrained],
            "seen_in_training": [record.name for record in folds.flattered if forecasting],
            "records_read": len(records),
            "basal_delayed": [records[i].name for i in scored if records[i] is not as_read[i]],
        }
        found.append((study.judge_records(records, folds.configs, parts), method))
    return found


def _method_lines(methods: dict[str, Method]) -> list[str]:
    lines = []
    for name, method in methods.items():
        if anew := method.get("retrained_for"):
            lines.append(
                f"{name}: {len(anew)} people are scored by models trained anew without them, in "
                f"{method['folds']} folds of the {method['records_read']} records."
            )
        if seen := method.get("seen_in_training"):
            lines.append(
                f"{name}: these scores flatter a model that saw {len(seen)} of the people."
            )
    if delayed := next(iter(methods.values())).get("basal_delayed"):
        lines.append(f"Basal of hourly means, delayed by 55 minutes: {len(delayed)} records.")
    return lines
