"""The one protocol of the reference, the C on this machine, and the C on a board."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from glucofir.base.errors import CheckError
from glucofir.pyref.api.crossing import Crossing
from glucofir.pyref.api.structs import Record
from glucofir.pyref.interface import Dose, Profile, Status, check_profile
from glucofir.pyref.kernels import Array
from glucofir.pyref.plan import Plan, ResponseError

ReadOut = tuple[Status, Any]  # with a Record if it is OK, and else None

# A number too large for the build becomes infinite, and is then refused by a status.
_quiet = np.errstate(over="ignore", invalid="ignore")


class Standing(NamedTuple):
    """What any method's state can tell."""

    profile: Profile  # NO_PROFILE in a build without doses
    started: bool  # whether a sample or `renumber` gave a number
    minute_of_day: int  # of the last sample
    reading_age: int  # in steps
    pause: int  # steps until learning resumes


class Engine(ABC):
    """The C's calls in mmol/L, U and g, whatever the method's own interface is in.

    A read-out gives a status, and its result or None. A subclass supplies `call`.
    """

    def __init__(self, plan: Plan, profile: Profile | None = None) -> None:
        self.plan, self.state = plan, plan.new_state()
        if profile is not None:
            check_profile(profile)
            if (status := self.init(profile)) != Status.OK:
                raise CheckError(f"the build refused a valid profile: {status.name}")

    @abstractmethod
    def call(self, name: str, *arguments: Array | int) -> int:
        """The C's function on this state. Arrays hold its own structs, and `out` is filled in."""

    @_quiet
    def init(self, profile: Profile | None = None) -> Status:
        """A build without doses ignores the profile, as it does every dose."""
        return Status(self.call("init", *self.plan.api.person(profile)))

    @_quiet
    def set_profile(self, profile: Profile) -> Status:
        return Status(self.call("set_profile", self.plan.api.encode_profile(profile)))

    def step(self, sample: Record) -> Status:
        """Take one element of an array of `plan.sample_dtype`."""
        return Status(self.call("step", self.plan.api.encode_samples(np.array([sample]))))

    def step_and_forecast(self, sample: Record) -> ReadOut:
        """There is a forecast with GAP too."""
        api = self.plan.api
        out = np.zeros(1, api.outlook)
        status = Status(self.call("step_and_forecast", api.encode_samples(np.array([sample])), out))
        return status, api.decode("forecast", out)[0] if status <= Status.GAP else None

    def run(self, samples: Array) -> tuple[Array, Array]:
        """Each sample's status, and the forecast after it: zeros where there is none."""
        statuses, results = self.trace(samples, ["forecast"])
        return statuses, results["forecast"]

    def trace(self, samples: Array, names: Sequence[str]) -> tuple[Array, dict[str, Array]]:
        """Each sample's status, and these read-outs after it: zeros where one fails."""
        api = self.plan.api
        results = {name: np.zeros(len(samples), api.read_outs[name]) for name in names}
        statuses = np.array(self._trace(api.encode_samples(samples), results), int)
        return statuses, {name: api.decode(name, each) for name, each in results.items()}

    @property
    def next_number(self) -> int:
        return self.call("next_number") % 2**32

    def renumber(self, next_number: int) -> Status:
        return Status(self.call("renumber", int(next_number) % 2**32))

    def responses(self) -> tuple[Status, tuple[Array, Array] | None]:
        """Of insulin in mmol/L per U, and of carbs in mmol/L per g, by lag."""
        status, out = self.read("responses")
        return status, None if out is None else (out["insulin_mmol_per_u"], out["carb_mmol_per_g"])

    def summary(self) -> ReadOut:
        return self.read("summary")

    def forecast(self, doses: Sequence[Dose] = ()) -> ReadOut:
        return self.read("forecast", doses)

    @_quiet
    def risk(self, crossing: Crossing, doses: Sequence[Dose] = ()) -> tuple[Status, float | None]:
        """The probability of this crossing. Only where `plan.api.risks` is set."""
        api = self.plan.api
        out, asked = np.zeros(1, api.probability), api.encode_crossing(crossing)
        status = Status(self.call("risk", *api.planned(doses), asked, out))
        return status, api.decode_probability(out) if status == Status.OK else None

    def read(self, name: str, doses: Sequence[Dose] = ()) -> ReadOut:
        """Any of `plan.api.read_outs`. Only a forecast takes doses."""
        status, out = self._read(name, doses)
        return status, self.plan.api.decode(name, out)[0] if status == Status.OK else None

    def native(self, name: str, doses: Sequence[Dose] = ()) -> tuple[Status, Record]:
        """The same as the C's own struct, which is zeros after a failure."""
        status, out = self._read(name, doses)
        return status, out[0]

    def save(self) -> bytes:
        """Empty where the C returns BAD_STATE or FAULT."""
        blob = np.zeros(self.plan.saved_bytes, np.uint8)
        return blob.tobytes() if self.call("save", blob, len(blob)) == Status.OK else b""

    def restore(self, data: bytes) -> Status:
        return Status(self.call("restore", np.frombuffer(data, np.uint8), len(data)))

    def adopt(self, data: bytes) -> Status:
        """Start from the responses in a blob of any configuration."""
        return Status(self.call("adopt", np.frombuffer(data, np.uint8), len(data)))

    def selftest(self) -> Status:
        """The state is left as it was."""
        before = self.state_bytes()
        status = Status(self.call("selftest"))
        self.load_state_bytes(before)
        return status

    def state_bytes(self) -> bytes:
        return self.state.raw.tobytes()

    def load_state_bytes(self, data: bytes) -> None:
        """As the C's assignment of one state to another: nothing is checked."""
        self.state.raw[:] = np.frombuffer(data, np.uint8)

    @property
    def standing(self) -> Standing:
        state, profile = self.state, self.plan.profile_of(self.state)
        started, pause = bool(state.started), state.pause if self.plan.api.doses else 0
        return Standing(profile, started, state.minute_of_day, state.reading_age, pause)

    def response_error(self, which: int) -> ResponseError | None:
        """None where the method cannot tell."""
        return self.plan.response_error(self.state, which)

    def unbounded_responses(self) -> tuple[Array, Array] | None:
        """As they are before any bound holds them. None where the method cannot tell."""
        return self.plan.unbounded_responses(self.state)

    @_quiet
    def _read(self, name: str, doses: Sequence[Dose]) -> tuple[Status, Array]:
        out = np.zeros(1, self.plan.api.read_outs[name])
        planned = self.plan.api.planned(doses) if name == "forecast" else ()
        return Status(self.call(name, *planned, out)), out

    def _trace(self, samples: Array, results: dict[str, Array]) -> list[int]:
        """In the C's own structs. A subclass may have a faster way."""
        no_doses, statuses = self.plan.api.planned(), []
        for index in range(len(samples)):
            here = slice(index, index + 1)
            statuses.append(self.call("step", samples[here]))
            for name, outs in results.items():
                self.call(name, *(no_doses if name == "forecast" else ()), outs[here])
        return statuses
