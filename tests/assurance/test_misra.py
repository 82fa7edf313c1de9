import functools
from dataclasses import replace

import pytest
from assurance.programs import CHECKED, build_named, only_thorough, with_journal
from support import need

from glucofir.base.errors import ToolError
from glucofir.codegen.assurance.misra import DEVIATIONS, check_misra
from glucofir.codegen.build import build_for
from glucofir.pyref.config import resolve

pytestmark = pytest.mark.slow


@functools.cache
def checked(preset):
    """With the guard and the journal, which add to the source and take nothing from it."""
    need("cppcheck")
    return check_misra(build_named(preset, **with_journal(preset)))


@pytest.mark.parametrize("preset", CHECKED)
def test_clean_but_for_the_deviations(preset):
    assert checked(preset).findings == ()


def test_no_deviation_is_there_without_need():
    made = {each.rule for preset in CHECKED for each in checked(preset).deviations}
    assert made == {each.rule for each in DEVIATIONS}


@only_thorough
def test_a_deviation_excuses_only_its_own_lines():
    need("cppcheck")
    build = build_for(resolve("cgm", prefix="Fir"))
    planted = """
static void pun(float *to, const uint32_t *from)
{
    (void)memcpy(to, from, 4u);
    if (*from > 1u)
        to[0] = 0.0f;
}
"""
    check = check_misra(replace(build, source=build.source + planted))
    rules = {finding.split(": ")[1].removeprefix("misra-c2012-") for finding in check.findings}
    assert rules == {"15.6", "21.15"}
    assert not check.passed


def test_missing_tool_gives_its_install_line(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    with pytest.raises(ToolError, match="apt-get install cppcheck"):
        check_misra(build_for(resolve("cgm")))
