"""Hostile calls: the C against the reference, under sanitizers, and how much of it they reach."""

import itertools
from dataclasses import replace

import numpy as np
import pytest
from assurance.fuzz import fuzzed
from assurance.line_coverage import build_of, measure, scripts_of
from assurance.programs import CHECKED, THOROUGH, only_thorough
from support import need

from glucofir.base.errors import CheckError
from glucofir.codegen.assurance.corners import misuse
from glucofir.codegen.assurance.hostile import COVERAGE_TOOLS, check_hostile
from glucofir.codegen.assurance.script import Script
from glucofir.codegen.assurance.sources import width_flags
from glucofir.codegen.build import build_for
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import Dose, Status
from glucofir.pyref.journal.events import JournalStatus

pytestmark = pytest.mark.slow

# `full` and `paper` ask for no lag past the last tap. `paper` asks `place` only for the diagonal.
PLAIN = ("lag < of->count",)
NEVER_REACHED = {"full": PLAIN, "paper": (*PLAIN, "above is never true", "= above ? ")}
DECIDED_WHEN_COMPILING = ("(WIDTH == ", "(count == 1u)", "j < whole")
FOR_THE_PROVER = ("(kept < count)",)
OTHER_BUILDS = {
    "schulz": {"preset": "full", "P": 6, "Mu": 5, "Md": 3, "solver": "schulz"},
    "float64": {"preset": "pump", "dtype": "float64", "iterations": 2},
    "short taps": {"preset": "full", "P": 6, "Mu": 5, "Md": 3},
    "long steps": {"preset": "cgm", "step_minutes": 15},
    "unguarded": {"preset": "cgm", "guard": False},
}


def widths(preset):
    every = list(width_flags(build_of(preset)))
    return every if THOROUGH else every[:1]


def calls_of(preset):
    return [call for script in scripts_of(preset) for call in script.calls]


@pytest.mark.parametrize("preset", CHECKED)
def test_agrees_with_the_reference_under_sanitizers(preset):
    need("gcc")
    for width in widths(preset):
        assert check_hostile(build_of(preset), scripts_of(preset), width) > 3000


@only_thorough
@pytest.mark.parametrize("name", OTHER_BUILDS)
def test_other_builds_agree_too(name):
    need("gcc")
    settings = OTHER_BUILDS[name]
    script = fuzzed(count=800, **settings)
    assert check_hostile(build_for(resolve(**settings)), [script], "compact") >= 800


@pytest.mark.parametrize(
    ("right", "wrong", "message"),
    [
        ("size < GLUCOFIR_SAVED_BYTES", "size < 9u", "AddressSanitizer"),
        ("count > GLUCOFIR_MAX_DOSES", "count > 40u", r"forecast: status \d+, not 4"),
    ],
)
def test_a_planted_bug_is_found(right, wrong, message):
    need("gcc")
    build = build_of("cgm")
    script = Script(build.plan)
    misuse(script)
    script.forecast([Dose()] * 33)
    assert right in build.source
    planted = replace(build, source=build.source.replace(right, wrong))
    with pytest.raises(CheckError, match=message):
        check_hostile(planted, [script], "compact")


@pytest.mark.parametrize("preset", CHECKED)
def test_the_fuzz_meets_every_status_that_input_can_cause(preset):
    calls = calls_of(preset)
    assert {call.result for call in calls} >= set(Status) - {Status.SELFTEST_FAILED}
    if build_of(preset).plan.config.journal:
        met = {call.result for call in calls if call.name.startswith("journal")}
        assert met >= set(JournalStatus)


@pytest.mark.parametrize("preset", [name for name in CHECKED if name not in ("tiny", "sensor")])
def test_no_read_out_is_non_finite(preset):
    """Flags are small integers, which pass for finite floats."""
    read_outs = build_of(preset).plan.api.read_outs
    outputs = (call.out for call in calls_of(preset) if call.name in read_outs)
    assert np.isfinite(np.frombuffer(b"".join(outputs), np.float32)).all()


@pytest.mark.parametrize("preset", CHECKED)
def test_a_refused_call_leaves_the_state_as_it_was(preset):
    changing = {Status.OK, Status.GAP, Status.FAULT, Status.BAD_STATE}
    by_call = {"step": changing, "step_and_forecast": changing | {Status.NO_READING}}
    for before, call in itertools.pairwise(scripts_of(preset)[0].calls):
        if call.result not in by_call.get(call.name, {Status.OK}):
            assert call.state == before.state


@pytest.mark.parametrize("preset", [*CHECKED, "paper", "full"] if THOROUGH else CHECKED)
def test_every_line_is_reached(preset):
    """Or nearly. In the journal, every branch is."""
    need(*COVERAGE_TOOLS)
    for width in widths(preset):
        found = measure(preset, width)
        excuses = (*NEVER_REACHED.get(preset, ()), *DECIDED_WHEN_COMPILING, *FOR_THE_PROVER)
        missed = [each for each in found.missed if not any(words in each for words in excuses)]
        assert found.functions.reached == found.functions.total
        assert found.lines.reached >= 0.98 * found.lines.total, missed
        assert [each for each in missed if "_journal.c" in each] == []
