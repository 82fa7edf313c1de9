"""Compiling a build into a shared library for this machine, once."""

import hashlib
import os
import platform
import re
import shlex
import shutil
import tempfile
from collections.abc import Mapping, Sequence
from pathlib import Path

from glucofir.base.errors import InputError, ToolError
from glucofir.base.files import write_whole
from glucofir.base.process import Command, run
from glucofir.codegen.build import Build
from glucofir.codegen.compiling.cache import cached_library

DEFAULT_FLAGS = ("-O2", "-fno-finite-math-only")  # the second, for fast math in $CC
SHOWN_LINES = 12
# Linking under fast math adds code that turns on flush-to-zero in the whole process that loads
# the library. These come last, and so overrule it however it was spelled.
PLAIN_LINKING = ("-O2", "-fno-fast-math", "-fno-unsafe-math-optimizations")


def split_words(text: str | Sequence[str] | None, flag: str) -> tuple[str, ...]:
    """As a shell would, but for Windows' paths: a backslash escapes only a space or a quote."""
    if not isinstance(text, str):
        return tuple(text or ())
    if flag == "--cc" and shutil.which(text):  # as in C:\Program Files\LLVM\bin\clang.exe
        return (text,)
    try:
        words = shlex.split(re.sub(r"""\\(?![ "'])""", "\0", text))
        return tuple(word.replace("\0", "\\") for word in words)
    except ValueError as error:
        raise InputError(f"{flag}: cannot split {text!r} into words: {error}") from None


def find_compiler(cc: str | None = None) -> tuple[str, ...]:
    """The command for `cc`, or else for $CC or the first usual compiler."""
    named = cc or os.environ.get("CC")
    for words in [split_words(named, "--cc")] if named else [("cc",), ("gcc",), ("clang",)]:
        if words and (program := shutil.which(words[0])):
            return (str(Path(program).absolute()), *words[1:])
    what = f"the C compiler {named!r} was not found" if named else "no C compiler was found"
    raise ToolError(f"{what}. On Debian or Ubuntu: sudo apt-get install gcc libc6-dev")


def compiler_version(cc: str | None = None) -> str:
    return run([*find_compiler(cc), "--version"]).output.partition("\n")[0]


def compile_library(
    build: Build, cc: str | None = None, cflags: str | Sequence[str] | None = None
) -> Path:
    return compile_files(build.c_files(), cc, cflags)


def compile_files(
    files: Mapping[str, str], cc: str | None = None, cflags: str | Sequence[str] | None = None
) -> Path:
    command = (*find_compiler(cc), *DEFAULT_FLAGS, *split_words(cflags, "--cflags"))
    # The compiler's date and the host's name, because -march=native means something else elsewhere.
    identity = (command, PLAIN_LINKING, Path(command[0]).stat().st_mtime, platform.node())
    key = hashlib.sha256("\0".join([repr((identity, *files)), *files.values()]).encode())
    return cached_library(key.hexdigest()[:32], lambda: _compile(files, command))


def _compile(files: Mapping[str, str], command: Sequence[str]) -> bytes:
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        for name, text in files.items():
            write_whole(Path(folder, name), text)
        sources = [Path(folder, name) for name in files if name.endswith(".c")]
        objects = [_make([*command, "-fPIC", "-c", c], c.with_suffix(".o")) for c in sources]
        linking: Command = [*command, *PLAIN_LINKING, "-shared", "-fPIC", *objects]
        return _make(linking, Path(folder, "library.so")).read_bytes()


def _make(command: Command, output: Path) -> Path:
    done = run([*command, "-o", output])
    if done.status or not output.exists():
        lines = done.errors.splitlines()[:SHOWN_LINES]
        raise ToolError("\n".join([f"{command[0]} could not compile the build:", *lines]))
    return output
