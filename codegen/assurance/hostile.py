"""Hostile calls on a build: against the reference under sanitizers, and how much they reach."""

import json
import tempfile
from collections.abc import Sequence
from dataclasses import dataclass
from pathlib import Path
from typing import Any

from glucofir.base.errors import ToolError
from glucofir.base.process import find_program, run
from glucofir.codegen.assurance.corners import Corner, cornered, read_everything
from glucofir.codegen.assurance.fuzz import Fuzzer
from glucofir.codegen.assurance.journal_corners import journal_script
from glucofir.codegen.assurance.programs import SANITIZED, compile_program, run_program
from glucofir.codegen.assurance.script import Script
from glucofir.codegen.assurance.sources import own_program, sources
from glucofir.codegen.build import Build
from glucofir.pyref.plan import Plan

INSTRUMENTED = (
    *("clang", "-O0", "-fprofile-instr-generate", "-fcoverage-mapping"),
    *("-mllvm", "-limited-coverage-experimental"),  # leaves out helpers that only other cores call
)
COVERAGE_TOOLS = ("clang", "llvm-profdata", "llvm-cov")
COVERAGE_PACKAGES = "clang llvm libclang-rt-dev"
MOST_CALLS = 3000
STATE_BYTES_IN_ALL = 16 << 20  # a script keeps the state after each call


@dataclass(frozen=True)
class Reached:
    reached: int
    total: int

    def __str__(self) -> str:
        return f"{self.reached:,} of {self.total:,}"


@dataclass(frozen=True)
class Coverage:
    functions: Reached
    lines: Reached
    branches: Reached  # each condition counts twice: as true, and as false
    missed: tuple[str, ...]  # each with its file and line
    tool: str  # with its version


def scripts_for(
    plan: Plan, blob: bytes, seed: int = 1, more: Sequence[Corner] = ()
) -> list[Script]:
    """The fuzz starts from `blob`, since a young state leaves much of the C idle."""
    count = max(min(MOST_CALLS, STATE_BYTES_IN_ALL // plan.state_dtype.itemsize), 100)
    grown = Script(plan)
    grown.load("restore", blob)
    read_everything(grown)
    scripts = [Fuzzer(plan, seed, script=grown).run(count), cornered(plan, more)]
    return [*scripts, journal_script(plan)] if plan.config.journal else scripts


def check_hostile(build: Build, scripts: Sequence[Script], width: str = "scalar") -> int:
    """Counts the calls. A CheckError has the first wrong answer, or a sanitizer's report."""
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        program = compile_program(Path(folder), build, own_program("replay.c"), SANITIZED, width)
        for script in scripts:
            script.check(program)
    return sum(len(script.calls) for script in scripts)


def measure_coverage(build: Build, scripts: Sequence[Script], width: str = "scalar") -> Coverage:
    """By Clang's source-based coverage."""
    clang, merger, exporter = (find_program(tool, COVERAGE_PACKAGES) for tool in COVERAGE_TOOLS)
    with tempfile.TemporaryDirectory(prefix="glucofir-") as name:
        folder = Path(name)
        program = compile_program(folder, build, own_program("replay.c"), INSTRUMENTED, width)
        for script in scripts:
            run_program(program, script.program_input())
        _tool([merger, "merge", *folder.glob("*.profraw"), "-o", "counts"], folder)
        export = [str(exporter), "export", str(program), "-instr-profile=counts", *sources(build)]
        (data,) = json.loads(_tool(export, folder))["data"]
    totals = (data["totals"][key] for key in ("functions", "lines", "branches"))
    functions, lines, branches = (Reached(each["covered"], each["count"]) for each in totals)
    missed = [line for file in data["files"] for line in _missed(build, file)]
    tool = run([clang, "--version"]).output.partition("\n")[0]
    return Coverage(functions, lines, branches, tuple(missed), tool)


def _tool(command: Sequence[str | Path], folder: Path) -> str:
    done = run(command, folder=folder)
    if done.status:
        raise ToolError(f"{Path(command[0]).name} failed: {done.errors.strip()[:300]}")
    return done.output


def _missed(build: Build, report: dict[str, Any]) -> list[str]:
    name = Path(report["filename"]).name
    source, missed = build.c_files()[name].splitlines(), set()
    for line, column, last_line, last_column, true, false, *_ in report["branches"]:
        text = source[line - 1][column - 1 : last_column - 1 if last_line == line else None]
        if (true == 0) != (false == 0):  # neither is a constant, or else in a line that is missed
            missed.add((line, f"{text} is never {'false' if true else 'true'}"))
    for line, _, count, counted, starts, gap in report["segments"]:
        is_macro = source[line - 1].startswith("#define")  # its use is named
        if counted and starts and not (gap or count or is_macro):
            missed.add((line, _described(source, line)))
    return [f"{name}:{line}: {text}" for line, text in sorted(missed)]


def _described(source: Sequence[str], line: int) -> str:
    if source[line - 1] != "{":
        return f"part of: {source[line - 1].strip()}"
    head = next(text for text in reversed(source[: line - 1]) if not text.startswith(" "))
    return f"all of: {head.partition('(')[0].split()[-1]}"
