"""glucofir compare: rival methods side by side, or their papers' own experiments."""

import argparse
import math
from dataclasses import asdict
from functools import partial
from pathlib import Path
from typing import Any

from glucofir.base.errors import InputError
from glucofir.base.progress import progress
from glucofir.cli.config_options import add_config_options, config_from_args
from glucofir.cli.output import note, print_json
from glucofir.cli.record_options import add_record_options, record_options
from glucofir.identification.hindsight import causal_basal, was_trained_on
from glucofir.pyref.config import Config, resolve
from glucofir.pyref.presets import PRESET_NAMES, PRESETS
from glucofir.rivals import catalogue
from glucofir.rivals.method import Method
from glucofir.rivals.oref0.autotune import INSTALL, find_oref0
from glucofir.rivals.ours import Ours
from glucofir.rivals.plugin import load_plugin
from glucofir.simulation import SCENARIOS
from glucofir.simulation.chance import check_seed
from glucofir.simulation.populations import KINDS
from glucofir.studies.comparison.builds import Build, builds_for
from glucofir.studies.comparison.images import check_image, write_image
from glucofir.studies.comparison.people import read_people, simulate_people
from glucofir.studies.comparison.scoring import Person
from glucofir.studies.comparison.study import Row, compare
from glucofir.studies.comparison.tables import comparison_text
from glucofir.studies.evaluation.folds import DEFAULT_FOLDS
from glucofir.studies.papers import PAPERS, rerun
from glucofir.studies.papers.tables import papers_text

SIMULATION = {"population": "varied", "scenario": "ordinary", "patients": 30, "days": 14.0}
QUICK = {"patients": 6, "days": 7.0}
LEGEND = (
    "RMSE is in mg/dL, a mean over people, scored after day 3. Response figures are medians.\n"
    "Brackets hold 95% intervals. A+B is Clarke's zones at 60 minutes; µs is CPU time a sample."
)


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "records",
        nargs="*",
        type=Path,
        metavar="RECORD",
        help="one person each, or a folder of plain records (default: simulated patients)",
    )
    add("--quick", action="store_true", help="a smaller simulation, or smaller paper reruns")
    add(
        "--method",
        action="append",
        choices=catalogue.NAMES,
        metavar="NAME",
        help=f"only this rival; may be repeated. One of: {', '.join(catalogue.NAMES)}",
    )
    add(
        "--plugin",
        action="append",
        default=[],
        metavar="FILE.py:FUNCTION",
        help="add your own method, a function from a record to an Estimate; the file is run",
    )
    add(
        "--oref0",
        type=Path,
        metavar="DIR",
        help=f"for autotune, where you ran `{INSTALL}` (default: $GLUCOFIR_OREF0)",
    )
    add(
        "--folds",
        type=int,
        metavar="N",
        help="train a preset's model anew, without each N-th of the people in turn "
        f"(default: {DEFAULT_FOLDS} if it was trained on any of them, and else 0)",
    )
    add("--figure", type=Path, metavar="OUT.svg", help="draw the result, as .svg or .png")
    add(
        "--paper",
        action="append",
        choices=(*PAPERS, "all"),
        help="instead, rerun this paper's headline experiment; may be repeated",
    )
    add = parser.add_argument_group("simulated patients").add_argument
    add("--population", choices=KINDS, help="default: varied")
    add("--scenario", choices=SCENARIOS, help="default: ordinary")
    add("--patients", type=int, metavar="N", help="default: 30, or 6 with --quick")
    add("--days", type=float, help="default: 14, or 7 with --quick")
    add("--seed", type=int, default=0, metavar="N", help="default: 0")
    add_config_options(parser)
    add_record_options(parser)


