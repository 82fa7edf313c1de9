"""How things stand after the last sample: what is forecast, and whether it is learned from."""

from dataclasses import dataclass
from typing import Any

import numpy as np

from glucofir.identification.engine import restored, result_of
from glucofir.identification.readouts import reasons_of
from glucofir.identification.result import Identification
from glucofir.pyref.api.engine import Engine
from glucofir.pyref.interface import FORECAST_MINUTES, Pause, Status

PAUSES = {
    "starting": "the doses before the first sample are unknown",
    "skipped": "samples were skipped",
    "no_insulin": "insulin was unknown",
    "no_carbs": "carbs were unknown",
    "no_reading": "there is no recent reading",
    "sensor_pinned": "the reading is at the end of the sensor's range",
    "sensor_stuck": "the sensor has repeated one value for over 3 hours",
    "out_of_range": "an input was too large for this build's integers",
}
UNKNOWN_DOSES = {"unknown_doses": "some recent doses are unknown"}  # where a build tells no more


@dataclass(frozen=True)
class Outlook:
    """The likely glucose by minutes ahead, with a 90% band. The rest is None in some presets."""

    glucose_mmol: dict[int, float]
    low_mmol: dict[int, float]
    high_mmol: dict[int, float]
    low_risk: float | None = None  # of a reading under 70 mg/dL within 30 minutes
    low_warning: bool | None = None
    insulin_to_come_mmol: float | None = None  # the full further change in 2 hours
    carbs_to_come_mmol: float | None = None
    untreated_mmol: dict[int, float] | None = None  # with no further food or bolus
    untreated_low_mmol: dict[int, float] | None = None  # its lower edge
    doses_missing: bool | None = None

    @staticmethod
    def of(raw: Any) -> "Outlook":
        """From the C's struct."""
        values = dict(zip(raw.dtype.names, raw.item(), strict=True))
        for name, value in values.items():
            if isinstance(value, np.ndarray):
                values[name] = dict(zip(FORECAST_MINUTES, value.tolist(), strict=True))
            elif isinstance(value, int):
                values[name] = bool(value)
        return Outlook(**values)

    @staticmethod
    def now(engine: Engine) -> "Outlook | None":
        status, raw = engine.forecast()
        return Outlook.of(raw) if status == Status.OK else None


@dataclass(frozen=True)
class Learning:
    learning: bool
    pauses: dict[str, str]  # a reason for each stable code
    pause_minutes: int  # still to go
    weight: float | None  # how far readings count now, from 0 to 1

    @staticmethod
    def now(engine: Engine) -> "Learning":
        if "learning" not in engine.plan.api.further:
            minutes = engine.standing.pause * engine.plan.config.step_minutes
            return Learning(not minutes, dict(UNKNOWN_DOSES) if minutes else {}, minutes, None)
        raw = result_of(engine.read("learning"))
        pauses = reasons_of(int(raw["pauses"]), Pause, PAUSES)
        minutes, weight = int(raw["pause_minutes"]), float(raw["weight"])
        return Learning(bool(raw["learning"]), pauses, minutes, weight)


def present_of(result: Identification) -> tuple[Outlook | None, Learning | None]:
    engine = restored(result.config, result.state)
    return Outlook.now(engine), Learning.now(engine) if result.config.doses else None
