"""Corners that are reached by writing to the fields of a floating-point state."""

import numpy as np

from glucofir.codegen.assurance import corners
from glucofir.pyref.common.responses import response_at
from glucofir.pyref.common.state import BOLUSES, DAYS, MEALS
from glucofir.pyref.floating.learn.state import LONE_BOLUSES, SUM_U
from glucofir.pyref.interface import Profile
from glucofir.pyref.kernels import from_tiles, to_tiles


def every_verdict(fuzzer):
    """Weeks of learning, written straight into the state: each doubt, and none."""
    script, state, plan = fuzzer.script, fuzzer.script.state, fuzzer.plan
    for trial in range(120 if plan.has_intervals else 30):
        script.load("restore", fuzzer.blob)
        state.evidence[[DAYS, BOLUSES, MEALS]] = 14, 40, 40
        if plan.has_intervals:
            state.evidence[LONE_BOLUSES] = fuzzer.pick((0, 3, 20))
            state.evidence[SUM_U : SUM_U + 5] = 0, 0, 1, 1, fuzzer.pick((0, 0, 0.1, 0.9))
        state.q_inverse *= 10 ** fuzzer.random.uniform(-3, 0)
        weights = plan.config.weights
        state.theta[:weights] = fuzzer.random.normal(size=weights) * (0.3, 1, 3, 30)[trial % 4]
        script.damage()
        script.call("summary")


def no_end(fuzzer):
    """The θ that comes nearest to responses that peak and then stay."""
    script, plan = fuzzer.script, fuzzer.plan
    for which, height in enumerate((-5, 5)):
        lags = np.arange(plan.last_lags[which] + 1)
        mean, *columns = (
            [response_at(plan, weights, which, lag) for lag in lags]
            for weights in (plan.mean, *plan.basis.T)
        )
        wanted = height * np.minimum(3 * lags / lags[-1], 1)
        script.state.theta[: plan.columns] = np.linalg.lstsq(np.array(columns).T, wanted - mean)[0]
        script.damage()
        script.call("summary")


def wrong_signs(fuzzer):
    fuzzer.script.state.scales *= -1  # the bounds then draw both responses to the wrong sign
    fuzzer.script.damage()
    fuzzer.script.call("summary")


def no_profile(fuzzer):
    fuzzer.script.state.profile, fuzzer.script.state.scrub_turn = np.nan, 2**32 - 1
    corners.every_call(fuzzer)


def negative_variances(fuzzer):
    for field in ("q_inverse", "z_inverse", "hessian"):
        if field in fuzzer.plan.state_dtype.names:
            fuzzer.script.load("restore", fuzzer.blob)
            getattr(fuzzer.script.state, field)[:] *= -1e-6
            corners.every_call(fuzzer)
            for _ in range(4):
                fuzzer.script.step(fuzzer.sample())


def indefinite(fuzzer):
    """With every variance positive."""
    size = len(from_tiles(fuzzer.script.state.q_inverse))
    for sign in (-1, 1):
        fuzzer.script.load("restore", fuzzer.blob)
        matrix = np.where(np.eye(size), 1, sign * 1e3).astype(fuzzer.plan.real)
        fuzzer.script.state.q_inverse = to_tiles(matrix)
        corners.every_call(fuzzer)


def changes_of_plan(fuzzer):
    """The short fuzz of a heavy build may miss these."""
    script = fuzzer.script
    for daily_insulin_u in (50, 60):
        script.set_profile(Profile(daily_insulin_u, 1, 8))
    sample = fuzzer.sample()
    script.call("renumber", None, 10)
    sample["number"] = 12
    script.step(sample)


OF_FLOATS = (
    every_verdict,
    wrong_signs,
    no_profile,
    negative_variances,
    indefinite,
    no_end,
    changes_of_plan,
)
