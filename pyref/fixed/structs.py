"""The integer C's structs, and how values in mmol/L, U and g get into and out of them."""

from collections.abc import Sequence
from dataclasses import astuple
from typing import Any

import numpy as np
from numpy.typing import ArrayLike

from glucofir.pyref.api.crossing import THRESHOLDS_MMOL, Crossing
from glucofir.pyref.api.structs import Api, Struct
from glucofir.pyref.fixed.arithmetic import INT32_MAX
from glucofir.pyref.interface import MINUTES_A_DAY, RANGES, Dose, Profile
from glucofir.pyref.kernels import Array

THOUSAND, MILLION = 10**3, 10**6

# By its standard name, each real member's name in the C, and the counts in one standard unit.
UNITS: dict[str, tuple[str, int]] = {
    "daily_insulin_u": ("daily_insulin_micro_u", MILLION),
    "basal_u_per_hour": ("basal_micro_u_per_hour", MILLION),
    "resting_glucose_mmol": ("resting_glucose_umol", THOUSAND),
    "glucose_mmol": ("glucose_umol", THOUSAND),
    "insulin_u": ("insulin_micro_u", MILLION),
    "carbs_g": ("carbs_mg", THOUSAND),
    "insulin_mmol_per_u": ("insulin_nmol_per_u", MILLION),
    "carb_mmol_per_g": ("carb_nmol_per_g", MILLION),
    "peak_drop_mmol_per_u": ("peak_drop_nmol_per_u", MILLION),
    "peak_rise_mmol_per_g": ("peak_rise_nmol_per_g", MILLION),
    "balance_g_per_u": ("balance_mg_per_u", THOUSAND),
    "insulin_peak_minutes": ("insulin_peak_seconds", 60),
    "carb_peak_minutes": ("carb_peak_seconds", 60),
    "insulin_duration_minutes": ("insulin_duration_seconds", 60),
    "carb_duration_minutes": ("carb_duration_seconds", 60),
    "prior_share": ("prior_share_ppm", MILLION),
    "days": ("learned_minutes", MINUTES_A_DAY),
    "recent_sensitivity": ("recent_sensitivity_ppm", MILLION),
    "low_mmol": ("low_umol", THOUSAND),
    "high_mmol": ("high_umol", THOUSAND),
    "untreated_mmol": ("untreated_umol", THOUSAND),
    "untreated_low_mmol": ("untreated_low_umol", THOUSAND),
    "threshold_mmol": ("threshold_umol", THOUSAND),
    "insulin_to_come_mmol": ("insulin_to_come_umol", THOUSAND),
    "carbs_to_come_mmol": ("carbs_to_come_umol", THOUSAND),
    "low_risk": ("low_risk_ppm", MILLION),
    "weight": ("weight_ppm", MILLION),
}
SAMPLE_COUNTS = np.array(
    [UNITS[name][1] for name in ("glucose_mmol", "insulin_u", "carbs_g")], np.float32
)


class FixedApi(Api):
    """The same structs as `floating`, with an int32 in place of each real."""

    def __init__(self, floating: Api) -> None:
        vars(self).update(vars(floating))
        self._floating = floating
        for name in ("profile", "sample", "dose", "curves", "readouts", "outlook", "crossing"):
            setattr(self, name, _in_integers(getattr(floating, name)))
        self.further = {name: _in_integers(each) for name, each in floating.further.items()}
        self.probability = np.dtype("<i4")
        self.thresholds = np.rint(THOUSAND * np.array(list(THRESHOLDS_MMOL.values()))).astype(int)
        self.ranges = {
            UNITS[name][0]: (round(low * UNITS[name][1]), round(high * UNITS[name][1]))
            for name, (low, high) in RANGES.items()
        }

    def encode_profile(self, profile: Profile) -> Array:
        return encoded(np.array([astuple(profile)], self._floating.profile), self.profile)

    def encode_samples(self, samples: Array) -> Array:
        return encoded(self._floating.encode_samples(samples), self.sample)

    def encode_sample(self, members: tuple[float, ...]) -> Array:
        amounts = np.array(members[3:], np.float32) * SAMPLE_COUNTS
        return np.array([(*members[:3], *map(round, amounts.tolist()))], self.sample)

    def encode_doses(self, doses: Sequence[Dose]) -> Array:
        if not doses:
            return np.zeros(0, self.dose)
        return encoded(self._floating.encode_doses(doses), self.dose)

    def encode_crossing(self, crossing: Crossing) -> Array:
        threshold = _counts("glucose_mmol", crossing.threshold_mmol)
        return np.array([(crossing.side, crossing.minutes, int(threshold))], self.crossing)

    def decode_probability(self, result: Array) -> float:
        return int(result[0]) / MILLION

    def decode(self, name: str, results: Array) -> Array:
        decoded = np.zeros(results.shape, self.standard[name])
        _decode(decoded, results)
        return decoded


def _names(dtype: Struct) -> tuple[str, ...]:
    return dtype.names or ()


def _in_integers(dtype: Struct) -> Struct:
    def member(name: str) -> tuple[str, Any, tuple[int, ...]]:
        base = dtype[name].base
        kind = _in_integers(base) if base.names else "<i4" if base.kind == "f" else base
        return UNITS.get(name, (name,))[0], kind, dtype[name].shape

    return np.dtype([member(name) for name in _names(dtype)], align=True)


def _counts(name: str, values: ArrayLike) -> Array:
    """To the nearest, but what is out of range stays so. A NaN becomes the largest count."""
    per_unit, (low, high) = UNITS[name][1], RANGES[name]
    with np.errstate(over="ignore", invalid="ignore"):
        exact = np.asarray(values) * per_unit
        counts = np.where(exact < low * per_unit, np.floor(exact), np.rint(exact))
        counts = np.where(exact <= high * per_unit, counts, np.ceil(exact))
    return np.asarray(np.fmax(np.fmin(counts, INT32_MAX), -INT32_MAX))


def encoded(standard: Array, dtype: Struct) -> Array:
    native_form = np.zeros(standard.shape, dtype)
    for name, native in zip(_names(standard.dtype), _names(dtype), strict=True):
        native_form[native] = _counts(name, standard[name]) if name in UNITS else standard[name]
    return native_form


def _decode(out: Array, results: Array, per_unit: int = 1) -> None:
    """A figure's value and interval are in the unit of the figure."""
    for name, native in zip(_names(out.dtype), _names(results.dtype), strict=True):
        counts = UNITS[name][1] if name in UNITS else per_unit
        if out[name].dtype.names:
            _decode(out[name], results[native], counts)
        else:
            out[name] = results[native] / counts if out[name].dtype.kind == "f" else results[native]
