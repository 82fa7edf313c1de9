"""Made-up people who, between them, bring on every warning, doubt and pause.

Each is a linear body with habits. They are for comparing bits, and say nothing of accuracy.
"""

from dataclasses import dataclass

import numpy as np

from glucofir.codegen.assurance.script import PROFILE
from glucofir.pyref.interface import MINUTES_A_DAY, RANGES, Flag, Profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan

MEAL_HOURS = (7.5, 12.5, 19)
RESPONSE_MINUTES = 1200
SKIPPED_STEPS = (1, 1, 2, 3, 5, 7, 12, 30, 70, 300)
STRETCHES = (1, 1, 2, 4, 8, 20, 50)  # of samples that share a mishap


@dataclass(frozen=True)
class Life:
    days: int
    profile: Profile = PROFILE
    drop_mmol_per_u: float = 1.6
    rise_mmol_per_g: float = 0.11
    insulin_peak_minutes: float = 230
    carb_peak_minutes: float = 130
    logged_share: float = 1  # of meals
    bolused_share: float = 0.85
    lone_boluses_a_day: float = 2
    log_late_minutes: int = 0
    feedback_u_per_mmol: float = 0  # in a step, as a closed loop gives
    wander_mmol: float = 0.7
    mishaps_a_day: float = 0.5
    absence_days: int = 0  # two thirds of the way through
    stuck_minutes: int = 0  # of the sensor, a third of the way through
    overdose_u: float = 0  # near the end, and more than integers can hold


LIVES = {
    "careful": Life(16, absence_days=90),
    "silent": Life(3, Profile(20.0, 0.0, 6.0), 3.0, 0.05, logged_share=0, bolused_share=0,
                   lone_boluses_a_day=0, stuck_minutes=300, overdose_u=90),
    "regular": Life(9, bolused_share=1, lone_boluses_a_day=0, log_late_minutes=70),
    "erratic": Life(9, Profile(70.0, 1.5, 11.0), 0.3, 0.03, logged_share=0.6, wander_mmol=4.5),
    "quick": Life(9, insulin_peak_minutes=110, carb_peak_minutes=40, log_late_minutes=-30),
    "sensitive": Life(9, Profile(200.0, 0.5, 9.0), 2.5, 0.2, 300, 200, wander_mmol=0.3),
    "looping": Life(9, Profile(30.0, 0.6, 6.5), feedback_u_per_mmol=0.02, wander_mmol=1.5),
    "unlucky": Life(6, wander_mmol=2.5, mishaps_a_day=25),
}  # fmt: skip


def samples_of(life: Life, plan: Plan, seed: int) -> Array:
    random, step = np.random.default_rng(seed), plan.config.step_minutes
    count = life.days * MINUTES_A_DAY // step
    eaten, logged, insulin = _habits(life, random, count, step)
    wander = _convolved(random.normal(0, 1, count), _response(120, step))
    glucose = life.profile.resting_glucose_mmol + life.wander_mmol * wander / wander.std()
    glucose += life.rise_mmol_per_g * _convolved(eaten, _response(life.carb_peak_minutes, step))
    drop = life.drop_mmol_per_u * _response(life.insulin_peak_minutes, step)
    usual = life.profile.basal_u_per_hour * step / 60
    excess = glucose - _convolved(insulin, drop) - life.profile.resting_glucose_mmol
    insulin += np.maximum(life.feedback_u_per_mmol * excess, -usual)
    glucose += random.normal(0, 0.12, count) - _convolved(insulin - insulin.mean() / 4, drop)
    glucose[count // 3 :][: life.stuck_minutes // step] = life.profile.resting_glucose_mmol

    samples = np.zeros(count, plan.sample_dtype)
    samples["glucose_mmol"] = np.clip(glucose, *plan.sensor_mmol)
    samples["insulin_u"], samples["carbs_g"] = insulin + usual, logged
    samples["insulin_u"][5 * count // 6] += life.overdose_u
    numbers = np.arange(count)
    numbers[2 * count // 3 :] += life.absence_days * MINUTES_A_DAY // step
    samples["minute_of_day"] = numbers * step % MINUTES_A_DAY
    samples["number"] = (numbers - count // 2) % 2**32  # they wrap around
    return _with_mishaps(samples, round(life.mishaps_a_day * life.days), plan, random)


def _habits(
    life: Life, random: np.random.Generator, count: int, step: int
) -> tuple[Array, Array, Array]:
    """Carbs eaten, carbs logged and boluses, by step."""
    eaten, logged, boluses = np.zeros((3, count))
    for minute in (np.arange(life.days)[:, None] * 24 + MEAL_HOURS).ravel() * 60:
        at, grams = int(minute + random.normal(0, 30)) // step, random.uniform(20, 90)
        eaten[at] += grams
        noted = (at + life.log_late_minutes // step) % count
        logged[noted] += grams * (random.random() < life.logged_share)
        if random.random() < life.bolused_share:
            boluses[noted] += 0.8 * grams * life.rise_mmol_per_g / life.drop_mmol_per_u
    lone = random.integers(count, size=round(life.lone_boluses_a_day * life.days))
    boluses[lone] += random.uniform(1, 4, len(lone)) / life.drop_mmol_per_u
    return eaten, logged, boluses


def _response(peak_minutes: float, step: int) -> Array:
    age = np.arange(step / 2, RESPONSE_MINUTES, step) / peak_minutes
    return np.asarray((age * np.exp(1 - age)) ** 2)


def _convolved(inputs: Array, response: Array) -> Array:
    return np.convolve(inputs, response)[: len(inputs)]


def _with_mishaps(samples: Array, count: int, plan: Plan, random: np.random.Generator) -> Array:
    flags = [flag for flag in Flag if flag & plan.api.flags]
    kept, glucose = np.ones(len(samples), bool), samples["glucose_mmol"]
    for turn, at in enumerate(random.integers(len(samples), size=count)):
        stretch, kind = slice(at, at + random.choice(STRETCHES)), turn % 8
        if kind < 4:
            flag = flags[random.integers(len(flags))]
            is_event = flag in (Flag.NEW_SENSOR, Flag.CALIBRATION)
            samples["flags"][at if is_event else stretch] = flag
        elif kind == 4:
            kept[at : at + random.choice(SKIPPED_STEPS) // 4 + 1] = False
        elif kind == 5:  # a sensor that sticks, or one that is lain on
            is_stuck = random.random() < 0.3
            glucose[stretch] = glucose[at] if is_stuck else np.maximum(glucose[stretch] - 4, 1)
        else:
            name = ("insulin_u", "carbs_g")[kind - 6]
            samples[name][at] = RANGES[name][1] * random.random() ** 4
    return samples[kept]
