"""Readings whose stamps wander around a step's edge."""

from itertools import pairwise

import numpy as np
import pytest

from glucofir.pyref.placing import step_of
from glucofir.records import from_arrays


def placed(times, step=300):
    steps = [times[0] // step]
    for earlier, time in pairwise(times):
        steps.append(step_of(time, earlier, steps[-1], step))
    return steps


@pytest.mark.parametrize("jitter", [1, 5, 30])
def test_no_phase_of_a_sensor_loses_a_reading_or_leaves_a_hole(jitter):
    random = np.random.default_rng(jitter)
    for phase in range(300):
        times = 3000 + phase + 300 * np.arange(40) + random.integers(-jitter, jitter + 1, 40)
        assert set(np.diff(placed(times.tolist()))) == {1}


@pytest.mark.parametrize("period", [60, 180, 300, 600, 900])
def test_a_steady_sensor_stays_in_the_steps_of_its_stamps(period):
    for phase in range(0, 300, 13):
        times = [phase + period * count for count in range(30)]
        assert placed(times) == [time // 300 for time in times]


def test_any_stamps_keep_their_order_and_stay_near_their_step():
    gaps = np.random.default_rng(0).choice([0, 1, 60, 240, 290, 299, 301, 310, 360, 600], 5000)
    times = np.cumsum(gaps)
    steps = np.array(placed(times.tolist()))
    assert np.all(np.diff(steps) >= 0)
    assert np.all((times >= 300 * steps - 75) & (times < 300 * steps + 375))


@pytest.mark.parametrize("seed", range(5))
def test_the_grid_follows_the_rule(seed):
    gaps = np.random.default_rng(seed).choice([2, 299, 299, 300, 301, 301, 330, 600], 400)
    times = (1_700_000_100 + np.cumsum(gaps)).tolist()
    glucose, steps = 100 + np.arange(len(times)) / 4, np.array(placed(times))
    expected = np.full(steps[-1] + 1 - steps[0], np.nan)
    for step, value in zip(steps - steps[0], glucose, strict=True):
        expected[step] = value
    record = from_arrays(np.array(times, "datetime64[s]"), glucose_mgdl=glucose)
    np.testing.assert_array_equal(record.glucose_mgdl, expected)
