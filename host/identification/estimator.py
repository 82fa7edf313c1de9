"""The estimator one call at a time, for test rigs and simulators."""

import copy
import numbers
from collections.abc import Iterable, Sequence
from dataclasses import fields
from itertools import compress
from typing import Any

import numpy as np

from glucofir.base.errors import InputError
from glucofir.identification.engine import ANY_PROFILE, checked_config, is_compiled, start_engine
from glucofir.identification.present import Learning, Outlook
from glucofir.identification.readouts import Summary
from glucofir.pyref.api.crossing import THRESHOLDS_MMOL, WINDOW_MINUTES, Crossing, Side
from glucofir.pyref.config import Config
from glucofir.pyref.interface import MAX_DOSES, RANGES, Dose, Flag, Profile, Status, in_range
from glucofir.records.record import Series

AMOUNTS = {  # each with its limits, and its flag for None
    "glucose_mmol": (*RANGES["glucose_mmol"], Flag.NO_GLUCOSE.value),
    "insulin_u": (*RANGES["insulin_u"], Flag.NO_INSULIN.value),
    "carbs_g": (*RANGES["carbs_g"], Flag.NO_CARBS.value),
}
KEYWORD_FLAGS = (
    *(Flag.NEW_SENSOR, Flag.CALIBRATION, Flag.BELOW_RANGE, Flag.ABOVE_RANGE),
    *(Flag.PARTIAL_INSULIN, Flag.PARTIAL_CARBS),
)
LAST_NUMBER = 2**32 - 1
NOT_GIVEN: Any = object()  # as None stands for unknown
CAUSES = {
    Status.REPEATED: "the sample's number is not after the last one's",
    Status.BAD_INPUT: "a value is outside its limits",
    Status.BAD_ARGUMENT: f"more than {MAX_DOSES} doses",
    Status.BAD_STATE: "the state is damaged beyond recovery",
    Status.FAULT: "the state is damaged",
    Status.CORRUPT: "the blob is torn or altered, or is no saved state",
    Status.INCOMPATIBLE: "the blob is of another configuration; adopt can use it",
    Status.TOO_NEW: "the blob is in a later format",
    Status.NO_READING: "there was no reading in the last 30 minutes, or the sensor is stuck",
}


