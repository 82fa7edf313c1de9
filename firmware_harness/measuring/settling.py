"""Made-up samples that take a run on to where every call does its full work.

In a pause a step may skip its learning, without a fresh reading a forecast returns at once, and
before any dose a summary has nothing to describe. Timing those would mislead.
"""

import math

import numpy as np

from glucofir.firmware_harness.running.steps import Samples
from glucofir.pyref.estimator import Reference
from glucofir.pyref.floating.plan import FloatingPlan
from glucofir.pyref.interface import MINUTES_A_DAY, Profile
from glucofir.pyref.plan import Plan

SHORTEST_RUN_MINUTES = 240  # in which meals end, and forecasts come due


def turn_steps(plan: Plan) -> int:
    """Within so many steps, all that is done only now and then coincides."""
    if not isinstance(plan, FloatingPlan):
        return 1
    return math.lcm(plan.window_steps, plan.response_steps, plan.row_steps if plan.lagged else 1)


def working_steps(plan: Plan) -> int:
    """Outside a pause, so many reach every stage, with those that take turns."""
    shortest = plan.steps(SHORTEST_RUN_MINUTES) if plan.config.method != "paper" else 1
    return max(shortest, turn_steps(plan), plan.selftest_steps - plan.pause_steps)


def is_working(reference: Reference) -> bool:
    """Whether the step just taken had a reading, and learned from it."""
    standing = reference.standing
    return not standing.pause and not standing.reading_age


def settling_samples(reference: Reference, profile: Profile) -> Samples:
    """Those that follow the reference's last: the rest of its pause, and then `working_steps`."""
    plan, standing = reference.plan, reference.standing
    count = max(0, standing.pause - 1) + working_steps(plan)
    index, minutes = np.arange(count), plan.config.step_minutes
    random = np.random.default_rng(0)
    samples = np.zeros(count, plan.sample_dtype)
    samples["number"] = (reference.next_number + index) % 2**32
    samples["minute_of_day"] = (standing.minute_of_day + (index + 1) * minutes) % MINUTES_A_DAY
    samples["glucose_mmol"] = 8 + 2 * np.sin(index / 7) + random.normal(0, 0.1, count)
    samples["insulin_u"] = profile.basal_u_per_hour * minutes / 60
    samples["insulin_u"][::-11] += profile.daily_insulin_u / 20
    samples["carbs_g"][::-13] = 20
    return samples
