import re
from dataclasses import replace

import pytest
from assurance.programs import CHECKED, THOROUGH, build_named, only_thorough, with_journal
from support import need

from glucofir.base.errors import CheckError, InputError, ToolError
from glucofir.codegen.assurance.proof import can_prove, prove
from glucofir.codegen.build import build_for
from glucofir.pyref.config import resolve
from glucofir.pyref.journal.engine import CALLS as JOURNAL_CALLS

pytestmark = pytest.mark.slow


@pytest.mark.parametrize("preset", CHECKED)
def test_no_alarm_in_any_public_call(preset):
    need("frama-c")
    build = build_named(preset, **with_journal(preset) if THOROUGH else {})
    proof = prove(build, None if THOROUGH else ["scalar"])
    assert proof.alarms == ()
    assert set(proof.calls) >= {f"glucofir_{call}" for call in build.plan.api.calls}


def test_no_alarm_in_any_call_of_the_journal():
    need("frama-c")
    build = build_for(resolve("cgm", journal=True, guard=True))
    proof = prove(build, [])
    assert proof.alarms == ()
    assert set(proof.calls) == {f"glucofir_journal_{call}" for call in JOURNAL_CALLS}

    source = build.extra["glucofir_journal.c"].replace(
        "(index >= NOT_FOUND)", "(index > NOT_FOUND)"
    )
    planted = replace(build, extra={**build.extra, "glucofir_journal.c": source})
    assert "out of bounds" in "".join(prove(planted, []).alarms)


@only_thorough
def test_planted_bugs_raise_alarms():
    """One needs a damaged state, one a short blob, and one a null pointer."""
    need("frama-c")
    build = build_for(resolve("cgm", prefix="Fir"))
    source = build.source
    for right, wrong in (
        ("in_turn(in_turn(state->slot, SLOTS) + 1u, SLOTS)", "in_turn(state->slot + 1u, 99u)"),
        ("if (size < FIR_SAVED_BYTES)", "if (size < (FIR_SAVED_BYTES - 1u))"),
        ("((state != NULL) && is_sealed(state)) ? state->next_number : 0u", "state->next_number"),
    ):
        assert source.count(right) == 1
        source = source.replace(right, wrong)
    proof = prove(replace(build, source=source), ["compact"])
    numbers = re.findall(r"Fir\.c:(\d+)", "".join(proof.alarms))
    blamed = "\n".join(source.splitlines()[int(number) - 1] for number in numbers)
    assert not proof.passed
    for line in ("forecasts[slot]", "bytes[3] = ", "return state->next_number"):
        assert line in blamed


def test_source_that_does_not_parse_is_no_proof():
    need("frama-c")
    with pytest.raises(CheckError, match="frama-c could not analyse"):
        prove(replace(build_for(resolve("cgm")), source="not C"))


def test_delay_lines_are_refused():
    need("frama-c")
    build = build_for(resolve("full"))
    assert not can_prove(build)
    with pytest.raises(InputError, match="P = none"):
        prove(build)


def test_missing_tool_gives_its_install_line(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ToolError, match="apt-get install frama-c-base"):
        prove(build_for(resolve("cgm")))
