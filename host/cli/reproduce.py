"""glucofir reproduce: rerun section VII of the paper with the generated C."""

import argparse
import math
import os
from dataclasses import asdict
from pathlib import Path
from typing import Any

from glucofir.base.cores import usable_cores
from glucofir.base.errors import InputError
from glucofir.base.files import write_together
from glucofir.cli.output import note, print_json, printable
from glucofir.codegen.compiling.compiler import find_compiler
from glucofir.studies.papers.dodek.experiments import cases
from glucofir.studies.papers.dodek.stated import STATED_FULL, STATED_QUICK, Stated, run_stated
from glucofir.studies.papers.dodek.study import FULL, QUICK, Size, Study, run_study
from glucofir.studies.papers.dodek.tables import document, facts
from glucofir.studies.papers.tables import figure_table

USUAL_JOBS, MOST_JOBS = 8, 60
MOST_SUBJECTS = 1000


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add = parser.add_argument
    add(
        "--out",
        type=Path,
        default=Path("reproduction"),
        metavar="DIR",
        help="for reproduction.md and reproduction-*.png (default: reproduction)",
    )
    add("--quick", action="store_true", help=f"a few subjects for {QUICK.days} days")
    add(
        "--part",
        choices=("stated", "builds"),
        help="only the protocol as the paper states it, or only our builds in its experiments",
    )
    add(
        "--subjects",
        type=int,
        metavar="N",
        help=f"for the builds; the experiments take a quarter of them, up to "
        f"{FULL.experiment_subjects} (default: {FULL.subjects})",
    )
    add("--seed", type=int, default=2024, metavar="N", help="for the subjects (default: 2024)")
    add("--jobs", type=int, metavar="N", help=f"processes (default: the cores, up to {USUAL_JOBS})")


def run(args: argparse.Namespace) -> int:
    jobs = min(usable_cores(), USUAL_JOBS) if args.jobs is None else args.jobs
    if not 1 <= jobs <= MOST_JOBS:
        raise InputError(f"--jobs: must be from 1 to {MOST_JOBS}, not {jobs}")
    size = _size(args)
    nearest = next(path for path in (args.out, *args.out.absolute().parents) if path.exists())
    if not (nearest.is_dir() and os.access(nearest, os.W_OK)):  # found now, not after the run
        raise InputError(f"--out: {nearest} is not a folder that can be written to")
    find_compiler()

    texts: list[str] = []
    found: dict[str, Any] = {"seed": args.seed}
    stated = study = None
    if args.part != "builds":
        stated = run_stated(STATED_QUICK if args.quick else STATED_FULL, args.seed)
        texts.append(f"## As the paper states it\n\n{figure_table(stated.rerun.figures)}\n")
        found["stated"] = [figure._asdict() for figure in stated.rerun.figures]
        found["solvers"] = {k: asdict(s) | {"needed": s.needed} for k, s in stated.solvers.items()}
    if args.part != "stated":
        study = run_study(list(cases()), size, args.seed, jobs)
        texts.append(document(study))
        found |= facts(study)
    text = "\n".join(texts)
    files: dict[Path, str | bytes] = {args.out / "reproduction.md": text}
    files |= {args.out / f"reproduction-{name}.png": png for name, png in _figures(stated, study)}
    write_together(files, shared=True)
    if args.json:
        print_json({**found, "files": list(map(str, files))})
    else:
        print(text)
        note(f"Written to {printable(str(args.out))}: {', '.join(path.name for path in files)}")
    return 0


def _size(args: argparse.Namespace) -> Size:
    usual = QUICK if args.quick else FULL
    if args.subjects is None:
        return usual
    if args.part == "stated":
        raise InputError("--subjects is for the builds; the stated protocol has the paper's number")
    if not 2 <= args.subjects <= MOST_SUBJECTS:
        raise InputError(f"--subjects: must be from 2 to {MOST_SUBJECTS}, not {args.subjects}")
    return Size(
        args.subjects, min(math.ceil(args.subjects / 4), FULL.experiment_subjects), usual.days
    )


def _figures(stated: Stated | None, study: Study | None) -> list[tuple[str, bytes]]:
    try:
        from glucofir.studies.papers.dodek.figures import figures, stated_figures
    except ImportError:
        note("No figures were drawn: they need matplotlib. To get it: pip install matplotlib")
        return []
    return [*(stated_figures(stated) if stated else ()), *(figures(study) if study else ())]
