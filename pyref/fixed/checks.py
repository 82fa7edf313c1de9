"""What the integer interface accepts, and the samples of its self-test."""

import numpy as np

from glucofir.pyref.api.structs import Record, only
from glucofir.pyref.common.checks import KNOWN_PROFILE
from glucofir.pyref.fixed.plan import FixedPlan
from glucofir.pyref.fixed.reading import flagged, is_between, reading_is_valid
from glucofir.pyref.interface import Flag
from glucofir.pyref.kernels import Array

UNKNOWN_IF = {
    "insulin_micro_u": Flag.NO_INSULIN,
    "carbs_mg": Flag.NO_CARBS,
}


def profile_is_valid(plan: FixedPlan, profile: Record) -> bool:
    names = profile.dtype.names or ()
    return all(is_between(profile[name], *plan.api.ranges[name]) for name in names)


def sample_is_valid(plan: FixedPlan, sample: Record) -> bool:
    known = (name for name, flag in UNKNOWN_IF.items() if not flagged(sample, flag))
    doses_fit = all(is_between(sample[name], *plan.api.ranges[name]) for name in known)
    return reading_is_valid(plan, sample) and doses_fit


def dose_is_valid(plan: FixedPlan, dose: Record) -> bool:
    _, most = plan.api.ranges["insulin_micro_u"]
    carbs_fit = is_between(dose["carbs_mg"], *plan.api.ranges["carbs_mg"])
    return is_between(dose["insulin_micro_u"], -most, most) and carbs_fit


def doses_are_valid(plan: FixedPlan, doses: Array) -> bool:
    return all(dose_is_valid(plan, dose) for dose in doses)


def known_profile(plan: FixedPlan) -> Record:
    return only(plan.api.encode_profile(KNOWN_PROFILE))


def known_sample(plan: FixedPlan, number: int, noise: int) -> Record:
    amounts = 6000 + (noise >> 26) * 32, (noise >> 20 & 15) * 62500, (noise >> 16 & 7) * 1000
    return only(np.array([(number, number, 0, *amounts)], plan.api.sample))
