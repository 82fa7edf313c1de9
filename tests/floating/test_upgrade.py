"""From one build to another, by `adopt`."""

import numpy as np
import pytest

from glucofir.pyref.interface import Doubt, Status

pytestmark = pytest.mark.slow
DAY = 288


def test_adopt_takes_the_responses_of_another_preset(person):
    old, new = person.after(person.samples, "cgm"), person.after(person.samples[:0])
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
