"""The C's calls and structs, and how values in mmol/L, U and g get into and out of them."""

from collections.abc import Mapping, Sequence
from dataclasses import astuple, fields
from types import SimpleNamespace
from typing import Any

import numpy as np

from glucofir.pyref.api.crossing import THRESHOLDS_MMOL, Crossing
from glucofir.pyref.interface import FIGURES, FORECAST_MINUTES, RANGES, Dose, Flag, Profile
from glucofir.pyref.kernels import Array, Real

Struct = np.dtype[Any]
Record = np.void  # one element of an array of a Struct, whose members are found by name

ALL_FLAGS = sum(Flag)

# Each call's arguments after the state.
CALLS = {
    "init": ("in",),
    "set_profile": ("in",),
    "step": ("in",),
    "next_number": (),
    "renumber": ("u32",),
    "responses": ("out",),
    "summary": ("out",),
    "forecast": ("in", "size", "out"),
    "save": ("out", "size"),
    "restore": ("in", "size"),
    "adopt": ("in", "size"),
    "selftest": (),
    "step_and_forecast": ("in", "out"),
}
RISK_CALL = {"risk": ("in", "size", "in", "out")}
# All the calls of a build that knows only glucose.
GLUCOSE_CALLS = {
    "init": (),
    "forecast": ("out",),
    "risk": ("in", "out"),
    **{name: CALLS[name] for name in ("step", "step_and_forecast", "next_number", "renumber")},
    **{name: CALLS[name] for name in ("save", "restore", "selftest")},
}


def only(array: Array) -> Record:
    record: Record = array[0]
    return record


def sample_dtype(real: type[Real]) -> Struct:
    whole = [("number", "<u4"), ("minute_of_day", "<u2"), ("flags", "<u2")]
    return np.dtype([*whole, ("glucose_mmol", real), ("insulin_u", real), ("carbs_g", real)])


def figure_dtype(real: type[Real]) -> Struct:
    numbers = [(name, real) for name in ("value", "low", "high", "prior_share")]
    return np.dtype([*numbers, ("known", "<u4"), ("at_bound", "<u4")])


class Api:
    """A floating-point interface. One in integers replaces the structs and the conversions."""

    doses = True  # without them there is no profile or response either

    def __init__(
        self,
        real: type[Real],
        last_lags: tuple[int, int],
        least_planned_u: float = 0.0,
        more_readouts: Sequence[Any] = (),
        more_outlook: Sequence[Any] = (),
        more_read_outs: Mapping[str, Struct] | None = None,
        risks: bool = False,
    ) -> None:
        self.flags, self.least_planned_u = ALL_FLAGS, least_planned_u
        self.further = dict(more_read_outs or {})
        self.risks = risks
        self.calls = CALLS | (RISK_CALL if risks else {}) | dict.fromkeys(self.further, ("out",))

        self.profile: Struct = np.dtype([(field.name, real) for field in fields(Profile)])
        self.sample = sample_dtype(real)
        self.dose = _struct([("minutes_ahead", "<u4"), ("insulin_u", real), ("carbs_g", real)])
        names = ("insulin_mmol_per_u", "carb_mmol_per_g")
        self.curves = _struct([(n, real, (k + 1,)) for n, k in zip(names, last_lags, strict=True)])
        figures = [(name, figure_dtype(real)) for name in FIGURES]
        verdict = [("days", real), ("trusted", "<u4"), ("doubts", "<u4")]
        self.readouts = _struct([*figures, *verdict, *more_readouts])
        names_ahead = ("glucose_mmol", "low_mmol", "high_mmol")
        ahead = [(name, real, (len(FORECAST_MINUTES),)) for name in names_ahead]
        self.outlook = _struct([*ahead, *more_outlook])
        self.crossing = _struct([("side", "<u4"), ("minutes", "<u4"), ("threshold_mmol", real)])
        self.probability: Struct = np.dtype(real)
        # By side, the least and the greatest, as a crossing holds them.
        self.thresholds: Array = np.array(list(THRESHOLDS_MMOL.values()), real)

        # The forms in mmol/L, U and g, which stay as they are whatever a subclass replaces.
        self.standard = {"sample": self.sample, **self.read_outs}

    @property
    def limits(self) -> SimpleNamespace:
        """Of the inputs, as the header names them. A minimum of zero is left out."""
        ends = {
            f"{end}_{name}": value
            for name, both in RANGES.items()
            for end, value in zip(("min", "max"), both, strict=True)
        }
        ends["min_planned_insulin_u"] = self.least_planned_u
        return SimpleNamespace(**{name: value for name, value in ends.items() if value})

    @property
    def read_outs(self) -> dict[str, Struct]:
        """What each call that only reads fills in."""
        usual = {"responses": self.curves, "summary": self.readouts, "forecast": self.outlook}
        return {name: out for name, out in (usual | self.further).items() if name in self.calls}

    def person(self, profile: Profile | None) -> tuple[Array, ...]:
        """The arguments of `init`."""
        return (self.encode_profile(profile),) if self.doses and profile else ()

    def planned(self, doses: Sequence[Dose] = ()) -> tuple[Array | int, ...]:
        """The first arguments of `forecast` and `risk`."""
        return (self.encode_doses(doses), len(doses)) if self.doses else ()

    def encode_profile(self, profile: Profile) -> Array:
        return np.array([astuple(profile)], self.profile)

    def encode_samples(self, samples: Array) -> Array:
        return np.ascontiguousarray(samples, self.sample)

    def encode_sample(self, members: tuple[float, ...]) -> Array:
        """One whose amounts are within their limits, at less cost."""
        return np.array([members], self.sample)

    def encode_doses(self, doses: Sequence[Dose]) -> Array:
        return np.array([tuple(dose) for dose in doses], self.dose)

    def encode_crossing(self, crossing: Crossing) -> Array:
        return np.array([tuple(crossing)], self.crossing)

    def decode_probability(self, result: Array) -> float:
        return float(result[0])

    def decode(self, name: str, results: Array) -> Array:
        """An array of what the call `name` filled in, in its standard form."""
        return results


def _struct(members: list[Any]) -> Struct:
    return np.dtype(members, align=True)
