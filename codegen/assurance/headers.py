"""The macros and enumerators of a build's headers. A program uses these, and the C may not."""

import re
import tempfile
from collections.abc import Sequence
from pathlib import Path
from typing import NamedTuple

from glucofir.codegen.assurance.programs import link_program, run_program
from glucofir.codegen.assurance.sources import FACTS
from glucofir.codegen.build import Build, build_for

_MACRO = re.compile(r"^#define (\w+)(\(\w+\))? +[^/\s]", re.MULTILINE)
_ENUMERATOR = re.compile(r"^ +([A-Z]\w+) = ", re.MULTILINE)
ARGUMENTS = range(1, 721, 7)  # for a macro that takes one: it converts a reading in mg/dL
_PROGRAM = """#include "{facts}"
#include <stdio.h>
int main(void)
{{
{lines}
    return 0;
}}
"""


class Values(NamedTuple):
    compared: int
    first_difference: str | None


def compare_values(
    build: Build, cc: str | None = None, cflags: str | Sequence[str] | None = None
) -> Values:
    """With those of the headers that this release generates."""
    fresh = build_for(build.plan.config)
    text = "".join(each for name, each in fresh.c_files().items() if name.endswith(".h"))
    uses = _ENUMERATOR.findall(text)
    for name, parameter in _MACRO.findall(text):
        uses += [f"{name}({number})" for number in ARGUMENTS] if parameter else [name]
    expected, actual = _values(fresh, uses, cc, None), _values(build, uses, cc, cflags)
    differences = (
        f"{use} is {found}, and not {wanted}"
        for use, found, wanted in zip(uses, actual, expected, strict=True)
        if found != wanted
    )
    return Values(len({use.partition("(")[0] for use in uses}), next(differences, None))


def _values(
    build: Build, uses: Sequence[str], cc: str | None, cflags: str | Sequence[str] | None
) -> list[str]:
    lines = "\n".join(f'    printf("%.17g\\n", (double)({use}));' for use in uses)
    with tempfile.TemporaryDirectory(prefix="glucofir-") as folder:
        text = _PROGRAM.format(facts=FACTS, lines=lines)
        program = link_program(Path(folder), build, text, cc, cflags)
        return run_program(program, b"").decode().split()