def run(args: argparse.Namespace) -> int:
    catalogue.require("scipy")
    if args.paper:
        return _rerun_papers(args)
    if args.figure:
        check_image(args.figure)
    if args.folds is not None and (args.folds < 0 or args.folds == 1):
        raise InputError(f"--folds: must be 0, or at least 2, not {args.folds}")
    config = config_from_args(args)
    rivals = _rivals(args, Ours(config if config.doses else resolve()))
    people, source = _people(args)
    builds = _builds(args, config, people)
    if twice := rivals.keys() & builds.keys():
        raise InputError(f"--plugin: a method is called {min(twice)} already")
    ours = {name: build.method for name, build in builds.items()}
    for each in ours.values():
        each.prior(people[0].record)  # compiles the C, which is no part of the time a sample
    every_rows = math.lcm(*(each.every_rows for each in ours.values()))
    rows = compare({**ours, **rivals}, people, every_rows)
    if args.json:
        trained = {name: build.facts for name, build in builds.items() if build.facts}
        print_json(
            {"config": config.as_dict(), **source, **_as_json(rows, people), "trained": trained}
        )
    else:
        days = sum(person.record.days for person in people)
        caveats = "".join(f" {name} {b.caveat}." for name, b in builds.items() if b.caveat)
        print(f"People: {len(people)}. Days: {days:.0f}.{caveats}\n\n{comparison_text(rows)}")
        note(f"\n{LEGEND}")
    if args.figure:
        from glucofir.studies.comparison.figure import draw

        write_image(args.figure, partial(draw, rows))
    return 0


def _builds(args: argparse.Namespace, config: Config, people: list[Person]) -> dict[str, Build]:
    """The reference, then the other presets. One that nobody asked for is not trained anew."""
    records = [person.record for person in people] if args.records else []
    configs = {_label(config): config}
    for name in args.method or catalogue.USUAL_PRESETS:
        if name not in PRESET_NAMES or name in configs:
            continue
        preset = resolve(name)
        seen = any(was_trained_on(preset, record) for record in records)
        if args.method or args.folds is not None or not seen:
            configs[name] = preset
        else:
            note(f"Without {name}, which has seen some of these people. --folds 4 trains it anew.")
    if args.folds and not (records and any(each.has("model") for each in configs.values())):
        raise InputError("--folds: this needs records, and a preset with a trained model")
    return builds_for(configs, records, args.folds)


def _rivals(args: argparse.Namespace, ours: Ours) -> dict[str, Method]:
    oref0 = find_oref0(args.oref0)
    names = args.method or list(catalogue.FORECASTERS)
    if not args.method and not args.records:  # these make no forecast, so only a truth judges them
        names += ["prior", *(catalogue.AUTOTUNES if oref0 else ())]
        if not oref0:
            note(f"Without autotune. To add it, run `{INSTALL}` in DIR and give --oref0 DIR.")
    methods = catalogue.load(names, ours, oref0)
    for name, method in map(load_plugin, args.plugin):
        if name in methods:
            raise InputError(f"--plugin: a method is called {name} already")
        methods[name] = method
    return methods


def _label(config: Config) -> str:
    same = (name for name in PRESETS if resolve(name).as_dict() == config.as_dict())
    return next(same, "glucofir")


def _people(args: argparse.Namespace) -> tuple[list[Person], dict[str, Any]]:
    given = {key: getattr(args, key) for key in SIMULATION if getattr(args, key) is not None}
    if args.records:
        if given or args.quick:
            raise InputError(
                f"--{next(iter(given), 'quick')} is for simulated patients, not records"
            )
        people = read_people(args.records, record_options(args))
        return [Person(causal_basal(each.record)) for each in people], {"simulation": None}
    chosen: dict[str, Any] = (
        SIMULATION | (QUICK if args.quick else {}) | given | {"seed": args.seed}
    )
    return simulate_people(**chosen), {"simulation": chosen}


def _as_json(rows: list[Row], people: list[Person]) -> dict[str, Any]:
    return {
        "people": [person.record.name for person in people],
        "reference": rows[0].method,
        "methods": [{**asdict(row), "diverged": row.diverged} for row in rows],
    }


def _rerun_papers(args: argparse.Namespace) -> int:
    for key in ("records", "method", "plugin", "figure", "folds", *SIMULATION):
        if getattr(args, key):
            raise InputError(f"--paper has its own experiment, and takes no {key}")
    check_seed(args.seed)
    chosen = [paper for paper in PAPERS if {paper, "all"} & set(args.paper)]
    reruns = {paper: rerun(paper, args.quick, args.seed) for paper in progress(chosen, "papers")}
    if not args.json:
        print(papers_text(reruns))
        return 0
    headlines = [
        {"paper": paper, **figure._asdict(), "causes": [cause._asdict() for cause in causes]}
        for paper, each in reruns.items()
        for figure, causes in each.headlines
    ]
    papers = {paper: [f._asdict() for f in each.figures] for paper, each in reruns.items()}
    print_json({"papers": papers, "headlines": headlines})
    return 0
