"""glucofir demo: the whole job, on a simulated patient."""

import argparse
import tempfile
from collections.abc import Callable
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from glucofir.base.errors import ToolError
from glucofir.base.files import write_whole
from glucofir.cli.output import print_json, printable
from glucofir.codegen.build import Build, load_build
from glucofir.codegen.equivalence import verify
from glucofir.codegen.folder import generate
from glucofir.firmware_harness.measuring.measure import measure
from glucofir.firmware_harness.running.toolchain import INSTALL_LINE, missing_tools
from glucofir.identification.display import DISCLAIMER, UNITS, digits, lows_text, readout_rows
from glucofir.identification.export import facts
from glucofir.identification.lows import warned_lows
from glucofir.identification.outputs import Output, check_outputs
from glucofir.identification.readouts import Summary
from glucofir.identification.result import Identification
from glucofir.identification.run import identify
from glucofir.identification.workload import workload
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import FIGURES, Profile
from glucofir.pyref.kernels import Array
from glucofir.report.forecasts import SHOWN_MINUTES, scores
from glucofir.report.page import report_html
from glucofir.simulation import population, simulate
from glucofir.studies.evaluation.known_truth import true_figures

PRESET, BOARD = "pump", "m4f"
PATIENT = ("varied", 1, 0)  # the one that `glucofir simulate` gives by default, and no picked one
DAYS = 30
VERIFIED_SAMPLES = 864
MEASURED_SAMPLES = 288
COMPARED = FIGURES[:5]  # the sizes and the peaks' times
MMOL = UNITS["mmol"]
LUCK = "One simulated patient can be luck, good or bad: `glucofir evaluate` judges many."

Facts = dict[str, Any]


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument(
        "--out", type=Path, metavar="DIR", help="keep the C in DIR/c, and write DIR/report.html"
    )


def run(args: argparse.Namespace) -> int:
    def say(text: str) -> None:
        if not args.json:
            print(text, flush=True)

    config, report = resolve(PRESET), args.out and args.out / "report.html"
    if report:
        check_outputs([Output("--out", report)], [], make_folders=True)
    with tempfile.TemporaryDirectory(prefix="glucofir-") as scratch:
        folder = (args.out or Path(scratch)) / "c"
        generate(config, folder)
        build = load_build(folder)
    lines, state_bytes = build.source.count("\n"), build.plan.state_dtype.itemsize
    say(f"generate  {PRESET}: {lines:,} lines of C99, {state_bytes:,} bytes of state, no heap")

    patient = simulate(population(*PATIENT), "ordinary", PATIENT[2], DAYS)[0]
    record = replace(patient.record, name="A simulated patient")
    profile, samples = workload(build.plan, record)
    checks: dict[str, Facts | None] = {}
    skipped = {}
    steps: dict[str, Callable[[Build, Profile, Array], tuple[Facts, str]]]
    steps = {"verify": _verify, "measure": _measure}
    for name, step in steps.items():
        try:
            checks[name], text = step(build, profile, samples)
        except ToolError as error:
            checks[name], skipped[name], text = None, str(error), f"skipped: {error}"
        say(f"{name:<10}{text}".replace("\n", "\n" + " " * 10))

    slowly = " (by the numpy reference, so slowly)" * ("verify" in skipped)
    say(f"identify  {DAYS} days of a simulated patient, who miscounts and skips logging{slowly}\n")
    result = identify(record, config)
    assert patient.truth is not None
    truth = {name: true_figures(patient.truth)[name] for name in COMPARED}
    say("\n".join([*_comparison(result.summary, truth), *_forecast_lines(result), LUCK, ""]))
    if report:
        write_whole(report, report_html(result, MMOL))
        say(printable(f"The C is in {folder}, and the report is {report}"))
    else:
        say("`glucofir demo --out DIR` keeps the C, and writes a report with pictures.")
    say(DISCLAIMER)

    passed = all(check["passed"] for check in checks.values() if check)
    if args.json:
        made = {"source_lines": lines, "state_bytes": state_bytes}
        kept = {"out": args.out and str(args.out), "passed": passed, "skipped": skipped}
        learned = {"identify": facts(result), "truth": truth}
        print_json({"config": config.as_dict(), **kept, "generate": made, **checks, **learned})
    return 0 if passed else 1


def _verify(build: Build, profile: Profile, samples: Array) -> tuple[Facts, str]:
    result = verify(build, profile, samples[:VERIFIED_SAMPLES])
    text = f"on this machine: {_agreement(result.samples, result.mismatches)}"
    if result.first_mismatch:
        text += f"\nthe first: {result.first_mismatch}"
    if not result.selftest_passed:
        text += "\nthe self-test FAILED"
    return {**asdict(result), "passed": result.passed}, text


def _measure(build: Build, profile: Profile, samples: Array) -> tuple[Facts, str]:
    if missing := missing_tools():
        raise ToolError(f"needs {' and '.join(missing)}. On Debian or Ubuntu:\n{INSTALL_LINE}")
    result = measure(build, BOARD, profile, samples[:MEASURED_SAMPLES], call_cycles=False)
    assert result.instructions is not None  # an emulator counts them
    most, unit = (
        (result.cycles, "cycles") if result.cycles else (result.instructions, "instructions")
    )
    text = (
        f"on an emulated Cortex-M4F: {_agreement(result.samples, result.mismatches)}\n"
        f"at most {most.max:,} {unit} a step, {result.stack_bytes:,} bytes of stack, "
        f"{result.flash_bytes:,} of flash"
    )
    if result.trace_fault:
        text += f"\nno cycles: {result.trace_fault}"
    if result.first_mismatch:
        text += f"\nthe first mismatch: {result.first_mismatch}"
    return {**result.as_dict(), "passed": not result.mismatches}, text


def _agreement(samples: int, mismatches: int) -> str:
    return f"{mismatches:,} mismatches with the reference in {samples:,} samples"


def _comparison(summary: Summary, truth: dict[str, float]) -> list[str]:
    rows = readout_rows(summary, MMOL)
    lines = [f"{'':36}{'estimate':10}{'90% interval':19}{'truth':8}error"]
    held = 0
    for name, true in truth.items():
        row, figure = rows[name], getattr(summary, name)
        error = f"{figure.value / true - 1:+.0%}" if row.value else ""
        held += bool(row.interval and figure.low <= true <= figure.high)
        label, value = f"{row.label}, {row.unit}", row.value or "unknown"
        lines.append(f"  {label:34}{value:10}{row.interval:19}{digits(true):8}{error}")
    verdict = "trusts these" if summary.trusted else "does not trust these"
    return [
        *lines,
        f"\n{held} of {len(truth)} intervals hold the truth. The estimator {verdict} figures"
        + ("." if summary.trusted else ":"),
        *(f"  {reason}" for reason in summary.doubts.values()),
    ]


def _forecast_lines(result: Identification) -> list[str]:
    lines = [
        f"Forecasts {score.minutes} minutes ahead were off by {score.forecast:.1f} {MMOL.name}, "
        f"and the last reading by {score.held:.1f}."
        for score in scores(result, MMOL)
        if score.minutes == SHOWN_MINUTES
    ]
    lows = warned_lows(result)
    return [*lines, lows_text(lows, MMOL)] if lows else lines
