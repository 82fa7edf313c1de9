"""What `verify` compares beside a record, and mutants that it must catch."""

import functools
import operator
import re

import pytest
from assurance.mutations import CAUGHT, SURVIVED, try_mutants
from support import THOROUGH, need

from glucofir.base.errors import CheckError
from glucofir.codegen.assurance.guide import Guide
from glucofir.codegen.assurance.hard_cases import hard_cases
from glucofir.codegen.assurance.script import PROFILE
from glucofir.codegen.build import build_for
from glucofir.pyref.api import calls
from glucofir.pyref.config import resolve
from glucofir.pyref.interface import Doubt, Pause, Status

pytestmark = pytest.mark.slow


@pytest.fixture(autouse=True)
def compiler():
    need("cc")


def set_by(source, kind, prefix):
    """The bits that this C can set."""
    named = (bit for bit in kind if re.search(rf"\b{prefix}{bit.name}\b", source))
    return functools.reduce(operator.or_, named)


@pytest.mark.parametrize("preset", ["pump", "tiny"])
def test_the_lives_reach_each_decision_and_no_mutant_that_changes_an_output_passes(preset):
    """One test, so that workers do not each record the lives."""
    build = build_for(resolve(preset))
    cases = hard_cases(build.plan.config, None)
    assert cases.decisions == {
        "low_warning": 1,
        "doses_missing": 1,
        "doubts": set_by(build.source, Doubt, "GLUCOFIR_"),
        "pauses": set_by(build.source, Pause, "GLUCOFIR_PAUSED_"),
    }
    summaries = [case.arguments[-1] for case in cases.cases if case.name == "summary"]
    assert {each["trusted"].item() for each in summaries} == {0, 1}
    results = {call.result for script in cases.hostile for call in script.calls}
    assert set(Status) - results <= {Status.SELFTEST_FAILED}

    tried = list(try_mutants(preset, 100 if THOROUGH else 3, seed=1))
    assert [line for result, line in tried if result == SURVIVED] == []
    assert CAUGHT in dict(tried)


def test_the_reference_checks_the_c_that_leads(monkeypatch):
    guide = Guide(build_for(resolve("pump")).plan, None)
    guide.init(PROFILE)
    monkeypatch.setattr(calls, "next_number", lambda plan, state: 7)
    with pytest.raises(CheckError, match="in next_number, the generated C itself differs"):
        guide.call("next_number")
