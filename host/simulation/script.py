"""Everything about a run that is settled before it starts, because it does not follow glucose."""

import math
from dataclasses import dataclass

import numpy as np

from glucofir.simulation.body import STEPS_PER_DAY, Array
from glucofir.simulation.chance import Purpose, factors, stream, wander
from glucofir.simulation.meals import plan_meals
from glucofir.simulation.scenarios import Scenario
from glucofir.simulation.sensor import plan_faults

DRIFT_DAYS = (8.0, 16.0)  # shortest and longest period
SENSITIVITY_MINUTES = 1440
DISTURBANCE_MINUTES = 180
DAWN_SHARE = 0.4  # of the disturbance's standard deviation
DAWN_DAY = 6 / 24
WAKING_DAY = (7 / 24, 23 / 24)
GLANCE_CHANCE = 0.08  # in each waking step: about one look at the sensor an hour
LOW_NOTICED_CHANCE = (0.4, 0.12)  # in each step, awake and asleep


@dataclass(frozen=True, eq=False)
class Script:
    """Each field is (steps, patients)."""

    eaten_g: Array
    logged_g: Array
    bolused_g: Array
    dose_factor: Array
    recorded_insulin_factor: Array
    recorded_carbs_factor: Array
    glances: Array
    notices_low: Array
    sensitivity: Array
    emptying: Array
    disturbance: Array
    sensor_gain: Array
    sensor_offset: Array


def write_script(scenario: Scenario, daily_g: Array, steps: int, seed: int, first: int) -> Script:
    """For the patients numbered from `first`, who eat `daily_g` of carbohydrate a day."""
    people = [
        (
            *plan_meals(scenario, grams, steps, stream(seed, index, Purpose.MEALS)),
            *_habits(scenario, steps, stream(seed, index, Purpose.HABITS)),
            *_physiology(scenario, steps, stream(seed, index, Purpose.PHYSIOLOGY)),
            *plan_faults(scenario, steps, stream(seed, index, Purpose.SENSOR)),
        )
        for index, grams in enumerate(daily_g.tolist(), first)
    ]
    return Script(*(np.stack(field, axis=1) for field in zip(*people, strict=True)))


def _habits(scenario: Scenario, steps: int, rng: np.random.Generator) -> tuple[Array, ...]:
    clock = np.arange(steps) / STEPS_PER_DAY % 1
    awake = (clock >= WAKING_DAY[0]) & (clock < WAKING_DAY[1])
    glances = rng.random(steps) < GLANCE_CHANCE * awake
    notices_low = rng.random(steps) < np.where(awake, *LOW_NOTICED_CHANCE)
    return (
        factors(rng, scenario.dose_spread, steps),
        factors(rng, scenario.record_error, steps),
        factors(rng, math.hypot(scenario.record_error, scenario.carb_log_error), steps),
        (glances & scenario.corrects_highs).astype(np.float64),
        (notices_low & scenario.treats_lows).astype(np.float64),
    )


def _physiology(scenario: Scenario, steps: int, rng: np.random.Generator) -> tuple[Array, ...]:
    day = np.arange(steps) / STEPS_PER_DAY

    def wave() -> Array:
        amplitude = scenario.drift * rng.choice([-1, 1])
        return np.asarray(1 + amplitude * np.sin(2 * np.pi * day / rng.uniform(*DRIFT_DAYS)))

    sensitivity, emptying = wave(), wave()
    sensitivity *= np.exp(scenario.sensitivity_spread * wander(rng, SENSITIVITY_MINUTES, steps))
    sensitivity[day >= scenario.sensitivity_step_day] *= scenario.sensitivity_step
    dawn = DAWN_SHARE * np.cos(2 * np.pi * (day - DAWN_DAY))
    unexplained = wander(rng, DISTURBANCE_MINUTES, steps) + dawn
    return sensitivity, emptying, scenario.disturbance_mgdl_per_min * unexplained