class Estimator:
    """The calls of the generated C, on the compiled code. `config` defaults to `pump`.

    A refused call raises `InputError`, which names the C's status. A copy is independent.
    The preset `sensor` takes no profile and no doses, and every other needs them.
    """

    def __init__(
        self,
        config: Config | None = None,
        *,
        daily_insulin_u: float | None = None,
        basal_u_per_hour: float | None = None,
        resting_glucose_mmol: float | None = None,
    ) -> None:
        self.config = checked_config(config)
        values, profile = (daily_insulin_u, basal_u_per_hour, resting_glucose_mmol), ANY_PROFILE
        if self.config.doses or values != (None, None, None):
            self._need_doses("init")
            profile = Profile(**_profile_fields("init", *values))
        self._engine = start_engine(self.config, profile)

    @property
    def profile(self) -> Profile:
        self._need_doses("profile")
        return self._engine.standing.profile

    @property
    def next_number(self) -> int:
        """The number after the last sample's; 0 before the first."""
        return self._engine.next_number

    @property
    def compiled(self) -> bool:
        """False if the reference runs, for want of a compiler."""
        return is_compiled(self._engine)

    def step(
        self,
        number: int,
        minute_of_day: int,
        glucose_mmol: float | None,
        insulin_u: float | None = NOT_GIVEN,
        carbs_g: float | None = 0.0,
        *,
        new_sensor: bool = False,
        calibration: bool = False,
        below_range: bool = False,
        above_range: bool = False,
        partial_insulin: bool = False,
        partial_carbs: bool = False,
    ) -> str:
        """Take a reading, and the doses of the step that ends at it. None is unknown.

        With `below_range` or `above_range`, `glucose_mmol` is not read. A partial amount counts,
        though more may have gone in. Returns "OK", or "GAP" if numbers were skipped.
        """
        if insulin_u is NOT_GIVEN:
            if self.config.doses:
                raise _refusal("step", Status.BAD_ARGUMENT, "give insulin_u, or None if unknown")
            insulin_u = None
        if insulin_u is not None or carbs_g or partial_insulin or partial_carbs:
            self._need_doses("step")
        keywords = new_sensor, calibration, below_range, above_range, partial_insulin, partial_carbs
        flags = sum(map(int, compress(KEYWORD_FLAGS, keywords)))
        if below_range and above_range:
            raise _refusal("step", Status.BAD_INPUT, "a reading is not below and above the range")
        given = [RANGES["glucose_mmol"][0] if below_range or above_range else glucose_mmol]
        values = []
        for (name, (low, high, unknown)), value in zip(
            AMOUNTS.items(), (*given, insulin_u, carbs_g), strict=True
        ):
            if value is None:
                flags, value = flags | unknown, 0.0
            elif not (type(value) is float and low <= value <= high):
                value = _within_limits("step", name, value)
            values.append(value)
        number = _counted("step", "number", number, LAST_NUMBER)
        minute_of_day = _counted("step", "minute_of_day", minute_of_day, 1439)
        sample = self._engine.plan.api.encode_sample((number, minute_of_day, flags, *values))
        status = self._engine.call("step", sample)
        return _accepted("step", Status(status)).name if status else "OK"

    def forecast(self, doses: Iterable[Sequence[float]] = ()) -> Outlook:
        """Each planned dose is (minutes ahead, U beyond the usual basal, g)."""
        planned = self._planned("forecast", doses)
        return Outlook.of(self._ahead("forecast", self._engine.forecast(planned)))

    def risk(
        self,
        *,
        below_mmol: float | None = None,
        above_mmol: float | None = None,
        minutes: int = 30,
        doses: Iterable[Sequence[float]] = (),
    ) -> float:
        """The probability of a reading below or above a threshold, at any time within `minutes`."""
        if not self._engine.plan.api.risks:
            raise InputError("risk: this preset gives no risks; use pump, cgm, tiny or sensor")
        crossing = _crossing(below_mmol, above_mmol, minutes)
        return float(self._ahead("risk", self._engine.risk(crossing, self._planned("risk", doses))))

    def responses(self) -> tuple[Series, Series]:
        """To 1 U and to 1 g, in mmol/L. Entry k is k + ½ steps after the dose."""
        self._need_doses("responses")
        insulin, carbs = _answer("responses", self._engine.responses())
        return insulin.astype(float), carbs.astype(float)

    def summary(self) -> Summary:
        self._need_doses("summary")
        return Summary.of(_answer("summary", self._engine.summary()))

    def learning(self) -> Learning:
        """Whether learning is paused, and why."""
        self._need_doses("learning")
        return Learning.now(self._engine)

    def save(self) -> bytes:
        if not (blob := self._engine.save()):
            raise _refusal("save", Status.FAULT)
        return blob

    def restore(self, blob: bytes) -> None:
        """Continue, bit for bit, from a blob of this configuration."""
        _accepted("restore", self._engine.restore(_blob("restore", blob)))

    def adopt(self, blob: bytes) -> None:
        """Start from the responses in a blob of any configuration."""
        self._need_doses("adopt")
        _accepted("adopt", self._engine.adopt(_blob("adopt", blob)))

    def set_profile(
        self,
        *,
        daily_insulin_u: float | None = None,
        basal_u_per_hour: float | None = None,
        resting_glucose_mmol: float | None = None,
    ) -> None:
        """Change the fields that are given, and keep what was learned."""
        self._need_doses("set_profile")
        values = (daily_insulin_u, basal_u_per_hour, resting_glucose_mmol)
        kept = vars(self.profile).values()
        chosen = (old if new is None else new for new, old in zip(values, kept, strict=True))
        profile = Profile(**_profile_fields("set_profile", *chosen))
        _accepted("set_profile", self._engine.set_profile(profile))

    def renumber(self, next_number: int) -> None:
        """Make `next_number` the one that is due, as after the clock was set."""
        next_number = _counted("renumber", "next_number", next_number, LAST_NUMBER)
        _accepted("renumber", self._engine.renumber(next_number))

    def selftest(self) -> None:
        _accepted("selftest", self._engine.selftest())

    def _need_doses(self, call: str) -> None:
        if not self.config.doses:
            raise InputError(f"{call}: the preset sensor has no profile, doses or responses")

    def _planned(self, call: str, doses: object) -> list[Dose]:
        if planned := _doses(call, doses):
            self._need_doses(call)
        return planned

    def _ahead(self, call: str, answer: tuple[Status, Any]) -> Any:
        """All other input has been checked by now."""
        if answer[0] == Status.BAD_INPUT:
            insulin = f"{self._engine.plan.api.least_planned_u:g} to {RANGES['insulin_u'][1]:g} U"
            cause = f"a dose must have {insulin}, and 0 to {RANGES['carbs_g'][1]:g} g"
            raise _refusal(call, Status.BAD_INPUT, cause)
        return _answer(call, answer)

    def __copy__(self) -> "Estimator":
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _engine=copy.copy(self._engine))
        twin._engine.state = self._engine.plan.new_state()
        twin._engine.load_state_bytes(self._engine.state_bytes())
        return twin

    def __deepcopy__(self, memo: dict[int, Any]) -> "Estimator":
        """The configuration and the compiled code never change, so copies share them."""
        twin = memo[id(self)] = copy.copy(self)
        own = {name: each for name, each in vars(self).items() if name not in ("config", "_engine")}
        vars(twin).update(copy.deepcopy(own, memo))
        return twin

    def __getstate__(self) -> tuple[Config, Profile, bytes]:
        return self.config, self._engine.standing.profile, self.save()

    def __setstate__(self, saved: tuple[Config, Profile, bytes]) -> None:
        self.config, profile, blob = saved
        self._engine = start_engine(self.config, profile)
        self.restore(blob)


