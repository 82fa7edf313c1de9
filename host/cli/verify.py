"""glucofir verify: the compiled C against the reference, bit for bit, and the evidence page."""

import argparse
import functools
from dataclasses import asdict, replace
from pathlib import Path

from glucofir.base.checks import NOT_RUN, exit_status
from glucofir.base.errors import CheckError, InputError
from glucofir.base.files import write_whole
from glucofir.cli.junit import add_junit_option, junit_report
from glucofir.cli.output import note, print_json, printable
from glucofir.cli.run_options import Run, add_run_options, check_written, load_run
from glucofir.codegen.assurance.hard_cases import HardCases, first_difference, hard_cases
from glucofir.codegen.compiling.compiler import compiler_version, find_compiler
from glucofir.codegen.equivalence import verify
from glucofir.evidence import contents as page
from glucofir.evidence.checks import Evidence
from glucofir.evidence.document import as_html, as_markdown
from glucofir.evidence.sources import OTHER_RELEASE, Source, sources_of
from glucofir.evidence.vectors import NAMES, check_folder, write_vectors
from glucofir.firmware_harness.boards import ARCHITECTURES, BOARDS
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.firmware_harness.running.toolchain import require_tools

REPORTED_BOARD = "m4f"
HOST_CHECKS = 2


def add_arguments(parser: argparse.ArgumentParser) -> None:
    add_run_options(parser, days=15)
    parser.add_argument(
        "--board",
        choices=BOARDS,
        action="append",
        default=[],
        help="also run on this emulated core; repeat for more. --cc and --cflags are then for "
        "the boards, and not for this machine",
    )
    parser.add_argument(
        "--accept-edits",
        action="store_true",
        help="let --dir differ from what this release generates; its bits must still agree",
    )
    add_junit_option(parser)
    parser.add_argument(
        "--report",
        type=Path,
        metavar="FILE",
        help=f"add a board (default {REPORTED_BOARD}), the proof, the MISRA check and hostile "
        "calls, and write one page for a design file, with requirements, coverage, hazards and "
        "known anomalies: Markdown, or HTML if the name ends in .html",
    )
    parser.add_argument(
        "--vectors",
        type=Path,
        metavar="DIR",
        help="write calls and the bits that they must give into this folder, for your own rig",
    )


def run(args: argparse.Namespace) -> int:
    check_written(args, {"--report": args.report, "--junit": args.junit})
    with junit_report(args.junit, "verify") as checks:
        checks += _verified(args).checks
    return exit_status(checks)


def _verified(args: argparse.Namespace) -> Evidence:
    """Makes the checks, and prints what they found."""
    job = load_run(args)
    _check_options(args)
    sources = sources_of(job.build, args.dir) if args.dir or args.report else []
    if any(source.remark == OTHER_RELEASE for source in sources):
        _require_every_call(job, args.dir)
    # One compiler cannot serve both, so --cc and --cflags go to whichever will ship.
    plain = replace(job, cc=None, cflags=None)
    host, target = (plain, job) if args.board else (job, plain)

    cases, compiler = hard_cases(job.build.plan.config, host.cc), compiler_version(host.cc)
    evidence = _run_host(host, cases)
    if args.dir:
        evidence.add_files(sources, args.accept_edits)
    _run_boards(evidence, target, cases, args)
    vectors = {}
    if args.vectors:
        vectors = write_vectors(args.vectors, job.build.plan, job.profile, job.samples)
    if args.report:
        _analyse(evidence, job)
        records = [path.name or str(path) for path in args.record or ()]
        conditions = page.Conditions(
            sources, records, job.profile, compiler, job.cflags, for_boards=bool(args.board)
        )
        render = as_html if args.report.suffix.lower() in (".html", ".htm") else as_markdown
        write_whole(args.report, render(page.sections(evidence, conditions)))

    if args.json:
        print_json(_facts(evidence, compiler, sources) | {"vectors": vectors})
    else:
        lines = _lines(evidence, compiler)
        lines += [f"Wrote {sum(vectors.values()):,} calls to {args.vectors}."] if vectors else []
        lines += [f"Wrote {args.report}."] if args.report else []
        print("\n".join(map(printable, [*lines, page.verdict(evidence)])))
    return evidence


