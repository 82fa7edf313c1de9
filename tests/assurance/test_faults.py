"""A damaged state is noticed, reported and recovered from."""

import numpy as np
import pytest
from assurance.bit_flips import FLIPS, LEARNERS, flip_bits, shares
from assurance.programs import EVERY_BUILD, LAGGED, build_named, only_thorough
from support import need

from glucofir.codegen.assurance.flips import flip_each_bit
from glucofir.codegen.compiling.compiled import Compiled
from glucofir.pyref.interface import Status
from glucofir.pyref.kernels import from_tiles, to_tiles
from glucofir.studies.endurance import PROFILE, months

SCRUB_STEPS = 64
FLOATS = ["pump", "cgm", *LAGGED]
pytestmark = pytest.mark.slow
in_floats = pytest.mark.parametrize("preset", FLOATS)


def live(preset):
    """An estimator with no guard after a week, and the samples that come next."""
    estimator = Compiled(build_named(preset, guard=False), PROFILE)
    (samples,) = months("ordinary", 1, estimator.plan.config.step_minutes, seed=5)
    estimator.run(samples[:2000])
    return estimator, samples[2000:]


@in_floats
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
    assert reported > 0.5 * estimator.plan.reals  # the forecast's slots are mostly overwritten


@in_floats
def test_a_negative_variance_is_reported_within_one_turn(preset):
    estimator, samples = live(preset)
    sound, plan = estimator.state.raw.copy(), estimator.plan
    field = "z_inverse" if preset in LAGGED else "q_inverse"
    size = plan.config.instruments if preset in LAGGED else plan.config.unknowns
    steps = size * plan.row_steps if preset in LAGGED else size
    for entry in range(size):
        estimator.state.raw[:] = sound
        matrix = from_tiles(getattr(estimator.state, field))
        matrix[entry, entry] *= -1
        setattr(estimator.state, field, to_tiles(matrix))
        assert Status.FAULT in estimator.run(samples[:steps])[0], entry


@in_floats
def test_after_a_fault_it_learns_as_if_new(preset):
    estimator, samples = live(preset)
    estimator.state.theta = np.nan
    at = next(i for i in range(SCRUB_STEPS) if estimator.step(samples[i]) == Status.FAULT)
    fresh = Compiled(build_named(preset, guard=False), PROFILE)
    for each in (estimator, fresh):
        assert not each.run(samples[at + 1 : 500])[0].any()
    assert estimator.state_bytes() == fresh.state_bytes()


@only_thorough
@pytest.mark.parametrize("preset", LEARNERS)
def test_bit_flips_give_no_report_and_no_non_finite_output(tmp_path, preset):
    need("gcc")
    outcomes = flip_bits(tmp_path, preset, guard=False)
    reported, _, silent_and_larger = shares(outcomes)
    assert len(outcomes) == FLIPS
    assert not outcomes["non_finite"].any()
    assert reported > 0
    assert 0 < silent_and_larger < 0.25


@pytest.mark.parametrize("preset", EVERY_BUILD)
def test_the_guard_reports_every_flipped_bit_in_every_call(preset):
    build = build_named(preset)
    samples = next(months("ordinary", 1, 5, seed=5))[:600].astype(build.plan.sample_dtype)
    flips = flip_each_bit(build, PROFILE, samples)
    assert (flips.flipped, flips.first_unreported) == (8 * build.plan.state_dtype.itemsize, None)
