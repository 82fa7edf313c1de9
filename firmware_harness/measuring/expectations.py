"""Calls with what the reference makes of them."""

import copy
from collections.abc import Iterable
from dataclasses import dataclass, replace
from enum import IntEnum
from typing import Any

from glucofir.codegen.assurance.guide import Case
from glucofir.firmware_harness.running.engine import UNWRITTEN, probe_of
from glucofir.firmware_harness.running.probes import Buffer, Outcome, Probe
from glucofir.firmware_harness.running.steps import Step
from glucofir.pyref.api.crossing import WINDOW_MINUTES, Crossing, Side
from glucofir.pyref.estimator import Reference
from glucofir.pyref.interface import MAX_DOSES, Dose, Profile, Status
from glucofir.pyref.plan import Plan

NO_DOSES, READING = "forecast_no_doses", "step_and_forecast"
# The dearest forecast: as many doses as it takes, all before the first horizon.
PLANNED = tuple(Dose(index // 2, 0.125, 1.5) for index in range(MAX_DOSES))
CROSSINGS = (Crossing(Side.BELOW, WINDOW_MINUTES[1], 3.9), Crossing(Side.ABOVE, 45, 10.0))


@dataclass(frozen=True)
class Expected:
    label: str  # the call's name, or that of a special use of it
    probe: Probe
    result: int
    buffers: tuple[bytes, ...]  # after the call

    def mismatch(self, outcome: Outcome) -> str | None:
        if (result := outcome.call.result) != self.result:
            if not isinstance(self.result, IntEnum):
                return f"{self.label}: returned {result}, where {self.result} was expected"
            returned = {status.value: status.name for status in type(self.result)}.get(
                result, result
            )
            return f"{self.label}: returned {returned}, where {self.result.name} was expected"
        for buffer, *both in zip(self.probe.buffers, self.buffers, outcome.buffers, strict=True):
            if both[0] != both[1]:
                at = next(i for i, byte in enumerate(both[0]) if byte != both[1][i]) // 4 * 4
                words = [int.from_bytes(data[at : at + 4], "little") for data in both]
                return (
                    f"{self.label}, byte {at} of {buffer.name}: "
                    f"reference {words[0]:#010x}, C {words[1]:#010x}"
                )
        return None


class _Recorder(Reference):
    """Notes each call as a board must repeat it."""

    def __init__(self, plan: Plan, state: bytes) -> None:
        super().__init__(plan)
        self.load_state_bytes(state)
        self.calls: list[Expected] = []

    def call(self, name: str, *arguments: Any) -> int:
        probe = probe_of(self.plan, self.state_bytes(), name, *arguments)
        result = super().call(name, *arguments)
        after = [each.tobytes() for each in arguments if not isinstance(each, int)]
        if name == "save" and result != Status.OK:
            after = [probe.buffers[-1].data]
        label = NO_DOSES if name == "forecast" and arguments[1:2] == (0,) else name
        answer = result % 2**32 if name == "next_number" else Status(result)
        self.calls.append(Expected(label, probe, answer, (self.state_bytes(), *after)))
        return result


def read_outs(plan: Plan, state: bytes) -> list[Expected]:
    recorder = _Recorder(plan, state)
    for name in plan.api.read_outs:
        recorder.read(name)
    recorder.forecast(PLANNED)
    for crossing in CROSSINGS if plan.api.risks else ():
        recorder.risk(crossing, PLANNED)
    return recorder.calls


def repeated(plan: Plan, cases: Iterable[Case]) -> list[Expected]:
    recorder = _Recorder(plan, bytes(plan.state_dtype.itemsize))
    for case in cases:
        recorder.load_state_bytes(case.state)
        recorder.call(case.name, *copy.deepcopy(case.arguments))
    return recorder.calls


def plain_forecast(plan: Plan, state: bytes) -> Expected:
    recorder = _Recorder(plan, state)
    recorder.forecast()
    return recorder.calls[0]


def reading(reference: Reference, step: Step, status: Status) -> Expected:
    """The step that `reference` has just taken with `status`, by the call that forecasts too."""
    foreseen, outlook = reference.native("forecast")
    blank = Buffer("out", UNWRITTEN * outlook.nbytes)
    probe = Probe(READING, (*step.probe.arguments, blank))
    if status not in (Status.OK, Status.GAP):
        out = bytes(outlook.nbytes)
    else:
        out, status = outlook.tobytes(), status if foreseen == Status.OK else foreseen
    return Expected(READING, probe, status, (reference.state_bytes(), step.sample, out))


def other_calls(plan: Plan, profile: Profile, state: bytes) -> list[Expected]:
    """Those that neither step nor only read, each with the arguments that make it work hardest."""
    recorder = _Recorder(plan, state)
    blob = recorder.save()
    recorder.renumber(recorder.next_number + 1000)
    if "set_profile" in plan.api.calls:
        other = 30.0 if profile.daily_insulin_u > 40 else 50.0
        recorder.set_profile(replace(profile, daily_insulin_u=other))
    recorder.load_state_bytes(UNWRITTEN * len(state))
    recorder.init(profile)
    if blob and "adopt" in plan.api.calls:
        recorder.adopt(blob)
    if blob:
        recorder.restore(blob)
    return recorder.calls


def selftest(plan: Plan) -> Expected:
    """The reference is not run again: the build holds the checksum of its run."""
    size = plan.state_dtype.itemsize
    return Expected(
        "selftest", probe_of(plan, UNWRITTEN * size, "selftest"), Status.OK, (bytes(size),)
    )
