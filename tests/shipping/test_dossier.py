"""The requirements, hazards and anomalies that `verify --report` lists."""

import ast
import re

import pytest
from support import ROOT

from glucofir.codegen.build import build_for
from glucofir.codegen.equivalence import Verification
from glucofir.evidence import dossier
from glucofir.evidence.checks import Evidence
from glucofir.evidence.document import as_markdown
from glucofir.evidence.hazards import ANOMALIES, HAZARDS
from glucofir.evidence.requirements import REQUIREMENTS
from glucofir.evidence.traits import those_of
from glucofir.pyref.config import resolve
from glucofir.pyref.presets import PRESETS

EVERYTHING = {"guard": True, "journal": True}
NOTHING = {"guard": False, "journal": False}


def page_of(mismatches=0, **settings):
    evidence = Evidence(build_for(resolve(**settings)), Verification(9, mismatches, None, True))
    return as_markdown(dossier.sections(evidence))


def test_each_test_that_a_requirement_names_exists():
    """After renaming a test, rename it in host/evidence/requirements.py too."""
    assert all(each.test_ids for each in REQUIREMENTS)
    named = {name for each in REQUIREMENTS for name in each.test_ids}
    present = {
        f"{file}::{node.name}"
        for file in {name.partition("::")[0] for name in named}
        for node in ast.parse((ROOT / file).read_text("utf-8")).body
        if isinstance(node, ast.FunctionDef)
    }
    assert named - present == set()


@pytest.mark.slow
def test_each_entry_has_its_own_number_and_belongs_to_some_build():
    builds = [build_for(resolve(preset)) for preset in PRESETS]
    builds += [build_for(resolve("cgm", **settings)) for settings in (EVERYTHING, NOTHING)]
    for entries in (REQUIREMENTS, HAZARDS, ANOMALIES):
        numbers = sorted(each.number for each in entries)
        listed = {each.number for build in builds for each in those_of(build, entries)}
        assert numbers == sorted(listed)
    cited = {number for each in HAZARDS for number in each.requirements}
    assert cited <= {each.number for each in REQUIREMENTS}


def test_a_page_claims_only_what_its_build_has():
    bare, whole = page_of(preset="cgm", **NOTHING), page_of(preset="cgm", **EVERYTHING)
    for words in ("| R16 |", "| R23 |", "(R9, R10, R24, R25)", "checks a checksum"):
        assert (words in bare, words in whole) == (False, True)
    for words in ("Generate with --guard", "Generate with --journal", "(R9, R10)"):
        assert (words in bare, words in whole) == (True, False)
    assert "has no certification" in bare


def test_only_a_build_with_doses_speaks_of_them_and_only_one_that_warns_of_risks():
    pump, tiny, sensor, paper = (page_of(preset=p) for p in ("pump", "tiny", "sensor", "paper"))
    for words in ("untreated course", "doses_missing", "blob of version 1"):
        assert (words in pump, words in tiny, words in sensor) == (True, True, False)
    assert not re.search(r"insulin|carb|bolus|journal", re.sub(r"tests/\S+", "", sensor), re.I)
    for words in ("A risk never falls", "repeated one value"):
        assert (words in pump, words in sensor, words in paper) == (True, True, False)


def test_a_failed_check_shows_at_its_requirement():
    (row,) = (line for line in page_of(1, preset="cgm").splitlines() if line.startswith("| R1 |"))
    assert "bits on the host: FAILED" in row
