"""glucofir train: train the population model of the forecast on a cohort's records."""

import argparse

from glucofir.base.errors import InputError
from glucofir.base.files import write_together
from glucofir.cli.cohort_options import add_cohort_options, check_out, read_cohort
from glucofir.cli.output import note, print_json, printable
from glucofir.cli.record_options import add_record_options
from glucofir.pyref.model import LONGEST_SOURCE, load_model, people_path
from glucofir.pyref.prior import load_prior
from glucofir.training.models.fitting import fit_model
from glucofir.training.models.lessons import lessons_of, teachable

FEW_PEOPLE, FEW_LOWS = 10, 100


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_cohort_options(parser, "model", required=True)
    add = parser.add_argument
    add("--credit", metavar="TEXT", help="whose records these are; it goes into the generated C")
    add("--prior", default="default", metavar="NAME", help="of the builds that will use the model")
    add("--seed", type=int, default=0, metavar="N", help="of the fit (default: 0)")
    add_record_options(parser)


def run(args: argparse.Namespace) -> int:
    check_out(args)
    if args.seed < 0:
        raise InputError(f"--seed: must be 0 or more, not {args.seed}")
    if len(args.credit or "") > LONGEST_SOURCE:
        raise InputError(f"--credit: longer than {LONGEST_SOURCE} characters")
    prior = load_prior(args.prior)
    records, left_out = read_cohort(args, teachable, load_model)
    if not records:
        raise InputError(f"{args.records[0]}: no record is left to train on")
    lessons = lessons_of(records, prior)
    # File names are often people's names, and a model is made to be passed on.
    source = args.credit or f"Trained on {len(records)} records."
    model = fit_model(lessons, args.out.name, source, args.seed)
    people = "".join(f"{mark}\n" for mark in model.people)
    write_together({args.out: model.to_json(), people_path(args.out): people})

    days = sum(lesson.lows.days for lesson in lessons)
    lows = sum(len(lesson.lows.starts) for lesson in lessons)
    if len(model.people) < FEW_PEOPLE:
        note(f"With under {FEW_PEOPLE} people, the default model may do better.")
    if lows < FEW_LOWS:
        note(f"With under {FEW_LOWS} lows to learn from, its warning may miss most lows.")
    if args.json:
        facts = {"out": str(args.out), "source": source, "people": len(model.people)}
        counts = {"days": days, "lows": lows, "warning_risk": model.warning_risk}
        print_json({**facts, **counts, "left_out": left_out})
        return 0
    print(f"People: {len(model.people)}, with {days:,.0f} days and {lows:,} lows.")
    print(f"It warns from a risk of {model.warning_risk:.0%}.")
    print(f"Use it with --model {printable(str(args.out))}")
    print("`glucofir evaluate` scores it, on people who were left out of training.")
    print(f"For that, keep {printable(str(people_path(args.out)))} beside it, and private.")
    return 0
