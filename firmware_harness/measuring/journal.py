"""The journal's calls over a busy day, with what the reference makes of each."""

import math
from typing import Any

from glucofir.codegen.build import Build
from glucofir.codegen.journal.scripts import START, busy_day
from glucofir.firmware_harness.measuring.expectations import Expected, plain_forecast
from glucofir.firmware_harness.measuring.settling import turn_steps
from glucofir.firmware_harness.running.engine import buffers_of
from glucofir.firmware_harness.running.firmware import Firmware
from glucofir.firmware_harness.running.probes import STATE, Buffer, Probe
from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.engine import CALLS
from glucofir.pyref.journal.events import Event, JournalStatus, Kind
from glucofir.pyref.journal.playing import make_call
from glucofir.pyref.journal.reference import Journal
from glucofir.pyref.plan import Plan

FEWEST_READINGS = 24
_UNFINISHED = (JournalStatus.BUSY, JournalStatus.MENDING)


class _Recorder(Journal):
    def __init__(self, plan: Plan, profile: Profile) -> None:
        super().__init__(plan, profile)
        self.calls: list[Expected] = []

    def call(self, name: str, *arguments: Any) -> int:
        before = self._own_buffers(name)
        uses = [use for use in CALLS[name] if use != "state"]
        probe = Probe(f"journal_{name}", (*before, *buffers_of(uses, arguments)))
        result = super().call(name, *arguments)
        after = [buffer.data for buffer in self._own_buffers(name)]
        after += [each.tobytes() for each in arguments if not isinstance(each, int)]
        answer = result % 2**32 if name == "time" else JournalStatus(result)
        self.calls.append(Expected(probe.call, probe, answer, tuple(after)))
        return result

    def _own_buffers(self, name: str) -> list[Buffer]:
        state = [Buffer(STATE, self.estimator.state_bytes())] if "state" in CALLS[name] else []
        return [Buffer("journal", self.journal_bytes()), *state]


def journal_bytes(build: Build, firmware: Firmware) -> int:
    return firmware.size_of_type(f"{build.prefix}_journal") if build.plan.config.journal else 0


def journal_calls(plan: Plan, profile: Profile, most_steps: int) -> list[Expected]:
    """`work` takes one step at a time. The day is cut short after about `most_steps` of them."""
    journal, steps = _Recorder(plan, profile), 0

    def catch_up() -> None:
        nonlocal steps
        while steps < most_steps and journal.work(1) in _UNFINISHED:
            steps += 1
        steps += 1

    for call in busy_day(plan):
        if call.name in ("save", "restore") or steps >= most_steps:
            continue
        while make_call(journal, call) == JournalStatus.BUSY and steps < most_steps:
            catch_up()
        if call.name in ("tick", "hurry"):
            catch_up()
    journal.time()
    journal.restore(journal.save())
    return journal.calls


def journal_readings(plan: Plan, profile: Profile, most_steps: int) -> list[list[Expected]]:
    """The calls of each of a few readings in a closed loop, from the tick to the forecast.

    They come once the window is full and learning has begun, if `most_steps` reach that far.
    """
    journal, readings = _Recorder(plan, profile), []
    sizes, now = journal.sizes, START
    timed = max(FEWEST_READINGS, turn_steps(plan))
    count = min(most_steps, sizes.window_steps + plan.pause_steps + timed)
    journal.start(now)
    journal.add(Event(1, now, Kind.BASAL, 900))
    for index in range(count):
        now += sizes.step_seconds
        journal.calls = []
        journal.tick(now)
        mgdl = round(140 + 50 * math.sin(index / 9))
        journal.add(Event(2 * index + 2, now - 3, Kind.READING_MGDL, 1000 * mgdl))
        journal.catch_up()
        if index >= count - timed:
            readings.append([*journal.calls, plain_forecast(plan, journal.estimator.state_bytes())])
        if index % 2:
            journal.add(Event(2 * index + 3, now + 5, Kind.TEMP_RATE, 25 * (index % 60), 30))
    return readings
