"""The known sequence of the C's self-test, and the checksum that it must end on."""

import numpy as np

from glucofir.pyref.api.calls import init, step
from glucofir.pyref.api.guard import seal
from glucofir.pyref.api.storage import crc32_of
from glucofir.pyref.plan import Plan

MULTIPLIER, INCREMENT = 1664525, 1013904223


@np.errstate(all="ignore")
def expected_checksum(plan: Plan) -> int:
    state, noise = plan.new_state(), 1
    init(plan, state, *([np.array([plan.hooks.known_profile(plan)])] if plan.api.doses else []))
    if plan.selftest_unpaused:
        state.pause = 0
        if plan.config.guard:
            seal(state)
    for number in range(plan.selftest_steps):
        noise = (noise * MULTIPLIER + INCREMENT) % 2**32
        step(plan, state, np.array([plan.hooks.known_sample(plan, number, noise)]))
    return crc32_of(state.raw.tobytes())
