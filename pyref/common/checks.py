"""What a floating-point interface accepts, and the samples of its self-test."""

from dataclasses import asdict

import numpy as np

from glucofir.pyref.api.structs import Record, only
from glucofir.pyref.interface import MINUTES_A_DAY, OUT_OF_RANGE, RANGES, Flag, Profile
from glucofir.pyref.kernels import Array, Number
from glucofir.pyref.plan import Plan

KNOWN_PROFILE = Profile(daily_insulin_u=41.0, basal_u_per_hour=0.75, resting_glucose_mmol=7.0)
UNKNOWN_IF = {
    "glucose_mmol": Flag.NO_GLUCOSE | OUT_OF_RANGE,
    "insulin_u": Flag.NO_INSULIN,
    "carbs_g": Flag.NO_CARBS,
}


def has(sample: Record, flags: int) -> bool:
    return bool(int(sample["flags"]) & int(flags))


def within(x: Number, low: Number, high: Number) -> bool:
    """False for a NaN."""
    return bool(low <= x <= high)


def is_amount(x: Number, high: Number) -> bool:
    return within(x, 0, high)


def profile_is_valid(plan: Plan, profile: Record) -> bool:
    return all(within(profile[name], *RANGES[name]) for name in asdict(KNOWN_PROFILE))


def sample_is_valid(plan: Plan, sample: Record) -> bool:
    known = (name for name, flag in UNKNOWN_IF.items() if not has(sample, flag))
    return bool(
        sample["flags"] <= plan.api.flags
        and int(sample["flags"]) & OUT_OF_RANGE != OUT_OF_RANGE
        and sample["minute_of_day"] < MINUTES_A_DAY
        and all(within(sample[name], *RANGES[name]) for name in known)
    )


def doses_are_valid(plan: Plan, doses: Array) -> bool:
    (_, most_u), (_, most_g) = RANGES["insulin_u"], RANGES["carbs_g"]
    return all(
        within(dose["insulin_u"], plan.api.least_planned_u, most_u)
        and is_amount(dose["carbs_g"], most_g)
        for dose in doses
    )


def known_profile(plan: Plan) -> Record:
    return only(plan.api.encode_profile(KNOWN_PROFILE))


def known_sample(plan: Plan, number: int, noise: int) -> Record:
    glucose, insulin, carbs = 6 + (noise >> 26) / 32, (noise >> 20 & 15) / 16, noise >> 16 & 7
    return only(np.array([(number, number, 0, glucose, insulin, carbs)], plan.api.sample))
