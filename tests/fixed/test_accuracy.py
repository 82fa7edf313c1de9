"""The integers beside the same method in float64, and responses carried between the two."""

from dataclasses import replace

import numpy as np
import pytest

from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.codegen.equivalence import verify
from glucofir.pyref.config import resolve
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import FIGURES, Dose, Status
from glucofir.records.record import MGDL_PER_MMOL
from glucofir.studies.endurance import PROFILE

pytestmark = pytest.mark.slow
ONE_MGDL = 1 / MGDL_PER_MMOL


def drop(engine):
    return -engine.responses()[1][0].min()


def test_it_follows_the_same_method_in_float64(tiny, exact, rough):
    engines = [Compiled(build, PROFILE) for build in (tiny, exact)]
    (statuses, ours), (expected, theirs) = (
        engine.trace(rough, ["forecast", "learning"]) for engine in engines
    )
    assert statuses.tolist() == expected.tolist()
    for name in ("pauses", "pause_minutes"):
        assert ours["learning"][name].tolist() == theirs["learning"][name].tolist()
    for name in ("glucose_mmol", "insulin_to_come_mmol", "carbs_to_come_mmol"):
        assert np.abs(ours["forecast"][name] - theirs["forecast"][name]).max() < ONE_MGDL
    assert np.abs(ours["forecast"]["low_risk"] - theirs["forecast"]["low_risk"]).max() < 0.01

    ours, theirs = (engine.summary()[1] for engine in engines)
    assert ours["doubts"] == theirs["doubts"]
    for name in (*FIGURES, "recent_sensitivity"):
        close = 0.05 if name.endswith("minutes") else 0.01  # a time may be one step off
        assert list(ours[name]) == pytest.approx(list(theirs[name]), rel=close, abs=2e-3), name

    doses = [Dose(0, insulin_u=3), Dose(20, insulin_u=-0.5), Dose(45, carbs_g=30)]
    ours, theirs = (engine.forecast(doses)[1]["glucose_mmol"] for engine in engines)
    assert ours == pytest.approx(theirs, abs=ONE_MGDL)


@pytest.mark.parametrize("changes", [{}, {"prior": "paper", "forgetting": 0.999, "guard": True}])
def test_the_c_has_the_references_bits_through_gaps_and_flags(rough, changes):
    assert verify(build_for(resolve("tiny", **changes)), PROFILE, rough[:600]).passed


def test_a_dose_planned_and_a_dose_delivered_move_the_forecast_alike(tiny, month):
    planning, delivering = Compiled(tiny, PROFILE), Compiled(tiny, PROFILE)
    samples = month[:40].copy()  # while learning is paused, so that the responses stay put
    planning.run(samples)
    samples["insulin_u"][-1] += 3
    delivering.run(samples)
    planned = planning.forecast([Dose(0, insulin_u=3)])[1]["glucose_mmol"]
    assert planned == pytest.approx(delivering.forecast()[1]["glucose_mmol"], abs=0.01)
    assert planned[-1] < planning.forecast()[1]["glucose_mmol"][-1] - 0.5


@pytest.mark.parametrize(("old", "new"), [("tiny", "pump"), ("pump", "tiny"), ("cgm", "tiny")])
def test_adopt_carries_the_drop_to_and_from_floats(month, old, new):
    person = replace(PROFILE, daily_insulin_u=90)  # so that the prior is far from the truth
    learned, fresh = (Compiled(build_for(resolve(name)), person) for name in (old, new))
    learned.run(month.astype(learned.plan.sample_dtype))
    assert drop(fresh) < 0.7 * drop(learned)
    assert fresh.adopt(learned.save()) == Status.OK
    assert drop(fresh) == pytest.approx(drop(learned), rel=0.1)


@pytest.mark.parametrize("rows", [100, 19 * 288])
@pytest.mark.parametrize(
    ("first", "later", "close"),
    [
        (45, 30, 0.01),
        (36, 360, 0.02),
        (360, 36, 0.02),
        (10, 45, 0.02),
        (45, 2, 0.2),
    ],
)
def test_a_new_profile_moves_the_responses_as_in_float64(
    tiny, exact, month, rows, first, later, close
):
    """Past twelve times the first daily insulin, the integers change their scales instead."""
    engines = [Compiled(build, replace(PROFILE, daily_insulin_u=first)) for build in (tiny, exact)]
    for engine in engines:
        engine.run(month[:rows])
        engine.set_profile(replace(PROFILE, daily_insulin_u=later))
    assert drop(engines[0]) == pytest.approx(drop(engines[1]), rel=close)
    if close < 0.1:
        ours, theirs = (engine.run(month[rows : rows + 288])[1] for engine in engines)
        assert ours["glucose_mmol"] == pytest.approx(theirs["glucose_mmol"], abs=5 * ONE_MGDL)


def test_the_c_changes_its_scales_as_the_reference_does(tiny, month):
    engines = Compiled(tiny, PROFILE), Reference(tiny.plan, PROFILE)
    for samples, daily in zip(np.split(month[100:160], 6), (2, 3, 500, 2, 20, 45), strict=True):
        for engine in engines:
            engine.trace(samples, [])
            engine.set_profile(replace(PROFILE, daily_insulin_u=daily))
        assert engines[0].state_bytes() == engines[1].state_bytes()
