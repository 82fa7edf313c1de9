"""Which lines and branches of each build the hostile calls reach.

PYTHONPATH=tests python -m assurance.line_coverage
"""

import functools

from assurance.corners import OF_FLOATS
from assurance.fuzz import FEWER_CALLS, fuzzed
from assurance.programs import EVERY_BUILD, build_named

from glucofir.codegen.assurance.corners import cornered
from glucofir.codegen.assurance.hostile import measure_coverage, scripts_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.studies.endurance import PROFILE, months


def build_of(name):
    """Between them, the builds are checked with the guard and the journal, and without."""
    if name in ("pump", "tiny"):
        return build_named(name, journal=True, journal_minutes=30, journal_events=40)
    return build_named(name, guard=name != "lagged-cg")


@functools.cache
def scripts_of(name):
    plan = build_of(name).plan
    if name in FEWER_CALLS:
        return [fuzzed(name), cornered(plan, OF_FLOATS)]
    grown = Compiled(build_of(name), PROFILE)
    grown.trace(next(months("ordinary", 1, plan.config.step_minutes, seed=5)), [])
    return scripts_for(plan, grown.save(), more=() if plan.config.method == "fixed" else OF_FLOATS)


def measure(preset, width="scalar"):
    return measure_coverage(build_of(preset), scripts_of(preset), width)


if __name__ == "__main__":
    print("| build | functions | lines | branches |\n|---|--:|--:|--:|")
    for preset in EVERY_BUILD:
        name = f"`{preset}`" + ", journal" * build_of(preset).plan.config.journal
        found = measure(preset)
        counts = map(str, (found.functions, found.lines, found.branches))
        print(f"| {name} | {' | '.join(counts)} |")
