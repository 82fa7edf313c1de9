"""What `verify` and `measure` run: a build, and the samples to give it."""

import argparse
from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from pathlib import Path

from glucofir.base.errors import InputError
from glucofir.cli.config_options import add_config_options, config_from_args, config_is_given
from glucofir.cli.output import printable
from glucofir.cli.profile_options import add_profile_options, given_profile
from glucofir.cli.record_options import add_record_options, read_from_args, refuse_record_flags
from glucofir.codegen import manifest
from glucofir.codegen.build import Build, build_for, load_build
from glucofir.identification.outputs import Output, check_outputs
from glucofir.identification.profile import check_given
from glucofir.identification.workload import simulated_record, workload
from glucofir.pyref.interface import Profile
from glucofir.pyref.kernels import Array


@dataclass(frozen=True)
class Run:
    build: Build
    profile: Profile
    samples: Array
    cc: str | None
    cflags: str | None


def add_run_options(parser: argparse.ArgumentParser, days: int = 2) -> None:
    """`days` is how long the simulated patient lives when neither samples nor a record is given."""
    parser.set_defaults(simulated_days=days)
    add = parser.add_argument
    add(
        "--record",
        type=Path,
        nargs="+",
        action="extend",
        metavar="FILE",
        help="default: a simulated patient",
    )
    add(
        "--samples",
        type=int,
        metavar="N",
        help=f"at most this many (default: the whole record, or {days} simulated days)",
    )
    add("--dir", type=Path, help="check the files in this generated folder, as they are")
    add("--cc", metavar="COMPILER", help="the C compiler")
    add("--cflags", metavar="FLAGS", help='its flags, after -O2, as in --cflags "-Os -g"')
    add_config_options(parser)
    add_profile_options(parser)
    add_record_options(parser)


def check_written(
    args: argparse.Namespace, outputs: Mapping[str, Path | None], inputs: Sequence[Path | None] = ()
) -> None:
    """Refuse, by its flag, a file that would replace an input or one of the build's own."""
    named = [Output(flag, path) for flag, path in outputs.items() if path]
    check_outputs(named, list(filter(None, [*(args.record or ()), args.config, *inputs])))
    for flag, path in named if args.dir else ():
        listed = manifest.read_manifest(args.dir / manifest.NAME)["files"]
        own = {(args.dir / n).resolve() for n in (*listed, manifest.NAME) if n.isprintable()}
        if path.resolve() in own:
            raise InputError(printable(f"{flag} {path}: this is one of the build's own files"))


def build_from_args(args: argparse.Namespace) -> Build:
    if args.dir and config_is_given(args):
        raise InputError("--dir: the folder's manifest is the configuration; give no other")
    return load_build(args.dir) if args.dir else build_for(config_from_args(args))


def load_run(args: argparse.Namespace) -> Run:
    if args.samples is not None and args.samples < 1:
        raise InputError(f"--samples: must be at least 1, not {args.samples}")
    build = build_from_args(args)
    check_given(build.plan.config, given_profile(args))
    step = build.plan.config.step_minutes
    if args.record:
        record, count = read_from_args(args.record, args).record, args.samples
    else:
        refuse_record_flags(args, "no --record is given")
        count = args.samples or args.simulated_days * 1440 // step
        record = simulated_record(count * step)
    profile, samples = workload(build.plan, record, given_profile(args))
    return Run(build, profile, samples[:count], args.cc, args.cflags)