def _check_options(args: argparse.Namespace) -> None:
    """Before any work. A board that was asked for by name must be able to run."""
    if args.accept_edits and not args.dir:
        raise InputError("--accept-edits: needs --dir")
    if args.vectors:
        check_folder(args.vectors)
        exported = {(args.vectors / name).resolve() for name in ("", *NAMES)}
        for flag, path in (("--report", args.report), ("--junit", args.junit)):
            if path and path.resolve() in exported:
                raise InputError(printable(f"{flag} {path}: --vectors writes there too"))
    for board in args.board:
        require_tools(board, args.cc)
    if args.cc and not args.board:
        name = Path(find_compiler(args.cc)[0]).name
        if any(name.startswith(each.triple) for each in ARCHITECTURES.values()):
            cause = "compiles for a microcontroller; name its core with --board"
            raise InputError(printable(f"--cc: {args.cc} {cause}"))


def _require_every_call(job: Run, folder: Path) -> None:
    prefix, header = job.build.prefix, job.build.header
    if lacking := [name for name in job.build.plan.api.calls if f"{prefix}_{name}(" not in header]:
        raise CheckError(
            f"{printable(str(folder))} is of another release, which lacks {', '.join(lacking)}. "
            "Verify it with that release, or generate it anew from its manifest"
        )


def _run_host(job: Run, cases: HardCases) -> Evidence:
    # First, as these run in a process of their own: C that crashes must not take this one along.
    difference = first_difference(job.build, cases, job.cc, job.cflags)
    evidence = Evidence(job.build, verify(job.build, job.profile, job.samples, job.cc, job.cflags))
    if job.build.plan.config.journal:
        evidence.add_journal(job.profile, job.cc, job.cflags)
    if job.build.plan.config.guard:
        evidence.add_guard(job.profile, job.samples, job.cc, job.cflags)
    evidence.add_hard_cases(cases, difference)
    evidence.add_header(job.cc, job.cflags)
    evidence.add_constants()
    return evidence


def _run_boards(evidence: Evidence, job: Run, cases: HardCases, args: argparse.Namespace) -> None:
    run_on = functools.partial(
        measure,
        cc=job.cc,
        cflags=job.cflags,
        quick=args.samples is None and not args.record,
        call_cycles=bool(args.report),
        cases=cases.cases,
    )
    for board in dict.fromkeys(args.board or ([REPORTED_BOARD] if args.report else [])):
        inputs = (job.build, board, job.profile, job.samples)
        evidence.add_board(board, functools.partial(run_on, *inputs))


def _analyse(evidence: Evidence, job: Run) -> None:
    note("Running the proof, the MISRA check and hostile calls.")
    evidence.add_proof()
    evidence.add_misra()
    evidence.add_hostile_calls(job.profile, job.samples)


def _facts(evidence: Evidence, compiler: str, sources: list[Source]) -> dict[str, object]:
    return {
        "config": evidence.build.plan.config.as_dict(),
        "compiler": compiler,
        **asdict(evidence.host),
        "mismatches": evidence.mismatches,
        "checks": [asdict(check) for check in evidence.checks],
        "passed": not exit_status(evidence.checks),
        "complete": not evidence.named(NOT_RUN),
        "boards": [board.as_dict() for board in evidence.boards],
        "files": [asdict(source) for source in sources],
        "coverage": asdict(evidence.coverage) if evidence.coverage else None,
    }


def _lines(evidence: Evidence, compiler: str) -> list[str]:
    host = evidence.host
    lines = [
        compiler,
        f"{host.samples:,} samples, {host.mismatches:,} mismatches with the reference",
    ]
    lines += [f"first mismatch: {host.first_mismatch}"] if host.first_mismatch else []
    lines += [f"self-test {'passed' if host.selftest_passed else 'FAILED'}"]
    lines += map(str, evidence.checks[HOST_CHECKS:])
    if found := evidence.coverage:
        lines += [f"coverage: {found.lines} lines, {found.branches} branches"]
    return lines