def _refusal(call: str, status: Status, cause: str = "") -> InputError:
    cause = cause or CAUSES.get(status, "")
    return InputError(f"{call}: {status.name}" + f": {cause}" * bool(cause))


def _accepted(call: str, status: Status) -> Status:
    if status not in (Status.OK, Status.GAP):
        raise _refusal(call, status)
    return status


def _answer(call: str, answer: tuple[Status, Any]) -> Any:
    _accepted(call, answer[0])
    return answer[1]


def _profile_fields(call: str, *values: float | None) -> dict[str, float]:
    names = [field.name for field in fields(Profile)]
    return {n: _within_limits(call, n, value) for n, value in zip(names, values, strict=True)}


def _within_limits(call: str, name: str, value: Any) -> float:
    """The C would refuse the same values, but could not say which."""
    if not (_is_real(value) and in_range(name, value)):
        low, high = RANGES[name]
        cause = f"{name} must be from {low:g} to {high:g}, not {_shown(value)}"
        raise _refusal(call, Status.BAD_INPUT, cause)
    return float(value)


def _counted(call: str, name: str, value: Any, most: int, least: int = 0) -> int:
    if type(value) is int and least <= value <= most:
        return value
    if not (_is_real(value) and value % 1 == 0 and least <= value <= most):
        cause = f"{name} must be a whole number from {least} to {most}, not {_shown(value)}"
        raise _refusal(call, Status.BAD_INPUT, cause)
    return int(float(value))


def _is_real(value: object) -> bool:
    return isinstance(value, float | int | numbers.Real)  # the first two are quick to tell


def _crossing(below_mmol: Any, above_mmol: Any, minutes: Any) -> Crossing:
    if (below_mmol is None) == (above_mmol is None):
        raise _refusal("risk", Status.BAD_ARGUMENT, "give one of below_mmol and above_mmol")
    side, threshold = (Side.BELOW, below_mmol) if above_mmol is None else (Side.ABOVE, above_mmol)
    (low, high), (shortest, longest) = THRESHOLDS_MMOL[side], WINDOW_MINUTES
    if not (_is_real(threshold) and low <= threshold <= high):
        cause = f"{side.name.lower()}_mmol must be from {low} to {high}, not {_shown(threshold)}"
        raise _refusal("risk", Status.BAD_INPUT, cause)
    return Crossing(side, _counted("risk", "minutes", minutes, longest, shortest), float(threshold))


def _doses(call: str, doses: object) -> list[Dose]:
    if not isinstance(doses, Iterable):
        raise InputError(f"{call}: doses must be a list, not {doses!r}")
    return [_dose(call, dose) for dose in doses]


def _dose(call: str, dose: Any) -> Dose:
    try:
        minutes_ahead, insulin_u, carbs_g = dose
        amounts = [float(min(max(amount, -1e9), 1e9)) for amount in (insulin_u, carbs_g)]
    except (TypeError, ValueError):
        cause = f"a dose is three numbers (minutes ahead, U, g), not {dose!r}"
        raise _refusal(call, Status.BAD_INPUT, cause) from None
    return Dose(_counted(call, "minutes_ahead", minutes_ahead, LAST_NUMBER), *amounts)


def _blob(call: str, blob: object) -> bytes:
    if not isinstance(blob, bytes | bytearray | memoryview):
        cause = f"a blob is the bytes of a saved state, not a {type(blob).__name__}"
        raise _refusal(call, Status.BAD_ARGUMENT, cause)
    return bytes(blob)


def _shown(value: object) -> str:
    return repr(value.item() if isinstance(value, np.generic) else value)
