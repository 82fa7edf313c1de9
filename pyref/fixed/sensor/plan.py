"""The plan of `sensor`."""

from functools import cached_property
from typing import Any, ClassVar, cast

from glucofir.pyref.api.hooks import Hooks
from glucofir.pyref.api.layout import Field, State
from glucofir.pyref.config import KEYS, Config
from glucofir.pyref.fixed.forecast.model import change_layer
from glucofir.pyref.fixed.forecast.plan import WatchPlan
from glucofir.pyref.fixed.forecast.state import WatchState
from glucofir.pyref.fixed.ranges import Format
from glucofir.pyref.fixed.sensor.api import SensorApi
from glucofir.pyref.interface import Profile
from glucofir.pyref.plan import Tuning

NO_PROFILE = Profile(50.0, 1.0, 8.0)  # for the tools that ask every build for one
STACK_BYTES = {
    "init": 32,
    "step": 368,
    "next_number": 16,
    "renumber": 32,
    "forecast": 288,
    "save": 64,
    "restore": 64,
    "selftest": 416,
}


class SensorPlan(WatchPlan):
    state_type: ClassVar[type[State]] = WatchState
    templates = "fixed/sensor"
    selftest_steps = 16

    def __init__(self, config: Config, tuning: Tuning | None = None) -> None:
        super().__init__(config, tuning)
        self.plan_forecast()
        self.layers["change"] = change_layer(config.model)

    @cached_property
    def hooks(self) -> Hooks:
        from glucofir.pyref.fixed.sensor import estimator  # which imports this module

        return cast(Hooks, estimator)  # those for doses and responses are never called

    @cached_property
    def _meaning(self) -> dict[str, Any]:
        """Without the learner's keys, so that a change to their defaults costs nobody a state."""
        inert = set(KEYS) - set(self.config.keys)
        return {key: value for key, value in super()._meaning.items() if key not in inert}

    def make_api(self) -> SensorApi:
        return SensorApi()

    @cached_property
    def formats(self) -> list[Format]:
        return self.forecast_formats()

    def state_fields(self) -> list[Field]:
        return [*super().state_fields(), *self.forecast_fields()]

    def stack_bounds(self) -> dict[str, int]:
        return dict(STACK_BYTES)

    def profile_of(self, state: Any) -> Profile:
        return NO_PROFILE
