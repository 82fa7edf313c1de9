"""Compiling a C program against a build on this machine, and feeding it."""

import shutil
import signal
import subprocess
from collections.abc import Sequence
from pathlib import Path

from glucofir.base.errors import CheckError, ToolError
from glucofir.base.process import TIMEOUT_SECONDS, find_program, run, started
from glucofir.codegen.assurance.sources import sources, width_flags, write_folder
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.compiler import compile_library, find_compiler, split_words

# bounds-strict sees an index that runs from one member of the state into the next.
SANITIZED = (
    *("gcc", "-O1", "-fsanitize=address,undefined,bounds-strict,float-cast-overflow"),
    "-fno-sanitize-recover=all",
)
# The library allocates nothing, and the leak check needs ptrace, which containers may deny.
ENVIRONMENT = {"ASAN_OPTIONS": "detect_leaks=0", "LLVM_PROFILE_FILE": "counts-%p.profraw"}
LIBRARY = "./library.so"
ENVIRONMENT["DYLD_LIBRARY_PATH"] = "."  # macOS would look for it where it was made
PROGRAM = "check-program"
SHOWN_LINES = 4
_REPORTS = ("runtime error:", "ERROR: AddressSanitizer:")


def compile_program(
    folder: Path, build: Build, text: str, compiler: Sequence[str], width: str = "scalar"
) -> Path:
    write_folder(folder, build, {f"{PROGRAM}.c": text})
    files = [*sources(build), f"{PROGRAM}.c"]
    command = [find_program(compiler[0], compiler[0]), *compiler[1:], width_flags(build)[width]]
    done = run([*command, *files, "-o", PROGRAM, "-lm"], folder=folder)
    if done.status:
        raise ToolError(f"{compiler[0]} could not build the check: {_head(done.errors)}")
    return folder / PROGRAM


def link_program(
    folder: Path, build: Build, text: str, cc: str | None, cflags: str | Sequence[str] | None
) -> Path:
    """Against the very library that `Compiled` loads."""
    shutil.copy(compile_library(build, cc, cflags), folder / LIBRARY)
    write_folder(folder, build, {f"{PROGRAM}.c": text})
    command = [*find_compiler(cc), *split_words(cflags, "--cflags"), "-w", f"{PROGRAM}.c", LIBRARY]
    done = run([*command, "-o", PROGRAM, "-lm"], folder=folder)
    if done.status:
        raise CheckError(f"a program that uses the whole header fails: {_head(done.errors)}")
    return folder / PROGRAM


def run_program(program: Path, given: bytes, seconds: float = TIMEOUT_SECONDS) -> bytes:
    """Its output. A crash is a failed check; a program that cannot start, a tool's fault."""
    with started([program], folder=program.parent, environment=ENVIRONMENT) as process:
        try:
            output, errors = process.communicate(given, seconds)
        except subprocess.TimeoutExpired:
            raise CheckError(f"the calls did not finish in {seconds:g} s") from None
    report, status = errors.decode(errors="replace"), process.returncode
    if status and report and not output and not any(each in report for each in _REPORTS):
        raise ToolError(f"the check cannot run on this machine: {_head(report)}")
    if status:
        ending = signal.strsignal(-status) if status < 0 else f"status {status}"
        raise CheckError(_head(report) or f"the calls ended with: {ending}")
    return bytes(output)


def _head(text: str) -> str:
    return " ".join(text.strip("=\n").splitlines()[:SHOWN_LINES])
