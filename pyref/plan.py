"""The sizes, constants and tables of one build. The reference and the C both read them here."""

import json
import math
import zlib
from dataclasses import asdict, dataclass
from functools import cached_property
from typing import Any, ClassVar, NamedTuple

import numpy as np

from glucofir.pyref.api import storage
from glucofir.pyref.api.hooks import Hooks
from glucofir.pyref.api.layout import Field, Layout, State
from glucofir.pyref.api.structs import Api, Struct
from glucofir.pyref.config import Config
from glucofir.pyref.interface import FRESH_MINUTES, MGDL_PER_MMOL, MINUTES_A_DAY, Profile
from glucofir.pyref.kernels import Array, Real

GUARD_STACK_BYTES = 48
FRAME_BYTES = 32  # of a call that only makes others


@dataclass(frozen=True)
class Tuning:
    """A method's constants. They are no keys, but a state means something else if one changes."""

    pause_minutes: int = 240  # an unknown dose has done most of its lowering or raising by then
    fresh_minutes: int = FRESH_MINUTES
    trusted_days: float = 7.0
    stuck_minutes: int = 180  # no working sensor repeats one value for longer
    absence_steps: int = 256  # of a gap, that one later step charges to the evidence
    # A reading so near an end of the sensor's range is at it: devices round mmol/L to a tenth.
    pinned_within_mgdl: tuple[float, float] = (0.55, 0.95)


class ResponseError(NamedTuple):
    variance: Array  # of the response at each lag, from what was learned
    size_bias: float  # relative errors that no amount of data removes
    peak_bias: float
    closed_loop_bias: float  # times both, where dosing follows glucose


