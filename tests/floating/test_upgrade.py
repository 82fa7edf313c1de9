"""From `pump` to `pump`, and from one `pump` to the next."""

import re

import numpy as np
import pytest
from support import ROOT

from glucofir.pyref.interface import Doubt, Status

pytestmark = pytest.mark.slow
DAY = 288


def declarations(preset):
    """A header's public words: macros, prototypes, statuses, and each struct's members."""
    text = (ROOT / "generated" / preset / "glucofir.h").read_text("utf-8")
    text = re.sub(r"/\*.*?\*/", "", text, flags=re.S)
    found = {*re.findall(r"#define (\w+)", text), *re.findall(r"GLUCOFIR_\w+ = \d+", text)}
    found |= {
        " ".join(each.split()) for each in re.findall(r"\w+ glucofir_\w+\(.*?\);", text, re.S)
    }
    for body, name in re.findall(r"typedef struct \{(.*?)\} (\w+);", text, re.S):
        if name != "glucofir_state":  # its members are private
            members = [" ".join(member.split()) for member in body.split(";")[:-1]]
            found |= {(name, place, member) for place, member in enumerate(members)}
    return found


def test_the_header_has_all_of_pumps_with_each_member_in_its_place():
    old = declarations("pump")
    assert len(old) > 80
    assert old - declarations("pump") == set()


def test_adopt_takes_pumps_blob(person):
    old, new = person.after(person.samples, "pump"), person.after(person.samples[:0])
    assert new.restore(old.save()) == Status.INCOMPATIBLE
    assert new.adopt(old.save()) == Status.OK
    for learned, adopted in zip(old.responses()[1], new.responses()[1], strict=True):
        np.testing.assert_allclose(adopted, learned, atol=0.08 * abs(learned).max())
    assert new.summary()[1]["doubts"] & Doubt.TOO_FEW_DAYS


@pytest.mark.parametrize("keys", [{"forgetting": 0.9997, "bound_below": 0.2, "bound_above": 5}])
def test_a_retuned_build_keeps_everything(person, keys):
    old = person.after(person.samples[: person.calm_row(15 * DAY)])
    new = person.after(person.samples[:0], **keys)
    assert new.restore(old.save()) == Status.INCOMPATIBLE
    assert new.adopt(old.save()) == Status.OK
    assert new.next_number == old.next_number
    assert new.forecast()[1].tobytes() == old.forecast()[1].tobytes()
    assert new.summary()[1].tobytes() == old.summary()[1].tobytes()
