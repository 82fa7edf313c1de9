"""What glucose would do if nobody ate or dosed again. Only a simulator can know."""

from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from glucofir.simulation.body import STEP_MINUTES, Array, Drive
from glucofir.simulation.integrator import Integrator
from glucofir.simulation.life import Life

EVERY_STEPS, AHEAD_STEPS = 60 // STEP_MINUTES, 120 // STEP_MINUTES


class Untreated(NamedTuple):
    rows: NDArray[np.intp]  # of the 5-minute record, at whose end the body was branched off
    glucose_mgdl: Array  # by branch, then step after it


def untreated_courses(
    integrator: Integrator, life: Life, basal_u_per_min: Array, steps: int
) -> list[Untreated]:
    """Every hour each body goes on alone, on its usual basal: no food, bolus, rescue or defence."""
    rows, script = np.arange(0, steps, EVERY_STEPS), life.script
    state = np.ascontiguousarray(life.states[rows + 1].transpose(1, 2, 0))
    basal, courses = np.tile(basal_u_per_min[:, None], len(rows)), []
    for now in rows + 1 + np.arange(AHEAD_STEPS)[:, None]:
        days = (each[now].T for each in (script.sensitivity, script.emptying, script.disturbance))
        state = integrator.step(state, Drive(basal, np.zeros_like(basal), *days))
        courses.append(integrator.body.glucose_mgdl(state))
    return [Untreated(rows, each) for each in np.stack(courses, axis=-1)]
