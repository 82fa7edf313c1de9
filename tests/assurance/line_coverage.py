"""Which lines and branches of each build the hostile calls reach.

PYTHONPATH=tests python -m assurance.line_coverage
"""

import functools

from assurance.corners import RELEASED, cornered
from assurance.fuzz import fuzzed
from assurance.programs import FOR_DEVICES, with_journal

from glucofir.codegen.assurance.hostile import measure_coverage, scripts_for
from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.config import resolve
from glucofir.studies.endurance import PROFILE, months


def build_of(preset):
    """Between them, the presets are checked with the options and without."""
    journal = with_journal(preset, journal_minutes=30, journal_events=40)
    return build_for(resolve(preset, **{} if preset in RELEASED else journal))


@functools.cache
def scripts_of(preset):
    if preset in RELEASED:
        return [fuzzed(preset), cornered(preset)]
    grown = Compiled(build_of(preset), PROFILE)
    grown.trace(next(months("ordinary", 1, grown.plan.config.step_minutes, seed=5)), [])
    return scripts_for(grown.plan, grown.save())


def measure(preset, width="scalar"):
    return measure_coverage(build_of(preset), scripts_of(preset), width)


if __name__ == "__main__":
    print("| build | functions | lines | branches |\n|---|--:|--:|--:|")
    for preset in FOR_DEVICES:
        name = f"`{preset}`" + ", journal" * build_of(preset).plan.config.journal
        found = measure(preset)
        counts = map(str, (found.functions, found.lines, found.branches))
        print(f"| {name} | {' | '.join(counts)} |")
