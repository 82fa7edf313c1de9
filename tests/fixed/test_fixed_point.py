"""The integer kernels against Python's own mathematics, and the interface's conversions."""

import math
import struct

import numpy as np
import pytest

from glucofir.base.errors import InputError
from glucofir.pyref.config import resolve
from glucofir.pyref.estimator import Reference
from glucofir.pyref.fixed.logarithms import NOTHING, exp_of, in_millionths, log_of
from glucofir.pyref.fixed.marks import as_single, from_single
from glucofir.pyref.fixed.responses import find_response
from glucofir.pyref.fixed.trust.summary import find_shape, height_at
from glucofir.pyref.interface import Status
from glucofir.pyref.plan import Plan
from glucofir.studies.endurance import PROFILE

SIZES = np.unique(np.geomspace(1, 2**31 - 1, 3000).astype(int)).tolist()


@pytest.fixture(scope="module")
def plan():
    return Plan(resolve("tiny"))


def test_logarithms_are_right_to_three_in_the_last_place():
    assert max(abs(log_of(x) - 65536 * math.log2(x)) for x in SIZES) < 3
    assert (log_of(0), log_of(-8)) == (NOTHING, 3 * 65536)


def test_powers_are_right_rise_and_stop_at_their_limit():
    logs = np.arange(-3 * 65536, 30 * 65536, 997)
    powers = np.array([exp_of(log, 30) for log in logs.tolist()])
    assert np.all(np.abs(powers - np.exp2(logs / 65536)) <= 0.5 + 2e-5 * powers + 1e-4)
    assert np.all(np.diff(powers) >= 0)
    assert (exp_of(40 * 65536, 12), exp_of(NOTHING, 30)) == (4096, 0)
    assert max(map(in_millionths, range(-20, 5))) == 10**6


@pytest.mark.parametrize("value", [0.0, 1e-5, -0.0371, 1.0, -31.5])
def test_marks_are_ieee_singles(plan, value):
    single = as_single(plan, round(value * 2**24), -24 * 65536)
    assert struct.unpack("<f", struct.pack("<I", single))[0] == pytest.approx(value, 1e-4, 1e-7)
    (bits,) = struct.unpack("<I", struct.pack("<f", value))
    assert from_single(bits, 10 * 65536) == pytest.approx(1024 * value, abs=2)


@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("glucose_mmol", math.nan),
        ("glucose_mmol", 40.0001),
        ("glucose_mmol", 0.9999),
        ("insulin_u", -1e-9),
        ("insulin_u", 4295.0),  # wraps to a valid count in 32 bits
        ("carbs_g", math.inf),
    ],
)
def test_rounding_never_brings_a_value_into_range(plan, name, value):
    sample = np.array([(0, 0, 0, 7.0, 0.1, 0.0)], plan.sample_dtype)
    sample[name] = value
    assert Reference(plan, PROFILE).step(sample[0]) == Status.BAD_INPUT


@pytest.mark.parametrize(("key", "value"), [("forgetting", 1.0), ("bound_above", 20)])
def test_a_setting_that_the_formats_cannot_hold_is_refused(key, value):
    with pytest.raises(InputError, match=f"{key}: in integers"):
        resolve("tiny", **{key: value})


def test_a_response_is_right_at_every_lag_and_strides_find_its_shape(plan):
    """Of estimates far from the prior, of which many have several peaks."""
    random, state = np.random.default_rng(0), Reference(plan, PROFILE).state
    for which in [0, 1] * 15:
        state.theta = random.normal(0, 3 * 2**24, len(state.theta))
        model = find_response(plan, state, state.theta, which)
        lags = np.arange(plan.last_lags[which] + 1)
        heights = np.array([height_at(plan, model, lag) for lag in lags.tolist()])
        x = lags * 5 / plan.tuning.stage_minutes[which]
        stages = np.transpose([np.exp(-x) * x**k / math.factorial(k) for k in range(8)])
        exact = stages @ model.weights * 2**11 * (2 * which - 1)
        assert heights == pytest.approx(exact, abs=1e-3 * np.abs(exact).max())

        shape = find_shape(plan, model, np.zeros(1, plan.api.read_outs["summary"])[0])
        halved = lags[(lags > heights.argmax()) & (heights < heights.max() >> 1)]
        assert shape[-3:] == (heights.max(), heights.argmax(), next(iter(halved), 0))
