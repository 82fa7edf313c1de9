"""A damaged state is noticed, reported and recovered from."""

import numpy as np
import pytest
from assurance.bit_flips import FLIPS, flip_bits, shares
from assurance.programs import FOR_DEVICES, only_thorough
from support import need

from glucofir.codegen.build import build_for
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.config import resolve
from glucofir.pyref.floating.forecast.state import FEATURES
from glucofir.pyref.interface import Status
from glucofir.pyref.kernels import from_tiles, to_tiles
from glucofir.studies.endurance import PROFILE, months

SCRUB_STEPS = 64
FLOATS = ["pump", "cgm"]
pytestmark = pytest.mark.slow
released = pytest.mark.parametrize("preset", ["pump", "cgm"])


def live(preset):
    """An estimator after a week, and the samples that come next."""
    estimator = Compiled(build_for(resolve(preset)), PROFILE)
    (samples,) = months("ordinary", 1, estimator.plan.config.step_minutes, seed=5)
    estimator.run(samples[:2000])
    return estimator, samples[2000:]


@pytest.mark.parametrize("preset", FLOATS)
@pytest.mark.parametrize("poison", [np.nan, -np.inf])
def test_any_non_finite_real_is_gone_within_64_steps(preset, poison):
    """Either a step reports it, or it was overwritten."""
    estimator, samples = live(preset)
    sound, reported = estimator.state.raw.copy(), 0
    for place in range(estimator.plan.reals):
        estimator.state.raw[:] = sound
        estimator.state.reals[place] = poison
        assert estimator.summary()[0] == Status.FAULT
        assert estimator.save() == b""
        statuses, outlooks = estimator.run(samples[:SCRUB_STEPS])
        assert np.isfinite(estimator.state.reals).all(), place
        assert np.isfinite(outlooks.view(np.float32)).all(), place
        reported += bool(statuses.any())
    assert reported > 0.75 * estimator.plan.reals


@released
@pytest.mark.parametrize("field", ["q_inverse", "features_inverse"])
def test_a_negative_variance_is_reported_within_one_turn(preset, field):
    estimator, samples = live(preset)
    sound, unknowns = estimator.state.raw.copy(), estimator.plan.config.unknowns
    # The trend's ridge rests on every third step.
    size, steps = (unknowns, unknowns) if field == "q_inverse" else (FEATURES, FEATURES * 3 // 2)
    for entry in range(size):
        estimator.state.raw[:] = sound
        matrix = from_tiles(getattr(estimator.state, field))
        matrix[entry, entry] *= -1
        setattr(estimator.state, field, to_tiles(matrix))
        assert Status.FAULT in estimator.run(samples[:steps])[0], entry


@released
def test_after_a_fault_it_learns_as_if_new(preset):
    estimator, samples = live(preset)
    estimator.state.theta = np.nan
    assert estimator.step(samples[0]) == Status.FAULT
    fresh = Compiled(build_for(resolve(preset)), PROFILE)
    for each in (estimator, fresh):
        assert not each.run(samples[1:500])[0].any()
    assert estimator.state_bytes() == fresh.state_bytes()


@only_thorough
@pytest.mark.parametrize("preset", FOR_DEVICES)
def test_bit_flips_give_no_report_and_no_non_finite_output(tmp_path, preset):
    need("gcc")
    outcomes = flip_bits(tmp_path, preset)
    reported, _, silent_and_larger = shares(outcomes)
    assert len(outcomes) == FLIPS
    assert not outcomes["non_finite"].any()
    assert reported > 0
    assert 0 < silent_and_larger < 0.25


@only_thorough
@pytest.mark.parametrize("preset", FOR_DEVICES)
def test_a_guard_reports_every_flip_at_the_first_step(tmp_path, preset):
    need("gcc")
    assert (flip_bits(tmp_path, preset, 500, guard=True)["noticed_after"] == 1).all()
