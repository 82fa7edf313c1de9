"""A seeded log that has a little of everything, to check and to measure a journal with."""

import itertools
import math
import random

from glucofir.pyref.interface import Profile
from glucofir.pyref.journal.events import Kind
from glucofir.pyref.journal.log import Call
from glucofir.pyref.journal.sizes import Sizes
from glucofir.pyref.plan import Plan

START = 1_767_225_600 + 6 * 3600 + 77
NEW_PROFILE = Profile(daily_insulin_u=48.0, basal_u_per_hour=0.85, resting_glucose_mmol=7.5)
STRAYS = (-3, -3, -3, -3, -3, -60, -80, -80, -30)  # seconds; a step starts at -77
YEAR = 365 * 86_400
RARE_EVENTS = (
    (Kind.BOLUS, 2_400, 47),
    (Kind.TEMP_FACTOR, 1_350, 25),
    (Kind.SUSPEND, 0, 0),
    (Kind.CANCEL_BOLUS, 0, 0),
    (Kind.RESUME, 0, 0),
    (Kind.NEW_SENSOR, 0, 0),
    (Kind.ZONE, -3_500, 0),
    (Kind.CALIBRATION, 0, 0),
    (Kind.READING_MMOL, 6_700, 0),
    (Kind.BASAL, 1_025, 0),
    (Kind.BELOW_RANGE, 0, 0),
    (Kind.ABOVE_RANGE, 0, 0),
)


def busy_day(plan: Plan, steps: int = 0, seed: int = 0) -> list[Call]:
    """A closed loop with late meals, then a wrong clock, a reboot and a long power cut.

    By default it runs for just long enough that steps leave the window.
    """
    sizes, chance, ids = Sizes(plan), random.Random(seed), itertools.count(1)
    step, steps = sizes.step_seconds, steps or sizes.window_steps + 2 * len(RARE_EVENTS)
    now, calls = START, [Call("start", START)]

    def add(time: int, kind: Kind, milli: int = 0, minutes: int = 0) -> Call:
        calls.append(Call("add", time, next(ids), kind, milli, minutes))
        return calls[-1]

    add(now, Kind.BASAL, 900)
    for index in range(steps):
        now += step
        calls.append(Call("tick", now))
        add(
            now + STRAYS[index % len(STRAYS)],
            Kind.READING_MGDL,
            1000 * round(140 + 50 * math.sin(index / 9)),
        )
        if index % 2:
            add(now + 5, Kind.TEMP_RATE, 25 * chance.randrange(90), 30)
            add(now + 9, Kind.BOLUS, 50 * chance.randrange(8))
        else:
            add(now + 40, *RARE_EVENTS[index // 2 % len(RARE_EVENTS)])
        if index % 20 == 13:
            late = now - chance.randrange(min(sizes.window_steps, index) * step + 1)
            meal, mistake = add(late, Kind.CARBS, 60_000), add(late, Kind.BOLUS, 40_000)
            calls += [meal._replace(name="edit", milli=45_000), Call("delete", id=mistake.id)]
            calls += [meal, Call("hurry")]

    add(START - step, Kind.CARBS, 10_000)
    long_bolus = add(START - step, Kind.BOLUS, 3_000, (now - START) // 60 + 60)
    calls += [long_bolus._replace(name="edit", milli=2_000), Call("delete", id=long_bolus.id)]
    calls += [Call("set_profile", profile=NEW_PROFILE), Call("tick", now + YEAR)]
    now += 3600 + step
    calls += [Call("tick", now), Call("confirm", now, elapsed=step), Call("save"), Call("restore")]
    calls.append(Call("tick", now + step))
    add(now, Kind.VOUCH, minutes=step // 60 + 1)
    now += step
    outage = (sizes.window_steps + 3) * step + sizes.leap_seconds
    calls += [Call("tick", now + outage), Call("confirm", now + outage, elapsed=outage)]
    add(now + outage - 60, Kind.UNKNOWN_DOSES, minutes=5)
    return [*calls, Call("tick", now + outage + step), Call("save")]