class Plan:
    """`Plan(config)` gives the subclass of that configuration's method.

    Plain numbers here are Python floats, which numpy rounds to the dtype, as the C's are.
    """

    tuning: Tuning = Tuning()
    state_type: ClassVar[type[State]] = State
    has_intervals: ClassVar[bool] = False
    selftest_unpaused: ClassVar[bool] = False  # for one that is shorter than the first pause

    def __new__(cls, config: Config, tuning: Tuning | None = None) -> "Plan":
        return super().__new__(_plan_type(config) if cls is Plan else cls)

    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        self.config, self.tuning = config, tuning or self.tuning
        self.real: type[Real] = np.float32 if config.dtype == "float32" else np.float64
        self.last_lags = (config.Mu, config.Md)
        self.pause_steps = self.steps(self.tuning.pause_minutes)
        self.fresh_steps = self.tuning.fresh_minutes // config.step_minutes
        self.stuck_steps = self.steps(self.tuning.stuck_minutes)
        low, high = config.sensor_min_mgdl, config.sensor_max_mgdl
        over, under = self.tuning.pinned_within_mgdl
        self.sensor_mmol = low / MGDL_PER_MMOL, high / MGDL_PER_MMOL
        self.pinned_mmol = (low + over) / MGDL_PER_MMOL, (high - under) / MGDL_PER_MMOL

    def __reduce__(self) -> tuple[Any, ...]:
        return type(self), (self.config, self.tuning)

    # What a method gives.

    @property
    def hooks(self) -> Hooks:
        raise NotImplementedError

    @property
    def selftest_steps(self) -> int:
        raise NotImplementedError

    @property
    def templates(self) -> str:
        """The folder of `c_templates` that has its header and source."""
        return self.config.method

    def make_api(self) -> Api:
        return Api(self.real, self.last_lags)

    def state_fields(self) -> list[Field]:
        counters = {
            "fingerprint": "of the configuration; 0 before init",
            "started": "1 once a sample or renumber gave a number",
            "next_number": "of the sample that is due",
            "flat": "steps for which the reading has not changed",
            "missing": "steps for which unknown doses still matter to a forecast",
            "away": "skipped steps that the evidence has yet to age by",
            "minute_of_day": "of the last sample",
            "pause": "steps until learning goes on after unknown doses",
            "reading_age": "steps since the last reading",
        }
        if not self.api.doses:
            del counters["missing"], counters["away"], counters["pause"]
        if self.lineage:
            counters["lineage"] = "of the builds that can adopt all of this state"
        return [Field(name, comment, counter=True) for name, comment in counters.items()]

    def stack_bounds(self) -> dict[str, int]:
        """Bytes by call, without the guard."""
        raise NotImplementedError

    def idle_keys(self) -> set[str]:
        """Those that have no effect in this build, which its header therefore leaves out."""
        return set()

    def template_values(self) -> dict[str, Any]:
        return {}

    def profile_of(self, state: Any) -> Profile:
        raise NotImplementedError

    def response_error(self, state: Any, which: int) -> ResponseError | None:
        return None

    def unbounded_responses(self, state: Any) -> tuple[Array, Array] | None:
        return None

    # What follows from that.

    def steps(self, minutes: float) -> int:
        return math.ceil(minutes / self.config.step_minutes)

    @property
    def trusted_days(self) -> float:
        """A short memory never holds the usual number, and then half of it will do."""
        step_days = self.config.step_minutes / MINUTES_A_DAY
        return min(self.tuning.trusted_days, step_days / max(1 - self.config.forgetting, 1e-9) / 2)

    @cached_property
    def api(self) -> Api:
        return self.make_api()

    @cached_property
    def layout(self) -> Layout:
        return Layout(self.real, self.state_fields(), self.config.guard)

    def new_state(self) -> State:
        return self.state_type(self.layout)

    @cached_property
    def stack(self) -> dict[str, int]:
        """The bytes that the header promises for each call."""
        more = GUARD_STACK_BYTES if self.config.guard else 0
        bounds = self.stack_bounds()
        bounds["step_and_forecast"] = max(bounds["step"], bounds["forecast"]) + FRAME_BYTES
        if self.api.risks:
            bounds.setdefault("risk", bounds["forecast"])
        return {call: bound + more for call, bound in bounds.items()}

    @property
    def fields(self) -> list[Field]:
        return self.layout.fields

    @property
    def state_dtype(self) -> Struct:
        return self.layout.dtype

    @property
    def counter_bytes(self) -> int:
        return self.layout.counter_bytes

    @property
    def reals(self) -> int:
        return self.layout.reals

    @property
    def saved_bytes(self) -> int:
        return storage.HEADER.size + self.layout.kept_bytes + storage.CHECKSUM.size

    @property
    def sample_dtype(self) -> Struct:
        return self.api.standard["sample"]

    @property
    def forecast_dtype(self) -> Struct:
        return self.api.standard["forecast"]

    @cached_property
    def fingerprint(self) -> int:
        """Of everything that gives a state its meaning. Never zero, which is a blank state."""
        return _checksum(self._meaning)

    @cached_property
    def lineage(self) -> int:
        """The fingerprint without the retunable keys, or zero if it has none."""
        retunable = self.config.retunable
        kept = {key: value for key, value in self._meaning.items() if key not in retunable}
        return _checksum(kept) if retunable else 0

    @cached_property
    def _meaning(self) -> dict[str, Any]:
        return self.config.meaning() | {"tuning": asdict(self.tuning)}


def _plan_type(config: Config) -> type[Plan]:
    """Imported here, as each is a subclass of Plan, and works out tables when it loads."""
    if not config.doses:
        from glucofir.pyref.fixed.sensor.plan import SensorPlan

        return SensorPlan
    if config.method == "fixed":
        from glucofir.pyref.fixed.plan import FixedPlan

        return FixedPlan
    if config.method == "floating":
        from glucofir.pyref.floating.plan import FloatingPlan

        return FloatingPlan
    from glucofir.pyref.paper.plan import PaperPlan

    return PaperPlan


def _checksum(values: dict[str, Any]) -> int:
    return zlib.crc32(json.dumps(values, sort_keys=True).encode()) or 1
