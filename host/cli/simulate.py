"""glucofir simulate: records of virtual patients, with their true responses."""

import argparse
import math
from dataclasses import asdict, fields, replace
from pathlib import Path
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.base.files import write_whole
from glucofir.base.markdown import plain_table
from glucofir.base.progress import progress
from glucofir.base.version import VERSION
from glucofir.cli.output import print_json, printable
from glucofir.simulation import SCENARIOS, Scenario, Simulated, population
from glucofir.simulation.export import profile, record_csv, truth_json
from glucofir.simulation.populations import KINDS
from glucofir.simulation.simulator import simulate_each

COLUMNS = {
    "mean_glucose_mgdl": "mean mg/dL",
    "variation_percent": "CV %",
    "below_70_percent": "<70 %",
    "above_180_percent": ">180 %",
    "daily_insulin_u": "U/day",
    "peak_drop_mmol_per_u": "mmol/L per U",
}
SWITCHES = {"true": True, "false": False}


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add("--out", type=Path, required=True, metavar="DIR", help="for NAME.csv and NAME.truth.json")
    add("--population", choices=KINDS, default="varied", help="who (default: varied)")
    add("--patients", type=int, default=1, metavar="N", help="how many (default: 1)")
    add("--scenario", choices=SCENARIOS, default="ordinary", help="their life (default: ordinary)")
    add("--days", type=float, help="default: 30 for ordinary and closed-loop, otherwise 15")
    add("--seed", type=int, default=0, metavar="N", help="for patients and life (default: 0)")
    add("--step-minutes", type=int, default=5, metavar="N", help="a multiple of 5 (default: 5)")
    add(
        "--set",
        action="append",
        default=[],
        metavar="KNOB=VALUE",
        help=f"change the scenario; may be repeated. Knobs: {', '.join(_knobs())}",
    )
    add("--force", action="store_true", help="replace files of the same names")


def run(args: argparse.Namespace) -> int:
    scenario = replace(SCENARIOS[args.scenario], **dict(map(_setting, args.set)))
    if args.days is not None:
        scenario = replace(scenario, days=args.days)
    patients = population(args.population, args.patients, args.seed)
    runs = simulate_each(patients, scenario, args.seed, None, args.step_minutes, truth=True)
    for name in patients.names:
        for path in _paths(args.out, name):
            if path.exists() and not args.force:
                raise InputError(f"{path}: exists already; --force replaces it")
    args.out.mkdir(parents=True, exist_ok=True)

    origin = {
        "glucofir": VERSION,
        "population": args.population,
        "seed": args.seed,
        "scenario": asdict(scenario),
    }
    written = [_write(each, args.out, origin) for each in progress(runs, "patients", len(patients))]
    if args.json:
        print_json({**origin, "patients": written})
    else:
        _print_table(written)
        print(f"Records and true responses are in {printable(str(args.out))}")
    return 0


def _knobs() -> dict[str, Any]:
    return {field.name: field.type for field in fields(Scenario)}


def _setting(text: str) -> tuple[str, Any]:
    name, _, value = text.partition("=")
    kind = _knobs().get(name)
    if kind is None:
        raise InputError(f"--set {text!r}: no such knob; choose from {', '.join(_knobs())}")
    try:
        return name, SWITCHES[value.lower()] if kind is bool else kind(value)
    except (KeyError, ValueError):
        wanted = {bool: "true or false", int: "a whole number", float: "a number"}[kind]
        raise InputError(f"--set {text!r}: {name} takes {wanted}") from None


def _paths(folder: Path, name: str) -> tuple[Path, Path]:
    return folder / f"{name}.csv", folder / f"{name}.truth.json"


def _write(patient: Simulated, folder: Path, origin: dict[str, Any]) -> dict[str, Any]:
    record_path, truth_path = _paths(folder, patient.record.name)
    write_whole(record_path, record_csv(patient.record), shared=True)
    write_whole(truth_path, truth_json(patient, origin), shared=True)
    glucose = patient.record.glucose_mgdl
    readings = glucose[np.isfinite(glucose)]
    mean = readings.mean() if len(readings) else math.nan
    count = len(readings) or math.nan
    return {
        "name": patient.record.name,
        "record": str(record_path),
        "truth": str(truth_path),
        "mean_glucose_mgdl": mean,
        "variation_percent": 100 * np.sqrt(np.sum((readings - mean) ** 2) / count) / mean,
        "below_70_percent": 100 * np.sum(readings < 70) / count,
        "above_180_percent": 100 * np.sum(readings > 180) / count,
        **profile(patient),
    }


def _print_table(written: list[dict[str, Any]]) -> None:
    names = [each["name"] for each in written]
    table = np.array([[each[key] for key in COLUMNS] for each in written])
    if len(written) > 1:
        names, table = [*names, "mean"], np.vstack([table, table.mean(axis=0)])
    body = [
        [name, *(f"{figure:.1f}" for figure in figures), f"{drop:.2f}"]
        for name, (*figures, drop) in zip(names, table, strict=True)
    ]
    print(plain_table(["patient", *COLUMNS.values()], body))
