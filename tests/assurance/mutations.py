"""Seeded mutations of the generated C. Each that changes an output must fail `verify`.

    PYTHONPATH=tests python -m assurance.mutations [COUNT [PRESET...]]

A mutant that passes goes to a second judge, which `verify` knows nothing of: simulated patients,
and hard cases from other seeds. If that judge sees a change, the mutant has survived.
"""

import dataclasses
import functools
import itertools
import os
import random
import re
import sys
import tempfile
from collections import Counter
from pathlib import Path

import glucofir
from glucofir.base.errors import CheckError, ToolError
from glucofir.base.markdown import markdown_table
from glucofir.base.process import run
from glucofir.codegen.assurance.constants import compare_constants
from glucofir.codegen.assurance.guide import Guide
from glucofir.codegen.assurance.hard_cases import LongScript, first_difference, hard_cases, live
from glucofir.codegen.assurance.headers import compare_values
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiler import compile_library
from glucofir.identification.workload import workload
from glucofir.simulation import population, simulate

QUICK_TO_COMPILE = "-O1"
OUTCOMES = CAUGHT, SILENT, SURVIVED = "failed `verify`", "changed no output", "survived"
SCENARIOS = ("ordinary", "careless", "careless-closed-loop")
JUDGED_DAYS = 20
HEADER_SHARE = 0.08

SWAPS = {
    **{" < ": " <= ", " <= ": " < ", " > ": " >= ", " >= ": " > ", " == ": " != ", " != ": " == "},
    **{" + ": " - ", " - ": " + ", " * ": " + ", " / ": " * ", " += ": " -= ", " |= ": " = "},
    **{" && ": " || ", " || ": " && ", " & ": " | ", " | ": " & ", " >> ": " << "},
}
RULES = [
    *((re.escape(old), lambda found, chance, new=new: new) for old, new in SWAPS.items()),
    (r"(?<![\w.])\d+\.\d+(e[-+]?\d+)?(?=f)",
     lambda x, c: f"{float(x[0]) * c.choice((0.9, 2)) or 1:e}"),
    (r"(?<![\w.+-])\d+(?=u?\b(?!\.))", lambda x, c: str(abs(int(x[0]) + c.choice((-1, 1))))),
    (r"(?<=if )\(.*\)(?= \{$)", lambda x, c: c.choice(("(0)", "(1)"))),
    (r"(?<= = )[^;{]+(?=;$)", lambda x, c: "0"),
    (r"(?<=^    )\s*[a-z_]+(\(|->).*;$", lambda x, c: ";"),
]  # fmt: skip


@functools.cache
def sites(text):
    """By line, each place where a rule applies. Comments are blanked first."""
    bare = re.sub(r"/\*.*?\*/", lambda x: re.sub(r".", " ", x[0]), text, flags=re.DOTALL)
    found = {}
    for number, line in enumerate(bare.splitlines()):
        if not re.match(r"\s*#\s*(?!define)", line):
            for pattern, change in RULES:
                for match in re.finditer(pattern, line.rstrip()):
                    found.setdefault(number, []).append((match, change))
    return found


def mutants(build, seed):
    """Each with its changed line. They compile, and differ in code that this machine builds."""
    chance, original = random.Random(seed), preprocessed(build)
    while True:
        part = "header" if chance.random() < HEADER_SHARE else "source"
        lines, places = getattr(build, part).splitlines(), sites(getattr(build, part))
        number = chance.choice(list(places))
        (match, change), old = chance.choice(places[number]), lines[number]
        lines[number] = old[: match.start()] + change(match, chance) + old[match.end() :]
        mutant = dataclasses.replace(build, **{part: "\n".join([*lines, ""])})
        if preprocessed(mutant) != original and compiles(mutant):
            yield mutant, f"{part}:{number + 1}: {old.strip()}  =>  {lines[number].strip()}"


def preprocessed(build):
    source = build.source.replace(f'#include "{build.prefix}.h"', "")
    return build.header, run(["cc", "-E", "-P", "-"], text_in=build.header + source).output


def compiles(build):
    try:
        return bool(compile_library(build, cflags=QUICK_TO_COMPILE))
    except ToolError:
        return False


def differs(mutant, cases):
    try:
        return bool(first_difference(mutant, cases, cflags=QUICK_TO_COMPILE))
    except CheckError:
        return True


@functools.cache
def second_judge(config):
    plan = build_for(config).plan
    script, others = LongScript(plan, engine=Guide(plan, None)), hard_cases(config, seed=5)
    for seed, scenario in enumerate(SCENARIOS, 11):
        (patient,) = simulate(
            population("varied", 1, seed), scenario, seed, JUDGED_DAYS, truth=False
        )
        live(script, *workload(plan, patient.record), seed)
    return dataclasses.replace(others, hostile=[script, *others.hostile])


def fails_verify(mutant):
    with tempfile.TemporaryDirectory() as folder:
        glucofir.generate(mutant.plan.config, folder)
        for name, text in mutant.c_files().items():
            Path(folder, name).write_text(text, "utf-8")
        words = ["verify", "--dir", folder, "--accept-edits", "--cflags", QUICK_TO_COMPILE]
        return run([sys.executable, "-m", "glucofir", *words]).status != 0


def outcome(mutant):
    """The whole command is slow, so those of its checks that catch the most go first."""
    config = mutant.plan.config
    if compare_constants(mutant).first_difference or differs(mutant, hard_cases(config, None)):
        return CAUGHT
    if mutant.header != build_for(config).header:
        return CAUGHT if compare_values(mutant, cflags=QUICK_TO_COMPILE)[1] else by_verify(mutant)
    return by_verify(mutant) if differs(mutant, second_judge(config)) else SILENT


def by_verify(mutant):
    return CAUGHT if fails_verify(mutant) else SURVIVED


def try_mutants(preset, count, seed=0):
    for mutant, line in itertools.islice(
        mutants(build_for(glucofir.configure(preset)), seed), count
    ):
        yield outcome(mutant), line


def main(total=200, *presets):
    presets, rows, seed = presets or ("pump", "tiny"), [], int(os.environ.get("SEED", 0))
    for preset in presets:
        tally = Counter()
        for result, line in try_mutants(preset, int(total) // len(presets), seed):
            tally[result] += 1
            if result != CAUGHT:
                print(f"{preset}, {result}: {line}", file=sys.stderr)
        rows.append([f"`{preset}`", str(tally.total()), *(str(tally[each]) for each in OUTCOMES)])
    print(markdown_table(["build", "mutants", *OUTCOMES], rows))
    return any(row[-1] != "0" for row in rows)


if __name__ == "__main__":
    with tempfile.TemporaryDirectory() as os.environ["XDG_CACHE_HOME"]:  # no mutant is kept
        sys.exit(main(*sys.argv[1:]))
